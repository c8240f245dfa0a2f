# %% [markdown]
# # D. Intervals from the observed information
#
# The curvature of the log-likelihood gives intervals with no refitting at all. How do they compare with the
# bootstrap's?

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

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
draws = cached(wlc.bootstrap)(fit, chapter.n_replicates, seed, **chapter.workers)
chapter

# %% [markdown]
# ## What if the baseline is taken as known?
# The paper's supplement treats the baseline and the drivers' terms apart, each given the other. We draw parameters from
# the normal law whose covariance is the inverse of each block's information.

# %%
conditional = wlc.fisher_draws(fit, chapter.n_draws, seed, conditional=True)
figures.parameters(fit, conditional, chapter.regions, name="Figure D")

# %% [markdown]
# ## What does that leave out?
# Winter is both a season and a cold spell, so doubt about one is doubt about the other. Joint draws keep that link, as
# the bootstrap does. Where the conditional column is the narrowest, it claims more than the data can tell.

# %%
joint = wlc.fisher_draws(fit, chapter.n_draws, seed)
tables.interval_widths(fit, {"conditional": conditional, "joint": joint, "bootstrap": draws})
