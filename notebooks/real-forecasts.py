# %% [markdown]
# # Forecasts on real data
#
# Which forecaster should you use? This page scores the paper's Model 6, [`plus`](honest-totals.ipynb) and four
# yardsticks on observed deaths of women in three countries, and then does the same for the weekly bulletin. The
# settings of `plus` and of the bulletin were chosen on years up to 2014, and every score is of 2015–2019.
#
# The pages on [France by region](real-france-regions.ipynb), [France by age](real-france-ages.ipynb),
# [Spain](real-spain.ipynb) and [Poland](real-poland.ipynb) credit the sources, and say how to get them. `poland-ili` is
# Poland from 2015, with a national influenza series.

# %% tags=["parameters", "hide-input"]
data = "france-totals"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, evidence, findings, tables

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What does the difference look like?
# Here is France by region, forecast from the end of 2014 with observed drivers.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel.until(2014))
forecasts = {"Model 6": wlc.predict(fit, panel), "plus": wlc.predict(fit, panel, plus=True)}
wlc.plot.forecast(forecasts, panel, max(sizes.paths, 2000), seed)

# %% tags=["remove-input"]
findings.coverage(forecasts, panel, max(sizes.paths, 2000), seed)

# %% [markdown]
# The misses of both are nearly all on one side. Mortality was low in 2014, and then fell more slowly than before. That
# is one error in the level, repeated every week, and it is why a single origin is a poor test.
#
# ## Which is best, up to five years ahead?
# Each model is refitted at the end of every year from 2014 to 2018, and forecasts the weekly totals up to 2019
# (`benchmarks/plus.py`, 500 paths). So these scores pool five origins, and differ from the figure's. First comes the
# true forecast, in which the drivers have to be simulated.
#
# Model 3 is the paper's model without drivers. Li-Lee {cite:p}`li2005` has one trend for all regions, and regional gaps
# that close; we gave it a weekly season, and weekly noise from its own residuals. The others are a Serfling regression
# and the five-year mean.

# %% tags=["remove-input"]
evidence.forecasts("long_range_simulated")

# %% [markdown]
# Model 6 beats Model 3 here even though it does not know the weather. Its simulated drivers move all cells together,
# which widens its intervals for totals, and its trend is fitted net of past weather. The exception is `poland-ili`,
# where three or four years are too few to fit a driver.
#
# Next, Model 6 and `plus` are told the weather and influenza that really came, as they are when they estimate an
# excess. The yardsticks have no way to use them.

# %% tags=["remove-input"]
evidence.forecasts("long_range")

# %% [markdown]
# An interval that covers clearly less than 95% is too narrow, whatever its CRPS. The intervals of the changes resample
# half-year blocks of weeks, and five years give only ten of those.
#
# ## And a few weeks ahead?
# Each model forecasts from every third week. `plus`, Serfling and the five-year mean use the latest deaths. Model 6 and
# Li-Lee wait for a whole year, which is much of what this figure shows.

# %% tags=["remove-input"]
findings.skill_by_horizon(tables.stored_results("short_range"))

# %% [markdown]
# The gain of `plus` is greatest one week ahead, and fades as the shocks do.
#
# ## Which parts of `plus` earn their place?
# Each row changes one setting. These comparisons use only the years up to 2014, from five or six origins in each data
# set.

# %% tags=["remove-input"]
tables.plus_choices(tables.stored_results("choices"))

# %% [markdown]
# No part wins everywhere, and each lowers the weekly totals' CRPS by a point or more on at least one set. The mix of
# two levels is a hedge: each level is the better in one country. These differences have no intervals.
#
# ## Does the bulletin keep its promise?
# [The bulletin](bulletin.ipynb) was run for every week of 2015–2019, with only the data known then
# (`benchmarks/monitor.py`). It meets a Serfling regression, the five-year mean, and a quasi-Poisson baseline after
# {cite:t}`farrington1996`. The counts are final ones, so late registration is not part of this test.

# %% tags=["remove-input"]
evidence.monitor()

# %% [markdown]
# Any of the four sees a large crisis at once. The bulletin's own contribution is to say what explains a gap.
#
# ## The answer
# For totals, use `plus` rather than Model 6, whose intervals are too narrow. The gain is largest when the drivers are
# known, or the horizon is a few weeks. Years ahead, a Serfling regression does as well as Model 6 or better, and comes
# close to `plus`, so check a forecast against one. With only a few years of data, prefer it.
