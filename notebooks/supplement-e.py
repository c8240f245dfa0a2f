# %% [markdown]
# # E. Regressors in the time series
#
# Influenza might follow the weather, and the yearly trend might follow both. Should the time-series models that carry
# them forward know that? The paper says no, and this chapter repeats its test.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method, which this chapter compares with; or "joint".
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=10).open()
chapter

# %% [markdown]
# ## Do regressors lower the BIC?
# On the training years, we give the seasonal ARIMA of influenza-like illness the week's temperature, and the ARIMA of
# $\kappa$ each driver's yearly mean. Each is a regression with ARIMA errors, marked by an X, and is fitted by exact
# likelihood. Without an ILI table, only $\kappa$ is shown. Bold marks the lower BIC.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
trained = wlc.fit(panel.until(train_end or wlc.default_train_end(panel)), psi=psi, method=method)
bics = wlc.regressor_comparison(trained)

# %% tags=["remove-input"]
tables.regressors(bics, panel)

# %% [markdown]
# ## The answer
# Regressors are worth adding only if they win in most regions. The drivers already act on the death rates directly, so
# a gain for $\kappa$ would mean that they also mark the whole year, beyond their lags. wlc forecasts without them, as
# the paper does. On observed ILI, [the scorecard](scorecard.ipynb) reproduces the published values.
