# %% [markdown]
# # For epidemiologists
#
# How many deaths are due to heat, cold and influenza, do groups differ, and what would a warmer climate bring? Each
# question takes one call on all the data, and every confidence interval is [robust](intervals.ipynb).

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
warming = 2.0  # Degrees added to every week in the warming scenario, and a quarter of them over the forecast.
leave_out = None  # Years or weeks, like 2003 or "2003-W32", to leave out; None means the last fitted year but one.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, interval, page, say, tables

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=6, driver=True).open()
chapter

# %% [markdown]
# ## What share of deaths is due to each cause?
# "Due to" needs a world to compare with {cite:p}`gasparrini2014`. Without **heat**, no week is warmer than its region's
# MMT. Without **cold**, no week is colder. Without **ILI** (influenza-like illness), there are no cases at all. Deaths
# that were only brought forward within the lags net out. *Extreme* weeks are those beyond a region's 2.5th or 97.5th
# percentile.

# %%
import wlc

panel = wlc.load(data, sex, years)
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
shares = wlc.attributable_deaths(fit, by=[], draws=draws, unit="fraction", extremes=True)
wlc.table(100 * shares)

# %% tags=["remove-input"]
cold = tables.stored_results("outside_cold")["percent"]
with page.unstamped():
    caveat = say(
        f"The cold's share depends on the method. For Spanish women wlc gives {cold[0]:.1f}%,",
        f"and statsmodels {cold[1]:.1f}% with the same season.",
        f"With the usual spline in time, which lets each winter differ, it gives {cold[2]:.1f}%.",
    )
findings.shares(shares) + caveat

# %% [markdown]
# The table is in per cent of all deaths. Moderate weeks carry a small risk, but there are a great many of them. Each
# draw finds its own MMT, so the intervals include the doubt about where heat ends and cold begins. Weeks of a crisis
# are counted too, at the trend's level.
#
# ## In which years?

# %%
yearly = wlc.attributable_deaths(fit, by="year", draws=draws)
wlc.plot.attributable(yearly)

# %% tags=["remove-input"]
findings.attributable(yearly)

# %% [markdown]
# Do not rank the years by their bars for ILI. It counts consultations at all ages, and the model gives every case the
# same weight, whatever the strain.
#
# ## Do two groups differ?
# Here is the curve of all regions and ages together. `wlc.contrast` gives the ratio of two groups' risks: two ages or
# regions of one fit, or two fits, as in `wlc.contrast(women, men, "temperature")`.

# %%
driver = fit.drivers[0]  # "temperature", if the data has it
wlc.plot.relative_risk(fit, driver, draws, pooled=True, ages=["all"])

# %% tags=["remove-input"]
findings.lowest(fit.minimum_mortality(driver, draws))

# %%
oldest_and_youngest = (panel.ages[-1], panel.ages[0])
wlc.table(wlc.contrast(fit, driver, quantile=0.99, ages=oldest_and_youngest)) if len(panel.ages) > 1 else None

# %% tags=["remove-input"]
germany = tables.stored_results("uses_sexes").set_index("data").loc["germany"]
halves = tables.stored_results("uses_halves")[["heat", "cold", "splits"]].sum()
with page.unstamped():
    tested = say(
        f"In Germany's observed deaths, women's heat risk is {interval(germany.iloc[:3], 2)} times men's.",
        "Between random halves of observed deaths, where there is nothing to find, the ratio was significant in",
        f"{(halves['heat'] + halves['cold']) / (2 * halves['splits']):.1%} of {2 * halves['splits']} tests.",
    )
tested

# %% [markdown]
# For a meta-analysis, `wlc.pooled_curve` gives the curve with its covariance. For a map of your own, any result by
# region comes back as a GeoDataFrame.

# %%
heat = fit.relative_risk(driver, 0.99).sel(age=panel.ages[-1])
wlc.table(heat, panel, geometry=True).columns.tolist() if panel.regions.outlines else None

# %% [markdown]
# ## Has the risk changed over time?
# The paper's curves are fixed, but people adapt, and health systems learn. With `drift=True`, a curve may change along
# a straight line over the years. We read it at the 99th percentile against the 75th, which does not move with the
# reference temperature.

# %%
drifting = wlc.fit(panel, [wlc.Dlnm.default(driver, drift=True), *fit.drivers[1:]], psi=psi)
drift_draws = wlc.robust_draws(drifting, n=sizes.draws, seed=seed)
wlc.plot.drift(drifting, driver, drift_draws)

# %% tags=["remove-input"]
findings.drift(drifting, drift_draws, driver)

# %% [markdown]
# Forecasts and scenarios from such a fit hold the curve at its last value. `wlc.fit(..., season_drift=True)` does the
# same for the season. [Spain](real-spain.ipynb) shows a drift in observed deaths.
#
# ## What would warming bring?
# `wlc.scenario` puts a past summer, or a constant `shift`, into one year at today's population.

# %% tags=["remove-input"]
tables.scenarios(fit, draws, tables.usual_scenarios(panel, warming))

# %% [markdown]
# A path of warming goes into the forecast itself. With a drifting curve, the added deaths come with no further
# adaptation, and with the past's going on.

# %%
last = panel.years[1]
path = {driver: {last: 0.0, last + 5: warming / 4}}
warmer = wlc.predict(drifting, until=last + 5, plus=True, shift=path)
wlc.table(warmer.select(period=last + 5).added_deaths(by=[], n_paths=50, seed=seed))

# %% [markdown]
# "Heat deaths" are thus measured from three things: from no heat in `attributable_deaths`, from the usual heat of that
# week in `monitor`, and from the unshifted weather here. A number below zero means that milder winters outweigh hotter
# summers *in this model*. It credits all of the cold's association to temperature, and takes it that people do not
# adapt, so it is no projection of climate change.
#
# ## Does one period carry the result?
# `panel.without` gives years or weeks no weight. Here is the pooled risk at the 99th percentile, with and without one
# period.

# %%
periods = leave_out if isinstance(leave_out, list) else [leave_out or panel.years[1] - 1]
without = wlc.fit(panel.without(*periods), psi=psi)
risks = [each.relative_risk(driver, 0.99, pooled=True).sel(age="all").item() for each in (fit, without)]

# %% tags=["remove-input"]
say(f"It is {risks[0]:.3f} with every week, and {risks[1]:.3f} without {', '.join(map(str, periods))}.")

# %% [markdown]
# ## The answer
# The shares are associations, and weekly means blunt a short heat wave. [London](real-london.ipynb) checks the method
# against the daily literature, and [France by region](real-france-regions.ipynb) against a heat wave's raw counts.
#
# ## Exercises
# 1. Which ages bear the attributable deaths?

# %% tags=["hide-cell"]
wlc.plot.attributable(wlc.attributable_deaths(fit, by="age"))

# %% [markdown]
# 2. Measure heat and cold from the 75th percentile in every region. How much do their shares move?

# %% tags=["hide-cell"]
wlc.table(100 * wlc.attributable_deaths(fit, by=[], unit="fraction", within=(0.75, 0.75)))

# %% [markdown]
# To add a driver such as ozone, [give one more table](../book/own-data.md).
