# %% [markdown]
# # Since the pandemic
#
# Today's data holds a pandemic, and lacks its future population. Do the default calls cope? We follow the Netherlands
# to 2025, and then other countries.

# %% tags=["parameters", "hide-input"]
data = "netherlands"  # The data set that this page is about.
sex = "total"  # "female", "male" or "total".
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
import pandas as pd

from wlc_book import Chapter, interval, labels, page, say, tables

chapter = Chapter(data, sex, years or (None, None), seed, profile).open()
chapter

# %% [markdown]
# ## Did the excess last?
# We fit the years to 2019, and give the model the temperatures that followed.

# %%
import wlc

panel = wlc.load(data, sex, years)
before = wlc.fit(panel.until(2019), plus=True)
options = {"n_paths": 5000, "seed": seed}
wlc.plot.excess(wlc.excess(before, panel, by="year", **options))

# %% [markdown]
# The excess fades slowly, while the error of the old trend grows. The paper finds that in France it lasted past 2022
# at ages 70–74.

# %%
by_age = wlc.excess(before, panel, by="age", period=(2023, 2024), **options)["percent"]

# %% tags=["remove-input"]
estimates = by_age.sel(bound="estimate").to_series()
say(
    f"In 2023–2024, the P-score at ages 70–74 is {interval(by_age.sel(age='70-74'), 1)} per cent.",
    f"The other groups' run from {estimates.drop('70-74').min():z.1f} to {estimates.drop('70-74').max():z.1f}.",
)

# %% [markdown]
# ## What comes next?
# `wlc.fit` leaves the crisis out, and learns the new level from the weeks since.

# %%
forecast = wlc.predict(wlc.fit(panel, plus=True), until=panel.years[1] + 2)
wlc.plot.forecast(forecast, panel, 5000, seed, weeks_before=6 * 52)

# %% [markdown]
# The forecast goes on from the latest level, in a population that keeps ageing.
#
# ## How wrong is next year's forecast?
# Each country is forecast alone from the end of each year; 2025 runs to week 36 (`benchmarks/today.py`). The pandemic's
# dates and the overlay were set on these same years, **so these errors flatter the method.**

# %% tags=["remove-input"]
rows = tables.stored_results("today_next_year")
sized = rows.assign(size=rows["error"].abs())
# The Netherlands count once, with the set that has ages.
groups = {
    "Reporting half": sized[(rows["half"] == "reporting") & (rows["data"] != "europe-totals/NL")],
    "Europe, both halves": sized[rows["data"].str.startswith("europe")],
}
panes = {}
for title, own in groups.items():
    errors = own.pivot_table("size", "method", "year", sort=False).rename_axis(columns=None)
    errors[["mean from 2022", "covered"]] = own[own["year"] > 2021].groupby("method")[["size", "covered"]].mean()
    caption = f"A year's mean absolute error, and coverage from 2022, in per cent: {own['data'].nunique()} countries."
    panes[title] = page.table(errors, caption, 1, download=own)
page.tabs(panes)

# %% [markdown]
# From 2022, `plus` has the lowest mean error, and needs both corrections for it. **Its lead over a corrected Serfling
# regression is slim**, and is reversed over 2024–2025. No rule foresaw 2021, so a forecast from inside a crisis warns.
#
# ## Does the projected population help?

# %% tags=["remove-input"]
rows = tables.stored_results("today_five_years")
rows["data"] = rows["data"].map(labels.set_name)
means = rows.groupby(["data", "population"], sort=False)[["error", "covered"]].mean().unstack(sort=False)
means.loc["Mean"] = means.mean()
page.table(means, "The fifth year's bias and coverage in per cent, from origins in 2009–2014.", 1)

# %% [markdown]
# It removes most of the bias. The rest is probably the slower fall in mortality of the 2010s, and in Puerto Rico
# the emigration. `benchmarks/population.py` tests the projection alone.
#
# ## What else is a crisis?

# %% tags=["remove-input"]
found = tables.stored_results("today_crises").set_index("country")
moved = tables.stored_results("crises_moved")
is_found = (moved["found"] > 0).groupby(moved["half"]).sum()
maria = pd.Series(tables.stored_results("outside_maria").iloc[0, 1:], dtype=float)
page.table(
    found, "The spells that wlc.crises lists, with their rough excess. France and Spain are women only.", 0
) + say(
    f"With the calendar set back eleven years, the search alone finds part of the pandemic in {is_found.sum()} of",
    f"{len(moved)} countries, {is_found['reporting']} of them in the reporting half.",
    f"One more week of data relabels at most {moved['most relabelled'].max()} weeks.",
    f"For the 24 weeks after Hurricane Maria, wlc.excess gives {interval(maria)} deaths at ages 50 and over.",
    "For all ages and six months, Santos-Burgoa and others (2018) published 1,191 (836 to 1,544) at the census",
    "population, and 2,975 (2,658 to 3,290) allowing for emigration.",
)

# %% [markdown]
# COVID-19's weeks are stated, even where deaths fell. The search finds a tsunami, two hurricanes and Puerto Rico's
# autumn of 2014, and leaves August 2003 and every influenza season to the model (`benchmarks/crises.py`).
