# %% [markdown]
# # G. Which weekly temperature?
#
# A week's mean can hide three scorching days. Here the model is fitted with four summaries of the daily means: their
# `mean`, their `max`, their `min`, and `max_3day`, the highest mean of three days in a row within the week.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.model.variants import measure_comparison
from wlc.report import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(driver="temperature")
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
chapter

# %% [markdown]
# ## Which measure fits best overall?
# All four use the same ψ. A data set with weekly temperatures has only the mean, and so only one row.

# %%
overall, extremes = cached(measure_comparison)(panel, fit.psi, method)
tables.ranked_fits(overall, panel, "Table G. The fit under each measure.", "tableG_temperature_loglik")

# %% [markdown]
# ## Which fits best when it matters?
# A region's week is one of *moderate heat* if any measure passes its 95th percentile there, and of *severe heat* past
# the 97.5th. The 5th and 2.5th percentiles do the same for cold. So all measures are judged on the same weeks.

# %%
tables.extreme_errors(extremes, panel)
