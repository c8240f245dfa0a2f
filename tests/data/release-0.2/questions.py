# %% [markdown]
# # For epidemiologists
#
# How many deaths are due to heat, cold and influenza, has the risk changed over the years, and what would another
# climate bring? Each question takes one call on a joint fit, and every interval is [robust](intervals.ipynb).

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
warming = 2.0  # Degrees added to every week in the warming scenario.
leave_out = None  # Years or weeks, like 2003 or "2003-W32", to leave out; None means the last fitted year but one.

# %% tags=["remove-input"]
from wlc.report import Chapter, findings, say, tables

chapter = Chapter(data, sex, years, seed, profile).require(years=6, driver=True).open()
chapter

# %% [markdown]
# ## What share of deaths is due to each cause?
# "Due to" needs a world to compare with {cite:p}`gasparrini2014`. Without **heat**, no week is warmer than its region's
# temperature of lowest mortality. Without **cold**, no week is colder. Without **ILI** (influenza-like illness), there
# are no cases at all. Deaths that were only brought forward within the lags net out. *Extreme* weeks are those beyond a
# region's 2.5th or 97.5th percentile.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
shares = wlc.attributable_deaths(fit, by=[], draws=draws, unit="fraction", extremes=True)
wlc.table(100 * shares)

# %% tags=["remove-input"]
findings.shares(shares)

# %% [markdown]
# The table is in per cent of all deaths. Moderate weeks carry a small risk, but there are a great many of them. Each
# draw finds its own temperature of lowest mortality, so the intervals include the doubt about where heat ends and cold
# begins. `unit="rate"` gives deaths per 100,000, and `by` takes regions, ages and years in any mix.
#
# ## In which years?

# %%
yearly = wlc.attributable_deaths(fit, by="year", draws=draws)
wlc.plot.attributable(yearly)

# %% tags=["remove-input"]
findings.attributable(yearly)

# %% [markdown]
# Do not rank the years by their bars for ILI. It counts consultations at all ages, and the model gives every case the
# same weight. The pandemic of 2009 sent many young people to the doctor and spared the old, so on French data its bar
# is tall though its deaths were few.
#
# ## Has the risk changed over time?
# The paper's curves are fixed, but people adapt, and health systems learn. With `drift=True`, a curve may change along
# a straight line over the years. We read it at the 99th percentile against the 75th, which does not move with the
# reference temperature.

# %%
driver = fit.drivers[0]  # "temperature", if the data has it
drifting = wlc.fit(panel, [wlc.Dlnm.default(driver, drift=True), *fit.drivers[1:]], psi=psi)
drift_draws = wlc.robust_draws(drifting, n=sizes.draws, seed=seed)
wlc.plot.drift(drifting, driver, drift_draws)

# %% tags=["remove-input"]
findings.drift(drifting, drift_draws, driver)

# %% [markdown]
# Forecasts and scenarios from such a fit hold the curve at its last value. `wlc.fit(..., season_drift=True)` does the
# same for the season. The simulation has no drift; [Spain](real-spain.ipynb) shows it on observed deaths, and says
# whether it helps a forecast.
#
# ## What if the worst summer came back, or every week were warmer?
# `wlc.scenario(fit, replay={"temperature": ("2003-W23", "2003-W36")})` puts those weeks into a year with the latest
# population and level of mortality. `shift={"temperature": 2}` warms every week.

# %% tags=["remove-input"]
tables.scenarios(fit, draws, tables.usual_scenarios(panel, warming))

# %% [markdown]
# A number below zero means that milder winters outweigh hotter summers *in this model*. It credits all of the cold's
# association to temperature, and takes it that people do not adapt, so it is no projection of climate change.
#
# ## Does one period carry the result?
# `panel.without((2020, 2022))` gives those weeks no weight, but keeps their drivers for the lags. It also takes single
# years, and weeks such as `"2003-W32"`. Here is the pooled risk at the 99th percentile, with and without one period.

# %%
periods = leave_out if isinstance(leave_out, list) else [leave_out or panel.years[1] - 1]
without = wlc.fit(panel.without(*periods), psi=psi)
risks = [each.relative_risk(driver, 0.99, pooled=True).sel(age="all").item() for each in (fit, without)]

# %% tags=["remove-input"]
say(f"It is {risks[0]:.3f} with every week, and {risks[1]:.3f} without {', '.join(map(str, periods))}.")

# %% [markdown]
# ## The answer
# The model can share out deaths among its drivers, with intervals that hold on real data. The shares are associations,
# and the cold's depends on a reference that the data fixes only loosely. Weekly means also blunt a short heat wave.
# [London](real-london.ipynb) checks the method against the daily literature, and [France by
# region](real-france-regions.ipynb) against a heat wave's raw counts.
#
# ## Exercises
# 1. Which ages bear the attributable deaths?

# %% tags=["hide-cell"]
wlc.plot.attributable(wlc.attributable_deaths(fit, by="age"))

# %% [markdown]
# 2. Measure heat and cold from the 75th percentile in every region. How much do their shares move?

# %% tags=["hide-cell"]
# A range this narrow fixes the reference, so the caution about its edge is expected.
wlc.table(100 * wlc.attributable_deaths(fit, by=[], unit="fraction", within=(0.75, 0.75)))

# %% [markdown]
# To add a driver such as ozone, [give one more table](../book/own-data.md).
