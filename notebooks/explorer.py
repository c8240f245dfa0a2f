# %% [markdown]
# # Explore a region and an age
#
# Choose a region and an age, and slide along a curve to read the relative risk, summed over its lags, with a robust
# 95% interval. The last chart shows recent weekly deaths and the forecast, with bands for 50% and 95% of the paths.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
forecast_weeks = 104  # How many weeks the explorer forecasts.

# %% tags=["remove-input"]
from wlc_book import Chapter

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=6).open()
chapter

# %% tags=["remove-input"]
import wlc
from wlc_book.explorer import explorer

fit = wlc.fit(chapter.panel, psi=psi, plus=True)
forecast = wlc.predict(fit, weeks=forecast_weeks)
explorer(fit, fit.draws, forecast, chapter.n_paths, seed)

# %% [markdown]
# From age to age, each risk curve keeps its shape while its size changes. That is the model's main assumption: one
# curve for a region, and one loading for an age. In a small region at a young age, the forecast's band is nearly all
# chance.
#
# The model is [`plus`](honest-totals.ipynb). It forecasts with simulated drivers and a projected population.
