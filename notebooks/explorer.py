# %% [markdown]
# # Explore a region and an age
#
# Choose a region and an age. The first charts show the relative risk of each driver, summed over its lags, with a 95%
# interval. The last shows recent weekly deaths and the forecast, with bands for 50% and 95% of the paths.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
forecast_weeks = 104  # How many weeks the explorer forecasts.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter
from wlc.report.explorer import explorer

chapter = Chapter(data, sex, years, seed, profile).require(years=6)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi)
draws = wlc.fisher_draws(fit, chapter.n_draws, seed)
forecast = wlc.predict(fit, weeks=forecast_weeks, plus=True)
chapter

# %%
explorer(fit, draws, forecast, chapter.n_paths, seed)

# %% [markdown]
# The curves are those of the joint fit. The forecast is [`plus`](honest-totals.ipynb), with simulated drivers and a
# constant population. All the numbers are inside this page, so it works without a network.
