# %% [markdown]
# # Forecasting
#
# To forecast deaths we forecast what moves them: the trend and the drivers. The season and the loadings stay as fitted.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
model = 6  # The model that forecasts: 1 to 6, or "plus".
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
years_ahead = 5  # How many years to forecast past the fitted ones.
population_growth = 0.0  # The yearly growth of each age group after the fitted years.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.forecast.processes import trend_series
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions).require(years=6)
panel = chapter.panel
chapter

# %% [markdown]
# ## How is the trend carried forward?
# Each region's $\kappa$ follows an ARIMA(0,1,1) with drift $c$: a random walk that takes back part of each step.
#
# $$
# \kappa_t = \kappa_{t-1} + c + \omega_t + \theta\,\omega_{t-1} .
# $$ (eq-trend)
#
# A Gaussian copula ties the regions' innovations $\omega$ together. Would another order do better? One order serves all
# regions, so we sum the criteria over them, and `wlc.predict(..., orders=...)` takes any that you prefer.

# %%
fit = cached(wlc.fit_model)(panel, model, psi, method)
candidates = [(order, (0, 0, 0, 0)) for order in [(0, 1, 0), (0, 1, 1), (1, 1, 0), (1, 1, 1)]]
tables.orders(wlc.choose_orders(trend_series(fit), candidates), "Orders for κ, summed over the regions.")

# %% [markdown]
# ## What will the weather and influenza be?
# Temperature, and the log of ILI cases per 100 plus 0.01, each follow a seasonal ARIMA. With $B$ the step back one
# week,
#
# $$
# (1-\varphi B)(1-\Phi B^{52})\big[(1-B^{52})\,y_s - c\big] = (1+\theta B)(1+\Theta B^{52})\,\omega_s .
# $$ (eq-sarima)
#
# Extremes tend to strike many regions at once, so these innovations are joined by a $t$ copula.

# %%
figures.driver_paths(panel, chapter.regions[0], seed)

# %% [markdown]
# ## What comes after the fitted years?
# One call joins the parts: it draws the trend and the drivers, runs the lags on from the observed weeks, and draws
# negative binomial deaths on top. It also says what it assumed.

# %%
until = panel.years[1] + years_ahead
forecast = wlc.predict(fit, until=until, population_growth=population_growth, plus=model == "plus")
forecast

# %%
caption = "Weekly deaths over all regions and ages, with a 95% interval."
figures.forecast_totals({"the forecast": forecast}, panel, chapter.n_paths, seed, caption, weeks_before=156)

# %% [markdown]
# The line is the mean of the paths. Risk rises steeply with heat, so a few very hot paths can lift it in summer.
#
# A constant population is a poor guess where the oldest groups are growing. Pass a projection as `population=`.
#
# ## How many deaths in a year?
# Paths can be summed over any regions, ages and weeks before their quantiles are taken. Here is one age group by ISO
# year; remember that some of those years have 53 weeks.

# %%
oldest = forecast.select(ages=panel.ages[-1:]).summary(by="year", n_paths=chapter.n_paths, seed=seed)
tables.yearly(oldest, f"Deaths at ages {panel.ages[-1]}: the mean and three quantiles.")
