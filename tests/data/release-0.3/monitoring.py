# %% [markdown]
# # For public health
#
# Are the latest deaths unusual, where, and why? This chapter shows the calls behind [the bulletin](bulletin.ipynb),
# which `wlc run bulletin --data my-folder` writes as one page to send.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
weeks = 8  # How many of the latest weeks the bulletin covers.
until = None  # The last week of the second example; None means two weeks after the worst recent one.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=6).open()
chapter

# %% [markdown]
# ## Is this week unusual?
# **Expected** deaths are those of a normal season, with the usual weather and influenza. An `alert` is a count above
# their 95% prediction interval. An `alert_unexplained` is one above the much narrower interval that is left once the
# week's real weather and influenza are allowed for. `provisional` marks the last weeks as not final.

# %%
import wlc

panel = wlc.load(data, sex, years)
latest = wlc.monitor(panel, weeks, provisional=2)
wlc.table(latest[["observed", "expected", "alert", "alert_unexplained", "incomplete"]])

# %% [markdown]
# One ordinary week in forty raises an alert by chance, so look for two in a row.
#
# ## What does an event look like?
# We go back to the most unusual of the last five years' weeks.

# %%
totals = panel.deaths.sum(["region", "age"]).to_series()
level_free = totals / totals.rolling(53, 1, center=True).median()
above_usual = level_free / level_free.groupby(panel.deaths["week"].values).transform("median")
end = min(above_usual[5 * 52 :].tail(5 * 52).idxmax() + 2 * (panel.time[1] - panel.time[0]), panel.time[-1])
then = panel.until(until or f"{end:%G-W%V}")
event = wlc.monitor(then, weeks)
wlc.plot.monitor(event)

# %% tags=["remove-input"]
findings.bulletin(event)

# %% [markdown]
# A driver's bar is what its departure from the usual adds or saves, so a mild winter week has a negative bar for cold.
# The grey bars are what the drivers cannot explain: chance, or something new.

# %%
by_age = wlc.monitor(then, weeks, by="age")
wlc.table(by_age[["observed", "expected", "z", "z_unexplained"]])

# %% [markdown]
# ## What about late registrations?
# Keep each edition of your counts in a table [`reports`](../book/own-data.md#the-tables). `wlc.nowcast` learns from
# them how the counts grow, and the monitor then rests its alerts on the corrected ones, with their doubt. Without
# editions, a lack of alerts in the last weeks is weak comfort.
#
# The baseline comes from up to ten earlier years, without their crises. A driver that has not arrived counts as usual.
# [Forecasts on real data](real-forecasts.ipynb) tests both alerts and the nowcast.
