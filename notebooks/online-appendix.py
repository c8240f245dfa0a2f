# %% [markdown]
# # Every region
#
# The chapters draw up to three regions. Here each region has a tab, as in the paper's online appendix. It shows one
# age's fitted rates, and then each driver's risk curve with its robust interval.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=3).open()
chapter

# %% tags=["remove-input"]
import wlc

fit = wlc.fit(chapter.panel, psi=psi, method=method)
findings.every_region(fit, wlc.robust_draws(fit, chapter.n_draws, seed), chapter.ages, seed)

# %% [markdown]
# Neighbours' curves look alike partly because the penalty makes them so, and most of all in small regions. So a
# likeness here is weak evidence, and a clear difference is stronger. For a region's lags or its surface, pass
# `regions=` to `wlc.plot.lag_risk` or `wlc.plot.risk_surface`.
