# %% [markdown]
# # Fitting the model
#
# This chapter fits the model and reads its estimates. You will learn how the maximum is found, how the amount of
# smoothing is chosen, and why wlc does not use the paper's way of fitting by default.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = {"temperature": "bic"}  # The smoothing parameters: "bic" or a number, for all drivers or for each.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc.simulate import truth_of
from wlc_book import Chapter, findings, say, tables

chapter = (
    Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
    .require(years=3)
    .open()
)
chapter

# %% [markdown]
# ## How is the maximum found?
# Newton's method treats the penalised log-likelihood as a parabola around the present estimates $\theta$, and jumps to
# its top. With $g$ the gradient and $H_\psi$ minus the matrix of second derivatives,
#
# $$
# \theta \leftarrow \theta + H_\psi^{-1}\, g .
# $$ (eq-newton)
#
# The step is shortened if it overshoots, and the search ends when $g^\top H_\psi^{-1} g < 10^{-6}$. Most parameters
# belong to one region only, so $H_\psi$ is nearly block-diagonal, and a step takes milliseconds.
#
# ## How much should the regions be smoothed?
# A penalised model has fewer *effective* parameters (EDF) than it appears to {cite:p}`wood2017`. The Bayesian
# information criterion (BIC) charges the log-likelihood $\ell$ for each of them. With $H$ the same matrix without the
# penalty, and $n$ cells,
#
# $$
# \begin{aligned}
# \mathrm{EDF} &= \operatorname{tr}\!\left(H H_\psi^{-1}\right), \\
# \mathrm{BIC} &= -2\,\ell + \mathrm{EDF}\,\log n .
# \end{aligned}
# $$ (eq-bic)
#
# With `psi="bic"`, wlc fits a grid of values and keeps the one with the lowest BIC. Here we search for temperature
# alone, and [Supplement C](supplement-c.ipynb) draws the grid for both drivers.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi, method=method)
fit.summary()

# %% tags=["remove-input"]
findings.psi(fit)

# %% [markdown]
# Always look for the word "converged". The gap between the parameters and the effective ones is what the penalty has
# saved.
#
# ## Does the paper's method reach the maximum?
# The paper's *two-round* method fits the baseline, then the drivers' terms, and then each once more. Its authors give
# two reasons: the season and the weather are confounded, and effects measured from a fixed season are easier to read.
# They found that more rounds changed little. The *joint* method moves all parameters together. It can tell season from
# weather, since no two winters are alike. As the two compete for the same deaths, taking turns only creeps uphill.

# %%
fits = {name: wlc.fit(panel, psi=fit.psi, method=name) for name in ("two-round", "joint")}
# Caption: The two methods' measures of fit.
wlc.compare_fits(fits)

# %% tags=["remove-input"]
gain = fits["joint"].penalized_loglik - fits["two-round"].penalized_loglik
say(
    f"With the same model and the same ψ, the joint fit gains {gain:z,.1f} in penalised log-likelihood.",
    ("Two rounds stop short, and leave part of the drivers' effect in the season." if gain > 1 else ""),
)

# %% [markdown]
# ## What are the estimates?
# `wlc.robust_draws` gives a sample of plausible parameters, and anything that takes `draws=` turns it into confidence
# intervals. A plus fit does this unasked. [A later chapter](intervals.ipynb) explains why we use these draws and not
# the paper's bootstrap.

# %% tags=["paper-figure-6"]
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
wlc.plot.parameters(fit, draws, regions)

# %% tags=["remove-input"]
findings.parameters(fit)

# %% [markdown]
# Read each loading against its value of 1 at the youngest age. That age has few deaths, so its own uncertainty widens
# the intervals of all the others. `fit.estimates(draws)` gives these numbers as a table.
#
# ## Does the fit find the truth?
# The embedded data was drawn from known parameters, so there we can check. One data set gives only a rough idea of
# coverage, because its errors move together.

# %% tags=["remove-input"]
tables.recovery({method: (fit, draws)}, truth_of(panel))

# %% [markdown]
# [The chapter on intervals](intervals.ipynb) repeats this over many data sets.
#
# ## The answer
# Fit jointly, and check that the fit converged. This book uses two rounds only where it compares with the published
# tables. For estimates from observed deaths, see [France by age](real-france-ages.ipynb).
#
# ## Exercises
# 1. Fit with no smoothing, and with so much that neighbours share one curve. What happens to the EDF and the BIC?

# %% tags=["hide-cell"]
wlc.compare_fits({"none": wlc.fit(panel, psi=0), "chosen": fit, "complete": wlc.fit(panel, psi=1e8)})

# %% [markdown]
# 2. Pick the age loadings on the season, γ, out of the table of estimates. Which ages follow the season most?

# %% tags=["hide-cell"]
fit.estimates(draws).query("parameter == 'gamma'").set_index("age")[["estimate", "lower", "upper"]]

# %% [markdown]
# Next, [does the fit look like the data?](goodness-of-fit.ipynb)
