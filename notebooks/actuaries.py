# %% [markdown]
# # For actuaries
#
# The paper offers its model for pricing short- and medium-term products. This chapter goes from the data's last week to
# a life table, an annuity, and the one-in-200 year of a book of lives.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
lives = None  # A file of lives, as `wlc.portfolio` reads it; None means an invented portfolio.
age = 65  # The annuitant's age; a younger one than the data has is raised to its first age.
term = 5  # The annuity's years, and the forecast's.
interest = 0.02  # The yearly rate of interest.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, interval, page, say, tables

chapter = Chapter(data, sex, years or (None, None), seed, profile).require(years=6, population=True, ages=True).open()
chapter

# %% [markdown]
# ## What is the life table?
# `wlc.life_table` takes a fit, for its own years, or a forecast. Here is the last fitted year: `m` is the death rate,
# `q` the chance of dying within the group, `l` the survivors, `d` the deaths and `e` the life expectancy.

# %%
import pandas as pd

import wlc

panel = wlc.load(data, sex, years)
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
past = wlc.life_table(fit, sizes.paths, seed)
# Caption: The life table of all regions together.
past.query("region == 'all' and year == year.max()").set_index("age")[["m", "q", "l", "d", "e"]]

# %% [markdown]
# Pricing needs single ages, and an end to the table. wlc draws a broken line through the logits of the groups' rates,
# and on to a rate of 0.8 at age 110. The line is set so that each group keeps its rate, given that a growing
# population has more people at the young end of each group. Ages within too wide a group are left out.

# %%
forecast = wlc.predict(fit, until=panel.years[1] + term, plus=True)
life = wlc.life_table(forecast, sizes.paths, seed, single_ages=True)
wlc.plot.life_table(life)

# %% tags=["remove-input"]
checks = tables.stored_results("uses_life")
with page.unstamped():
    checked = say(
        "From observed deaths in four age groups, life expectancy at 65 in Hungary, Latvia and Switzerland comes",
        f"within {(checks['wlc'] - checks['published']).abs().max():.1f} years of the OECD's",
        "published figures for 2019.",
    )
findings.life(life, age) + checked

# %% [markdown]
# This is a *period* table: it applies one year's rates to all ages. The ages beyond the start of the last group are
# extrapolated.
#
# ## What is an annuity worth?
# An annuitant grows older as the years pass, so we follow a cohort through each path. With $v$ the discount factor and
# $m$ the rates, 1 paid at the end of each of $n$ years is worth
#
# $$
# \sum_{k=1}^{n} v^k \exp\Big(-\sum_{j<k} m_{x+j,\,t+j}\Big) .
# $$ (eq-annuity)

# %%
value = wlc.annuity(forecast, max(age, life["age"].min()), term, interest, n_paths=sizes.paths, seed=seed)

# %% tags=["remove-input"]
certain = sum((1 + interest) ** -k for k in range(1, term + 1))
say(
    f"From age {max(age, life['age'].min())}, for {term} years at {100 * interest:g}%,",
    f"it is worth {interval(value, 3)}, and payments certain {certain:.3f}.",
)

# %% [markdown]
# The interval is narrow, because over a few years the uncertainty of mortality is small beside the payments.
#
# ## How bad is a portfolio's one-in-200 year?
# `wlc.portfolio` takes insured lives or annuitants, in any age bands, and a forecast for each sex. The sexes' paths
# move together as their deaths did. The result holds chance, and the *systematic* risk that no number of policies
# diversifies away. The *value at risk* is the 99.5% quantile, and the *expected shortfall* is the mean of the years
# beyond it. Both tails are given, as annuities cost most when deaths are fewest.

# %% tags=["remove-input"]
sexes = chapter.sexes

# %%
# `sexes` is ["female", "male"] if the data has both.
panels = {each: wlc.load(data, each, years) for each in sexes}
fits = {each: wlc.fit(panels[each], psi=psi) for each in panels}
next_year = {each: wlc.predict(fits[each], until=panel.years[1] + 1, plus=True) for each in fits}
bands = ["65-74", "75-84"] if len(panel.ages) > 1 else panel.ages
invented = pd.MultiIndex.from_product([sexes, bands], names=["gender", "band"]).to_frame(index=False)
insured = lives or invented.assign(policies=30_000, cover=10_000)
titles = {"cover": "sum_insured"}
risk = wlc.portfolio(next_year, insured, n_paths=max(sizes.paths, 1000), seed=seed, columns=titles)
wlc.plot.portfolio(risk)

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
books = tables.stored_results("uses_portfolio")
with page.unstamped():
    tested = say(
        "In a rolling backtest on the observed deaths of the Netherlands and Germany, a mixed book's",
        f"95% interval covered {books['covered'].sum() / 100:.0f} of {len(books)} years,",
        f"and its mean erred by {books['error'].abs().mean():.1f}%. It skips 2020–2022, whose pandemic no path holds.",
    )
findings.portfolio(risk) + tested

# %% [markdown]
# Three limits matter. The paths hold only what the fitted years have shown, and so no new pandemic: this is not a
# catastrophe charge. Insured people are usually healthier than the population whose rates these are. And the model is
# for up to about ten years, so a yearly model must take over for life annuities.
#
# ## Exercises
# 1. Make the invented portfolio a hundred times larger. Does the value at risk fall to the mean, as a share?

# %% tags=["hide-cell"]
larger = wlc.portfolio(next_year, invented.assign(lives=3_000_000, sum_insured=10_000), n_paths=1000, seed=seed)
# It does not: chance shrinks, and the systematic risk stays.
wlc.table((larger["value_at_risk"] / larger["mean"]).rename("ratio to the mean"))

# %% [markdown]
# [Since the pandemic](real-today.ipynb) tests `plus` on observed deaths.
