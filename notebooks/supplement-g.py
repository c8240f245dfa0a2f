# %% [markdown]
# # G. Which weekly temperature?
#
# A week's mean can hide three scorching days. Here the model is fitted with four summaries of the daily means: their
# `mean`, their `max`, their `min`, and `max_3day`, the highest mean of three days in a row within the week.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "two-round"  # "two-round" is the paper's method, which this chapter compares with; or "joint".
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, tables

chapter = (
    Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(driver="temperature").open()
)
chapter

# %% [markdown]
# ## Which measure fits best overall?
# All four use the same ψ, that of the joint fit. A data set with weekly temperatures has only the mean, and so only one
# row.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
overall, extremes = wlc.measure_comparison(panel, wlc.fit(panel, psi=psi).psi, method)

# %% tags=["remove-input"]
tables.ranked_fits(overall, panel, "Table G.1. The fit under each measure.", "tableG_temperature_loglik")

# %% [markdown]
# ## Which fits best when it matters?
# A region's week is one of *moderate heat* if any measure passes its 95th percentile there, and of *severe heat* past
# the 97.5th. The 5th and 2.5th percentiles do the same for cold. So all measures are judged on the same weeks.

# %% tags=["remove-input"]
tables.extreme_errors(extremes, panel)

# %% [markdown]
# ## The answer
# Keep the measure that wins overall, unless another is clearly better in the weeks that you care about;
# `panel.with_temperature("max")` switches. The embedded simulation is drawn from the mean, so there it should win. [The
# scorecard](scorecard.ipynb) compares both tables with the published ones.
