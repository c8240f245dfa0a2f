# %% [markdown]
# # Calibration and estimates
#
# This chapter fits the model, chooses how much to smooth, and asks how sure the estimates are.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables
from wlc.simulate import truth_of

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
panel = chapter.panel
chapter

# %% [markdown]
# ## How much should the regions be smoothed?
# A penalised model has fewer *effective* parameters than it appears to. With $H$ and $H_\psi$ the Hessians of the
# log-likelihood $\ell$ without and with the penalty {cite:p}`wood2017`, and $n$ cells,
#
# $$
# \mathrm{EDF} = \operatorname{tr}\!\left(H H_\psi^{-1}\right), \qquad \mathrm{BIC} = -2\,\ell + \mathrm{EDF}\,\log n .
# $$ (eq-bic)
#
# With `psi="bic"`, wlc fits a grid of values and keeps the best. [Supplement C](supplement-c.ipynb) draws the grid.
# Here and below, `cached` only saves a result for the next chapter that asks for it.

# %%
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
fit.summary()

# %% [markdown]
# ## Does the paper's method reach the maximum?
# The paper's *two-round* method fits the baseline, then the drivers' terms, and then each once more. The *joint* method
# moves all parameters together until none can improve the fit. Cold weeks are winter weeks, so the season and
# temperature compete for the same deaths, and taking turns between them is slow.

# %%
two_round = cached(wlc.fit)(panel, psi=fit.psi, method="two-round")
joint = cached(wlc.fit)(panel, psi=fit.psi, method="joint")
tables.compare_fits({"two-round": two_round, "joint": joint}, "The two methods, at the same ψ.")

# %% [markdown]
# ## What are the estimates?
# The intervals come from a parametric bootstrap {cite:p}`brouhns2005`: draw new deaths from the fit, estimate every
# parameter again by the same method, and repeat.

# %%
draws = cached(wlc.bootstrap)(fit, chapter.n_replicates, seed, **chapter.workers)
draws

# %%
figures.parameters(fit, draws, chapter.regions)

# %% [markdown]
# Read each loading against its value of 1 at the youngest age. That age has few deaths, so its own uncertainty
# widens the intervals of all the others. `fit.estimates(draws)` gives these numbers as a table.
#
# ## Does the fit find the truth?
# The embedded data was drawn from known parameters, so there we can check. One data set gives only a rough idea of
# coverage, because its errors move together; the [performance page](../book/performance.md) has a study of many.

# %%
fits = {method: (fit, draws), "joint, by information": (joint, wlc.fisher_draws(joint, chapter.n_draws, seed))}
tables.recovery(fits, truth_of(panel))
