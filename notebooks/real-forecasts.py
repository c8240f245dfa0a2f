# %% [markdown]
# # Forecasts on real data
#
# Is [`plus`](honest-totals.ipynb) better than the paper's Model 6? Its settings were chosen on years up to 2014, and
# then it was scored once on 2015–2019. The figure below is of France by region. The tables cover all three observed
# data sets: [France by region](real-france-regions.ipynb), [France by age](real-france-ages.ipynb) and
# [Spain](real-spain.ipynb), whose pages credit the sources. `python benchmarks/plus.py` computes the tables.

# %% tags=["parameters", "hide-input"]
data = "france-totals"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile)
panel = chapter.panel
chapter

# %% [markdown]
# ## What do honest intervals look like?

# %%
fit = cached(wlc.fit)(panel.until(2014))
forecasts = {"Model 6": wlc.predict(fit, panel), "plus": wlc.predict(fit, panel, plus=True)}
caption = "Weekly totals in France, forecast from the end of 2014 with observed drivers, and 95% intervals."
figures.forecast_totals(forecasts, panel, max(chapter.n_paths, 2000), seed, caption)

# %% [markdown]
# ## Did `plus` meet its targets?
# The targets were set before the test. All use 2015–2019 with observed drivers, and 2,000 paths (500 for one week
# ahead).

# %%
long_range, short_range = tables.stored_results("long_range"), tables.stored_results("short_range")
tables.plus_targets(long_range, short_range)

# %% [markdown]
# Where coverage falls short, the misses are nearly all on one side, as the figure above shows. In France by region and
# in Spain, mortality was low in 2014 and then fell more slowly than before, if at all. So deaths ran above the forecast
# in all five years, and left the interval most often in winter. That is one error in the level of the trend, repeated
# every week. In France by region the Serfling regression, whose line follows the last five years only, beats `plus`.

# %% [markdown]
# ## How do all the models compare, up to five years ahead?
# Every model is fitted to the years up to 2014. The intervals resample half-year blocks of weeks; at the level of years
# there are only five values to resample, so those intervals are rough.

# %%
compared = long_range.set_index(["data", "level", "model"])
tables.comparison(compared, "CRPS in 2015–2019, its change from Model 6, and the coverage of the 95% interval.")

# %% [markdown]
# ## And a few weeks ahead?
# Each model is refitted every New Year, and forecasts from every week. `plus` and the two baselines use the latest
# deaths. Model 6 has no way to, which is much of what this figure shows.

# %%
figures.skill_by_horizon(short_range.query("level == 'week'"))

# %%
one_week = short_range.query("ahead == 1").set_index(["data", "level", "model"])
tables.comparison(one_week, "CRPS one week ahead in 2015–2019.")

# %% [markdown]
# ## Which parts earned their place?
# These are the comparisons behind the settings. They use only the years up to 2014, from five or six origins in each
# data set, and each row changes one setting. The paper's ψ was not tuned here: all fits use wlc's defaults.

# %%
tables.plus_choices(tables.stored_results("choices"))

# %% [markdown]
# Two ideas were dropped. Regional gaps that fade back to their mean gained nothing. Straight lines through each age's
# recent years, tried in place of the random walk, did worse on both French sets, because they carried the sudden fall
# of 2004 forward. Parameter uncertainty does not improve the scores, and is kept because it widens the intervals where
# the curves are least known.
