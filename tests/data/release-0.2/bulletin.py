# %% [markdown]
# # For public health: the weekly bulletin
#
# Are the latest deaths unusual, where, and why? This page sets each recent week against a normal season, and splits the
# gap into heat, cold, influenza and the unexplained. `wlc run bulletin --data my-folder` writes it as one web page and
# one CSV file.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
weeks = 8  # How many of the latest weeks the bulletin covers.
until = None  # The bulletin's last week, such as "2020-W16"; None means the latest.
exclude = None  # Years or weeks to leave out of the baseline; None finds past crises.
csv = None  # Where to write the table; wlc run puts it beside the page.

# %% tags=["remove-input"]
from wlc.report import Chapter, findings, tables

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=4).open()
chapter

# %% [markdown]
# ## Is this week unusual?
# *Expected* deaths are those of a normal season, with the usual weather and influenza for the time of year. The
# interval holds 95% of ordinary weeks, and an *alert* is a count above it. `z` is the gap in standard deviations.

# %%
import wlc

panel = wlc.load(data, sex, years)
panel = panel.until(until or panel.years[1])
total = wlc.monitor(panel, weeks, exclude=exclude)
wlc.plot.monitor(total)

# %% tags=["remove-input"]
findings.bulletin(total)

# %% [markdown]
# The lower panel explains the gap. A bar for a driver is what its departure from the usual adds or saves, so a mild
# winter week has a negative bar for cold. The grey bars are what the drivers cannot explain: chance, or something new.

# %%
wlc.table(total[["observed", "expected", "z", "alert"]])

# %% [markdown]
# One ordinary week in forty raises an alert by chance, so look for two in a row, or a `z` well above 2.
#
# ## Where, and at what ages?
# These tables add up the bulletin's weeks. The interval of such a sum tends to be a little too narrow, more so for a
# longer bulletin, so a lone alert here is weak evidence. The CSV has each week apart, by region, by age and in total.

# %%
by_region = wlc.monitor(panel, weeks, by="region", exclude=exclude)
wlc.table(by_region[["observed", "expected", "z", "alert"]], panel)

# %% tags=["remove-input"]
findings.alerts(by_region, panel)

# %%
by_age = wlc.monitor(panel, weeks, by="age", exclude=exclude)
wlc.table(by_age[["observed", "expected", "z", "alert"]])

# %% tags=["remove-input"]
findings.alerts(by_age, panel) + tables.bulletin_csv(panel, weeks, exclude, csv)

# %% [markdown]
# ## What the bulletin can and cannot say
# The baseline comes from up to ten years before these weeks. Past crises are left out of it, or they would make a later
# one look normal. Weeks whose counts are missing, or plainly still being registered, are marked as incomplete. wlc does
# not estimate the late registrations, so a lack of alerts in the last week or two is weak comfort. A driver that has
# not arrived counts as usual, and its effect then shows as unexplained.
#
# [Forecasts on real data](real-forecasts.ipynb) runs this bulletin week by week in three countries, beside three other
# methods.
