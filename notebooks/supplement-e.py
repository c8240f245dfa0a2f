# %% [markdown]
# # E. Regressors in the time series
#
# Influenza might follow the weather, and the yearly trend might follow both. Should the time-series models know that?

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.forecast.comparisons import regressor_comparison
from wlc.report import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=10)
panel = chapter.panel
train_end = chapter.train_end(train_end)
trained = cached(wlc.fit)(panel.until(train_end), psi=psi, method=method, **chapter.workers)
chapter

# %% [markdown]
# ## Do regressors lower the BIC?
# On the training years, we give ILI's SARIMA the week's temperature, and $\kappa$'s ARIMA each driver's yearly mean.
# Each is a regression with ARIMA errors, fitted by exact likelihood. Without an ILI table, only $\kappa$ is shown.

# %%
tables.regressors(cached(regressor_comparison)(trained), panel)

# %% [markdown]
# The drivers already act on the death rates directly. A gain for $\kappa$ would mean that they also leave a mark on the
# whole year, beyond their lags.
