# %% [markdown]
# # Since the pandemic
#
# Today's data holds a pandemic, and lacks its future population. Do the default calls cope? We follow the Netherlands
# to 2025, and then test the same calls in other countries.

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
before = wlc.fit(panel.until(2019))
options = {"plus": True, "n_paths": 5000, "seed": seed}
wlc.plot.excess(wlc.excess(before, panel, by="year", **options))

# %% [markdown]
# The excess fades slowly, while the doubt about the old trend grows. The paper finds that in France it lasted past 2022
# at ages 70–74.

# %%
by_age = wlc.excess(before, panel, by="age", period=(2023, 2024), **options)["percent"]

# %% tags=["remove-input"]
estimates = by_age.sel(bound="estimate").to_series()
say(
    f"In 2023–2024, the P-score at ages 70–74 is {interval(by_age.sel(age='70-74'), 1)} per cent.",
    f"The other groups' run from {estimates.drop('70-74').min():z.0f} to {estimates.drop('70-74').max():z.0f},",
    f"and it ranks {(estimates >= estimates['70-74']).sum()} of {len(estimates)}.",
)

# %% [markdown]
# ## What comes next?
# `wlc.fit` leaves the crisis out, and learns the new level from the weeks since.

# %%
forecast = wlc.predict(wlc.fit(panel), until=panel.years[1] + 2, plus=True)
wlc.plot.forecast(forecast, panel, 5000, seed, weeks_before=6 * 52)

# %% [markdown]
# The forecast goes on from the latest level, in a population that keeps ageing.
#
# ## How wrong is next year's forecast?
# Each country is forecast alone from the end of 2021, 2022 and 2023, with nothing from later (`benchmarks/today.py`).
# The pandemic's dates and the size of the overlay were chosen on these same years, since there has been only one such
# pandemic. **So these errors flatter the method.**

# %% tags=["remove-input"]
rows = tables.stored_results("today_next_year")
europe = rows[rows["data"].str.startswith("europe")].assign(size=lambda each: each["error"].abs())
errors = europe.groupby("method", sort=False)[["size", "covered"]].mean().rename(columns={"size": "absolute error"})
errors = errors.join(europe.pivot_table("error", "method", "year").add_prefix("bias in "))
others = rows[~rows["data"].str.startswith("europe") & (rows["method"] == "plus")].groupby("data")
caption = f"Next year's deaths in {europe['data'].nunique()} European countries, in per cent."
page.table(errors, caption, 1, download=rows) + say(
    *(
        f"For the {labels.set_name(name)}, the three errors are "
        f"{', '.join(f'{error:+z.1f}%' for error in own['error'])}, "
        f"and {own['covered'].sum() / 100:.0f} intervals cover."
        for name, own in others
    )
)

# %% [markdown]
# Most of the gain comes from the overlay, which helps a Serfling regression too. In the midst of a crisis, no rule
# knows what comes next.
#
# ## Does the projected population help?

# %% tags=["remove-input"]
rows = tables.stored_results("today_five_years")
rows["data"] = rows["data"].map(labels.set_name)
means = rows.groupby(["data", "population"], sort=False)[["error", "covered"]].mean().unstack(sort=False)
means.loc["Mean"] = means.mean()
page.table(means, "The bias in the fifth year's deaths, from origins in 2009–2014, and the coverage, in per cent.", 1)

# %% [markdown]
# It removes most of the bias. The rest is probably the slower fall in mortality of the 2010s, and in Puerto Rico
# the emigration. Cohorts move through age groups of any width, and `benchmarks/population.py` tests that alone.
#
# ## What else is a crisis?

# %% tags=["remove-input"]
found = tables.stored_results("crises_found").set_index("country")
moved = tables.stored_results("crises_moved")
is_found = (moved["found"] > 0).groupby(moved["half"]).sum()
maria = pd.Series(tables.stored_results("outside_maria").iloc[0, 1:], dtype=float)
page.table(
    found, "The spells that wlc.crises lists, with their rough excess. France and Spain are women only.", 0
) + say(
    f"With the calendar set back eleven years, the search alone finds part of the pandemic in {is_found.sum()} of",
    f"{len(moved)} countries, {is_found['reporting']} in the half that chose no limit (`benchmarks/crises.py`).",
    f"One more week of data relabels at most {moved['most relabelled'].max()}.",
    f"For the 24 weeks after Hurricane Maria, wlc.excess gives {interval(maria)} deaths at ages 50 and over.",
    "For all ages and six months, Santos-Burgoa and others (2018) published 1,191 (836 to 1,544) at the census",
    "population, and 2,975 (2,658 to 3,290) allowing for emigration.",
)

# %% [markdown]
# COVID-19's weeks are stated, even where deaths fell. The search finds a tsunami, two hurricanes and Puerto Rico's
# autumn of 2014, and leaves August 2003 and every influenza season to the model.
