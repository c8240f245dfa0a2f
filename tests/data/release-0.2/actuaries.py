# %% [markdown]
# # For actuaries
#
# The paper offers its model for pricing short- and medium-term products. This chapter turns one forecast into a life
# table, the value of an annuity, and a portfolio's one-in-200 year. All use [`plus`](honest-totals.ipynb), with
# simulated weather and influenza.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
lives = None  # A CSV file of region, age, lives and sum_insured; None means an invented portfolio.
age = 65  # The annuitant's age; a younger one than the data has is raised to its first age.
term = 5  # The annuity's years, and the forecast's.
interest = 0.02  # The yearly rate of interest.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.

# %% tags=["remove-input"]
from wlc.report import Chapter, findings, interval, say

chapter = Chapter(data, sex, years, seed, profile).require(years=6, population=True).open()
chapter

# %% [markdown]
# ## What will the death rates be?
# Each path of the forecast gives a rate for every year and age group. Their spread is the *systematic* risk, which no
# number of policies diversifies away.

# %%
import pandas as pd

import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
forecast = wlc.predict(fit, until=panel.years[1] + term, plus=True)
rates = forecast.rates(by=["year", "age"], n_paths=sizes.paths, seed=seed)
wlc.table(1000 * rates.isel(year=-1))

# %% [markdown]
# These are deaths per 1,000 person-years in the forecast's last year, with 95% intervals.
#
# ## What is the life table?
# Pricing needs single ages, and an end to the table. wlc draws a broken line through the groups' log rates, and lets it
# rise past the last group to a plateau. The line is set so that each group keeps its rate, given that a growing
# population has more people at the young end of each group. Taking an open group's rate as constant would overstate its
# life expectancy by years.

# %%
life = wlc.life_table(forecast, sizes.paths, seed, single_ages=True)
wlc.plot.life_table(life)

# %% tags=["remove-input"]
findings.life(life, age)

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
say(f"It is worth {interval(value, 3)}, where payments certain would be worth {certain:.3f}.")

# %% [markdown]
# The interval is narrow, because over a few years the doubt about mortality is small beside the payments.
#
# ## How bad is a portfolio's one-in-200 year?
# `wlc.portfolio` takes a table of lives by region and age, each with a sum insured. The lives age and die along each
# path, so the result holds both the systematic risk and chance. The *value at risk* is the 99.5% quantile, and the
# *expected shortfall* is the mean of the years beyond it.

# %%
invented = {
    "region": panel.regions.codes,
    "age": panel.ages[len(panel.ages) // 2],
    "lives": 5000,
    "sum_insured": 10_000,
}
insured = pd.read_csv(lives, dtype={"region": str}) if lives else pd.DataFrame(invented)
next_year = wlc.predict(fit, until=panel.years[1] + 1, plus=True)
risk = wlc.portfolio(next_year, insured, n_paths=max(sizes.paths, 1000), seed=seed)
wlc.plot.portfolio(risk)

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
findings.portfolio(risk)

# %% [markdown]
# Three limits matter. The paths hold only what the fitted years have shown, and so no new pandemic: this is not a
# catastrophe charge. Insured people are usually healthier than the population whose rates these are. And the model is
# for up to about ten years, so it cannot value a life annuity. [Forecasts on real data](real-forecasts.ipynb) compares
# it with Li-Lee.
#
# ## Exercises
# 1. Make the portfolio a hundred times larger. Does the value at risk fall to the mean, as a share?

# %% tags=["hide-cell"]
larger = wlc.portfolio(next_year, insured.assign(lives=100 * insured.get("lives", 1)), n_paths=1000, seed=seed)
# It does not: chance shrinks, and the systematic risk stays.
wlc.table((larger["value_at_risk"] / larger["mean"]).rename("ratio to the mean"))

# %% [markdown]
# 2. How many more of these lives would die in a year in which the first driver was two units higher?

# %% tags=["hide-cell"]
shift = dict.fromkeys(fit.drivers[:1], 2)
wlc.table(
    wlc.scenario(fit, shift=shift, lives=insured, draws=wlc.robust_draws(fit, sizes.draws, seed))
) if shift else None

# %% [markdown]
# [For epidemiologists](questions.ipynb) says more about scenarios.
