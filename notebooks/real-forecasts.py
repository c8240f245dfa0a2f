# %% [markdown]
# # Forecasts on real data
#
# This page scores the paper's Model 6, [`plus`](honest-totals.ipynb) and five yardsticks on observed deaths of women in
# three countries, whose pages credit the sources. They helped to choose the settings of `plus`; the bulletin is tested
# on countries that did not. No model is given the future population.

# %% tags=["parameters", "hide-input"]
data = "france-totals"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
import pandas as pd

from wlc_book import Chapter, evidence, findings, labels, page, say, tables

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What does the difference look like?
# Here is France by region, forecast from the end of 2014 with observed drivers.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fits = {name: wlc.fit(panel.until(2014), plus=name == "plus") for name in ("Model 6", "plus")}
people = 52.18 * wlc.predict(fits["plus"], until=2019).exposure
forecasts = {name: wlc.predict(fit, panel, population=people) for name, fit in fits.items()}
wlc.plot.forecast(forecasts, panel, max(sizes.paths, 2000), seed)

# %% tags=["remove-input"]
findings.coverage(forecasts, panel, max(sizes.paths, 2000), seed)

# %% [markdown]
# The misses are nearly all on one side: mortality was low in 2014, and then fell more slowly than before. One error in
# the level is repeated every week, so a single origin is a poor test.
#
# ## Which is best, up to five years ahead?
# Each model is refitted at the end of every year from 2014 to 2018, and forecasts the weekly totals up to 2019
# (`benchmarks/plus.py`, 500 paths). First, the drivers are simulated.
#
# Model 3 is the paper's model without drivers. Li-Lee {cite:p}`li2005` has one trend for all regions, and regional gaps
# that close; we gave it a weekly season, and weekly noise from its own residuals. A Serfling regression, the
# five-year mean and last year's count each get an error in level, from their own past errors.

# %% tags=["remove-input"]
evidence.forecasts("long_range_simulated")

# %% [markdown]
# Next, Model 6 and `plus` are told the weather and influenza that really came, as for an excess. The yardsticks
# cannot use them.

# %% tags=["remove-input"]
evidence.forecasts("long_range")

# %% [markdown]
# The changes' intervals resample half-years, and there are only ten.
#
# ## And in twenty countries?

# %% tags=["remove-input"]
errors = tables.stored_results("outside_schoeley").set_index("model").rename(index=labels.model_name)
page.table(
    errors,
    "The median country's mean absolute error in per cent, fitted to week 7 and forecasting weeks 8–52 of 2015–2019.",
    1,
) + say(
    "For the same weeks, Schöley published medians over seven seasons of 4.2–5.9% and 1.9–3.4%, for nine baselines.",
    f"Here the lowest weekly error is that of {errors['weekly'].idxmin()}, and the yearly {errors['yearly'].idxmin()}.",
)

# %% [markdown]
# The gaps are small, and our seasons are not all his.
#
# ## And a few weeks ahead?
# Each model forecasts from every third week. `plus`, Serfling and the five-year mean use the latest deaths. Model 6 and
# Li-Lee wait for a whole year, which is much of what this figure shows.

# %% tags=["remove-input"]
findings.skill_by_horizon(tables.stored_results("short_range"))

# %% [markdown]
# The gain of `plus` is greatest one week ahead, and fades as the shocks do. But in the reporting half, repeating the
# last count does as well for that week (`benchmarks/today.py`).

# %% tags=["remove-input"]
months = tables.stored_results("today_four_weeks")
caption = f"Mean error and coverage in 2023–2025, in per cent: the median of {months['data'].nunique()} countries."
page.table(months.drop(columns="data").groupby("weeks ahead").median(), caption, 1, download=months)

# %% [markdown]
# ## Which parts of `plus` earn their place?
# Each row changes one setting of the forecast.

# %% tags=["remove-input"]
tables.plus_choices(tables.stored_results("choices"))

# %% [markdown]
# Without the weekly shocks the gain is lost. The other parts matter far less, and these differences have no intervals.
#
# ## Does the bulletin keep its promise?
# [The monitor](monitoring.ipynb) was run every eight weeks, with only the data known then (`benchmarks/monitor.py`).

# %% tags=["remove-input"]
institute = tables.stored_results("monitor_institute").set_index("z")
high, other = institute.loc["above 2"], institute.loc["other"]
say(
    f"In Germany in 2016–2020, the Robert Koch-Institut's z is above 2 in {high['weeks']} weeks. The default alert",
    f"fires in {high['epidemic-free']} of them, and in {other['epidemic-free']} of the other {other['weeks']}.",
    f"Against the usual baseline it fires in {high['usual']} and {other['usual']}.",
)

# %% [markdown]
# The usual baseline is a forecast, so it can be scored. It meets a Serfling regression, the five-year mean, and a
# hybrid Farrington: the windows of {cite:t}`farrington1996`, with a later version's trend and weights for outbreaks.
# Each of them is widened by a quarter where that helps it.

# %% tags=["remove-input"]
evidence.monitor()

# %% tags=["remove-input"]
alerts = tables.stored_results("monitor_alerts").rename(columns=lambda name: name.replace("second", "unexplained"))
is_recent = alerts["country"].str.contains("2023")
means = alerts[~is_recent].drop(columns="country").groupby("season").mean()
recent = alerts[is_recent].drop(columns="country").set_index("season").add_suffix(", Netherlands 2023–2025", axis=0)
caption = "The per cent of the same weeks with an alert: as they were, and after a rise of a tenth."
page.table(pd.concat([means, recent]), caption, 1, download=alerts)

# %% [markdown]
# Chance alone should give 2.5%. The default alert is meant to fire in epidemics and heat waves; the others also exceed
# that in winter, and lately in Dutch summers. In a small country, chance hides a rise of a tenth.
#
# ## Does the nowcast work?
# Each of the CDC's editions is corrected from the earlier ones alone (`benchmarks/nowcast.py`). The nation and half the
# states chose its constants, so read the last row.

# %% tags=["remove-input"]
nowcasts = tables.stored_results("nowcast").set_index("level")
page.table(
    nowcasts, "Mean errors in US deaths 14 to 20 days after a week's end, and the nowcast's coverage, in per cent.", 1
)

# %% [markdown]
# It is too low when an office suddenly slows down, as in the winter of 2020. [The conclusions](../book/conclusions.md)
# say which model to use.
