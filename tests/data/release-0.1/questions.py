# %% [markdown]
# # Questions that users ask
#
# Each section answers one practical question with one call. They use the joint fit, which gives the drivers their full
# share of the seasonal swing.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
warming = 2.0  # Degrees added to every week in the warming scenario.
leave_out = None  # Years or weeks, like 2003 or "2003-W32", to leave out; None means the last fitted year but one.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, say, tables
from wlc.simulate import truth_of, with_placebo

chapter = Chapter(data, sex, years, seed, profile).require(years=6, driver=True)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi)
draws = wlc.fisher_draws(fit, chapter.n_draws, seed)
chapter

# %% [markdown]
# ## How many deaths were due to heat, cold and influenza?
# "Due to" needs a world to compare with {cite:p}`gasparrini2014`. Without **heat**, no week is warmer than its region's
# temperature of lowest mortality. Without **cold**, no week is colder, so most of that toll comes from ordinary cool
# weeks. Without **ILI**, there are no cases at all. Deaths that were only brought forward within the lags net out.

# %%
deaths = wlc.attributable_deaths(fit, by="year", draws=draws)
figures.attributable_by_year(deaths)

# %% [markdown]
# These are associations, and the intervals take the reference temperature as known. `by` also takes regions and ages,
# in any combination.

# %%
by_age = wlc.attributable_deaths(fit, by="age", draws=draws)
tables.intervals(by_age, panel, "Attributable deaths over all the fitted years, by age, with 95% intervals.")

# %% [markdown]
# On the embedded data, the totals can be set beside the simulation's truth.

# %%
tables.attributable_recovery(wlc.attributable_deaths(fit, by=[], draws=draws), truth_of(panel))

# %% [markdown]
# A heat wave allows a check that needs no model: compare its deaths with those of the same weeks in nearby years.

# %%
tables.heat_wave(fit)

# %% [markdown]
# ## What if the worst summer or winter came back, or every week were warmer?
# `wlc.scenario(fit, replay={"temperature": ("2003-W23", "2003-W36")})` puts those weeks into a year with the latest
# population and level of mortality. `shift={"temperature": 2}` warms every week. People are assumed not to adapt. A
# negative number means that milder winters outweigh hotter summers *in this model*, which credits all of the cold's
# association to temperature.

# %%
tables.scenarios(fit, draws, tables.usual_scenarios(panel, warming))

# %% [markdown]
# ## What is the 1-in-200 year?
# It is the 99.5th percentile of next year's deaths, with the drivers simulated. It covers what the fitted years have
# shown, and so no new pandemic.

# %%
next_year = wlc.predict(fit, until=panel.years[1] + 1, plus=True)
extreme = next_year.return_level(200, n_paths=max(chapter.n_paths, 1000), seed=seed).isel(year=-1)
mean, level = float(extreme["mean"]), float(extreme["level"])
say(f"The mean is {mean:,.0f} deaths. The 1-in-200 year has {level:,.0f}, which is {level / mean - 1:.1%} more.")

# %% [markdown]
# ## What do the paths mean for a life table?
# Each path gives a yearly rate $m$ for each age group, and so a one-year death probability $q = 1 - e^{-m}$. Life
# expectancy takes the rate as constant within a group, which flatters a wide, open last group.

# %%
tables.life_table(wlc.life_table(next_year, chapter.n_paths, seed))

# %% [markdown]
# ## Can I add a driver of my own?
# Put one more table in the data set's folder, such as `ozone.csv` with the columns `region`, `date` and `ozone`. Every
# fit then uses it. To show this, we add a table of pure noise to a copy of the folder. BIC should turn it down.

# %%
larger = cached(with_placebo)(data, panel, seed)
tables.compare_fits({"the fit without it": fit, "the fit with it": wlc.fit(larger, psi=psi)}, "A placebo driver.")

# %% [markdown]
# ## Can I leave weeks out?
# `panel.without((2020, 2022))` gives those weeks no weight, but keeps their drivers for the lags. It also takes single
# years, and weeks such as `"2003-W32"`. The trend is interpolated across a year that is left out whole.

# %%
wlc.fit(chapter.without(leave_out), psi=psi).summary()
