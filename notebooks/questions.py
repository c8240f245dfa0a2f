# %% [markdown]
# # For epidemiologists
#
# This chapter is a whole study of the deaths due to each driver, with [robust](intervals.ipynb) intervals.
# `wlc run questions --data my-folder` repeats it on your data, and saves its tables as CSV and its figures as PDF.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
plus = True  # wlc's model; False gives the paper's.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
warming = 2.0  # Degrees added in the warming scenario, and a quarter of them over the forecast.
leave_out = None  # Years or weeks, like 2003 or "2003-W32", to leave out; None means the last fitted year but one.
folder = None  # Where to save the tables, figures and methods; wlc run puts them beside the page.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, interval, page, say, study, tables

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=6, driver=True).open()
chapter

# %% [markdown]
# ## Who was studied?

# %%
import wlc

panel = wlc.load(data, sex, years)
fit = wlc.fit(panel, psi=psi, plus=plus)
driver = fit.drivers[0]  # "temperature", if the data has it

# %% tags=["remove-input"]
described = study.description(fit)
page.table(described, study.CAPTIONS["table-1"], 1)

# %% [markdown]
# ## How large is the risk?

# %%
curve = wlc.plot.relative_risk(fit, driver, fit.draws, pooled=True, ages=["all"])
curve

# %% tags=["remove-input"]
risks = study.risks(fit)
study.risk_table(risks) + study.lowest(fit)

# %% [markdown]
# ## What share of deaths is due to each cause?
# "Due to" needs a world to compare with {cite:p}`gasparrini2014`. Without **heat**, it is never warmer than the
# region's MMT. Without **cold**, it is never colder. Without **ILI**, no winter has an epidemic. Deaths that were only
# brought forward within the lags net out.

# %%
shares = 100 * wlc.attributable_deaths(fit, by=[], draws=fit.draws, unit="fraction", combined=driver == "temperature")
# Caption: Attributable deaths, in per cent of all deaths, with 95% intervals.
wlc.table(shares)

# %% [markdown]
# The intervals include the error of the MMT, where heat ends and cold begins. A crisis is counted at the trend's level.
# `extremes=True` parts extreme heat and cold from moderate.
#
# ## In which seasons?
# A season runs from spring to spring, so that it holds one summer and one winter.

# %% tags=["remove-input"]
whole = study.whole_seasons(panel)

# %%
# `whole` is the first and the last week of the whole seasons.
seasons = wlc.attributable_deaths(fit, by="season", draws=fit.draws, period=whole)
by_season = wlc.plot.attributable(seasons)
by_season

# %% tags=["remove-input"]
on_ili = "ILI stands in for all that comes with it, whatever the strain, so do not rank the winters by its bars."
findings.attributable(seasons) + say(on_ili if "ili" in fit.drivers else "")

# %% [markdown]
# ## Do the choices matter?
# Each row is a new fit: of the last ten years in the quick book, and of all in a saved study.

# %%
is_preview = profile == "quick" and not folder
recent = panel.select((panel.years[1] - 9, None))
choices = wlc.sensitivity(wlc.fit(recent, psi=psi, plus=plus) if is_preview else fit)

# %% tags=["remove-input"]
varied = study.sensitivity(choices)
page.table(varied, study.CAPTIONS["sensitivity"], {"ΔBIC": 0}, words=True)

# %% [markdown]
# One period may carry the pooled risk at the 99th percentile, too.

# %%
fitted_years = fit.residuals().dropna("time", how="all")["year"].to_series().unique()
periods = leave_out if isinstance(leave_out, list) else [leave_out or int(fitted_years[-2])]
without = wlc.fit(panel.without(*periods), psi=psi, plus=plus)
both = [each.relative_risk(driver, 0.99, pooled=True, draws=False).sel(age="all").item() for each in (fit, without)]

# %% tags=["remove-input"]
say(f"It is {both[0]:.3f} as fitted, and {both[1]:.3f} without {', '.join(map(str, periods))}.")

# %% [markdown]
# ## Do two groups differ?
# `wlc.contrast` gives the ratio of two groups' risks: two ages or regions of one fit, or two fits, as in
# `wlc.contrast(women, men, "temperature")`. For a meta-analysis, `wlc.pooled_curve` gives a curve with its covariance.

# %%
oldest_and_youngest = (panel.ages[-1], panel.ages[0])
# Caption: The oldest group's risk at the 99th percentile, over the youngest's.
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
# ## Has the risk changed over time?
# People adapt. With `drift=True`, a curve may change along a straight line over the years. We read it against the 75th
# percentile, which does not move with the MMT.

# %%
changing = wlc.Dlnm.default(driver, drift=True, daily=fit.model.bases[driver].spec.daily)
drifting = wlc.fit(panel, [changing, *fit.drivers[1:]], psi=psi, plus=plus)
over_time = wlc.plot.drift(drifting, driver, drifting.draws)
over_time

# %% tags=["remove-input"]
findings.drift(drifting, drifting.draws, driver)

# %% [markdown]
# ## What would warming bring?
# `wlc.scenario` puts a past summer, or a constant `shift`, into one year at today's population.

# %% tags=["remove-input"]
tables.scenarios(fit, fit.draws, tables.usual_scenarios(panel, warming))

# %% [markdown]
# A path, here to a quarter of that warming, goes into the forecast itself. The curve's drift either stops or goes on.

# %%
last = panel.years[1]
path = {driver: {last: 0.0, last + 5: warming / 4}}
warmer = wlc.predict(drifting, until=last + 5, plus=True, shift=path).select(period=last + 5)
added = warmer.added_deaths(by=[], n_paths=50 if is_preview else 200, seed=seed, draws=drifting.draws)
# Caption: Deaths added in the fifth year. The 95% intervals are over the weather and the risk curves.
wlc.table(added)

# %% [markdown]
# These deaths are measured from the unshifted weather. A total below zero means that milder winters outweigh hotter
# summers *in this model*, which takes the cold's association as a cause. It is no projection of climate change.
#
# ## Methods

# %% tags=["remove-input"]
methods = study.methods(fit)
if folder:
    results = {
        "table-1": described,
        "risks": risks,
        "attributable-percent": shares,
        "seasons": seasons,
        "sensitivity": varied,
    }
    results |= {"warming": added} | ({"mmt": study.minimum_mortality(fit)} if driver == "temperature" else {})
    figures = {"curve": curve, "seasons": by_season, "drift": over_time} | study.more_figures(fit)
    study.save(folder, results, figures, methods, study.more_captions(fit, warming / 4, last + 5))
say(methods)

# %% [markdown]
# ## The answer
# The shares are associations. [London](real-london.ipynb) checks the method
# against the daily literature, and [France by region](real-france-regions.ipynb) against a heat wave's raw counts.
#
# ## Exercises
# 1. Which ages bear the attributable deaths?

# %% tags=["hide-cell"]
wlc.plot.attributable(wlc.attributable_deaths(fit, by="age"))

# %% [markdown]
# 2. Measure heat and cold from the 75th percentile in every region. How much do their shares move?

# %% tags=["hide-cell"]
# Caption: Attributable deaths in per cent, from the 75th percentile.
wlc.table(100 * wlc.attributable_deaths(fit, by=[], unit="fraction", within=(0.75, 0.75)))

# %% [markdown]
# To add a driver such as ozone, [give one more table](../book/own-data.md). For a map of your own,
# `wlc.table(result, panel, geometry=True)` gives a GeoDataFrame.
