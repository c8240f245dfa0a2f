# %% [markdown]
# # Forecasting
#
# To forecast deaths we forecast what moves them: the trend, the drivers and the population.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
model = 6  # The model that forecasts: 1 to 6, or "plus".
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.
years_ahead = 5  # How many years to forecast past the fitted ones.
population_growth = None  # One yearly growth for every age group, such as 0.02; None projects each.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, say

chapter = Chapter(data, sex, years or (None, None), seed, profile, regions=regions).require(years=6).open()
chapter

# %% [markdown]
# ## How is the trend carried forward?
# Each region's $\kappa$ follows an ARIMA(0,1,1) with drift $c$. That is a random walk which takes back part of each
# step, as it should when a harsh year is followed by a mild one:
#
# $$
# \kappa_t = \kappa_{t-1} + c + \omega_t + \theta\,\omega_{t-1} .
# $$ (eq-trend)
#
# A *copula* ties the regions' innovations $\omega$ together, so that a bad year tends to be bad everywhere. Only years
# with at least 40 weeks count, and a **crisis**, such as a pandemic, is left out: `wlc.crises(panel)` lists them. Would
# another order do better? Model 6 is the full model, and [the next chapter](predictive-performance.ipynb) lists the
# others.

# %%
import wlc

panel = wlc.load(data, sex, years)
sizes = wlc.PROFILES[profile]
fit = wlc.fit_model(panel, model, psi, method)
candidates = [(order, (0, 0, 0, 0)) for order in [(0, 1, 0), (0, 1, 1), (1, 1, 0), (1, 1, 1)]]
orders = wlc.choose_orders(fit.yearly_levels, candidates)
# Caption: Each order's AIC and BIC, summed over the regions.
orders.set_index("order")[["aic", "bic"]]

# %% tags=["remove-input"]
say(f"BIC is lowest for the order {orders.at[0, 'order']}.")

# %% [markdown]
# wlc keeps the paper's order for all regions, and `wlc.predict(..., orders=...)` takes any other.
#
# ## What will the weather and influenza be?
# Temperature, and the log of ILI cases per 100 plus 0.01, each follow a seasonal ARIMA. With $B$ the step back one
# week,
#
# $$
# \begin{aligned}
# &(1-\varphi B)(1-\Phi B^{52}) \\
# &\quad\times\big[(1-B^{52})\,y_s - c\big] \\
# &= (1+\theta B)(1+\Theta B^{52})\,\omega_s .
# \end{aligned}
# $$ (eq-sarima)
#
# Extremes tend to strike many regions at once, so these innovations are joined by a $t$ copula, whose tails are
# heavier.

# %%
wlc.plot.driver_paths(panel, regions, seed) if panel.drivers else None

# %% [markdown]
# Each coloured line is one possible future. It should resemble the past in its swing and its roughness.
#
# ## What comes after the fitted years?
# One call joins the parts. It draws the trend and the drivers, runs the lags on from the observed weeks, and draws
# negative binomial deaths on top. Each such draw is a *path*.

# %%
until = panel.years[1] + years_ahead
forecast = wlc.predict(fit, until=until, population_growth=population_growth)
forecast

# %% [markdown]
# The population is projected for each region and age, unless you pass an official projection as `population=`.
#
# The paper's SARIMA has one variance all year, so its summers are too changeable, and a few very hot paths set its
# interval's edge. For totals we use [`plus`](honest-totals.ipynb).

# %%
plus = wlc.predict(wlc.fit(panel, psi=psi, plus=True), until=until, population_growth=population_growth)
soon = plus.select(period=(None, min(panel.years[1] + 2, until)))
wlc.plot.forecast(soon, panel, max(sizes.paths, 400), seed, weeks_before=156)

# %% [markdown]
# The line is the mean of the paths, and the band is their 95% **prediction interval**. It widens where an epidemic or a
# heat wave is likely.
#
# ## How many deaths in a year?
# Paths can be summed over any regions, ages and weeks before their quantiles are taken. After a recent crisis `plus`
# adds part of the excess, as an overlay that halves each year.

# %%
yearly = plus.select(period=(panel.years[1] + 1, until)).summary(by="year", n_paths=sizes.paths, seed=seed)
# Caption: Forecast deaths in each year: the mean, and quantiles of the paths.
wlc.table(yearly)

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
findings.yearly(yearly)

# %% [markdown]
# An ISO year with 53 weeks has about 2% more deaths for that reason alone. [Since the pandemic](real-today.ipynb) tests
# this call on observed deaths.
#
# ## Exercises
# 1. Forecast the yearly deaths of the oldest age group alone.

# %% tags=["hide-cell"]
wlc.table(plus.select(ages=panel.ages[-1:], period=until).summary(by="year", n_paths=sizes.paths, seed=seed))

# %% [markdown]
# 2. Freeze the population. How much does the central forecast change?

# %% tags=["hide-cell"]
frozen = wlc.predict(fit, until=until, population_growth=0)
wlc.table((frozen.point("year") / forecast.point("year")).rename("ratio"))

# %% [markdown]
# Next, [how good are these forecasts?](predictive-performance.ipynb)
