# %% [markdown]
# # France by age, 2000–2020
#
# These are observed weekly deaths of women in mainland France, in ten age groups and one region. They test the paper's
# claim that the old are most at risk, and give the excess of 2020. `wlc fetch france-national` gets the data, for both
# sexes.

# %% tags=["parameters", "hide-input"]
data = "france-national"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, interval, say

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## Who is most at risk from heat and influenza?
# This is the plus fit of 2000–2019.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, plus=True)
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.risk_by_age(fit, draws)

# %% tags=["remove-input"]
findings.by_age(fit, draws)

# %% [markdown]
# Both estimates rise with age, but heat's rests on 2003, and its interval allows for no effect at any age.
# A higher relative risk also falls on a death rate that is already far higher, so the
# deaths gather at the oldest ages even more than the risks do.

# %%
wlc.plot.attributable(wlc.attributable_deaths(fit, by="age", draws=draws, unit="rate"))

# %% [markdown]
# Per 100,000 people a year, each cause is a matter for the very old almost alone.
#
# ## How large was the excess of 2020?
# The ISO year 2020 has 53 weeks.

# %%
whole = wlc.load(data, sex)
options = {"plus": True, "n_paths": max(sizes.excess_paths, 1000), "seed": seed}
weekly = wlc.excess(fit, whole, by="time", **options)
wlc.plot.excess(weekly)

# %% tags=["remove-input"]
findings.excess(weekly, wlc.excess(fit, whole, by="time", cumulative=True, **options))

# %% [markdown]
# The two waves, of spring and autumn, stand clear of zero.
#
# ## Does the answer depend on the influenza series?
# In 2020 that series both caught COVID-19 and lost the usual epidemic. A fit with temperature alone expects an average
# influenza season instead.

# %%
without_ili = wlc.excess(wlc.fit(panel, ["temperature"], plus=True), whole, by=[], **options)

# %% tags=["remove-input"]
say(f"With temperature alone, the excess is {interval(without_ili['excess'])} deaths.")

# %% [markdown]
# ## The answer
# The estimated risks of heat and influenza rise with age, as the paper says; [the verdict](scorecard.ipynb) tests how
# firmly. The excess of 2020 is plain under either baseline, and the choice between them moves it by less than its
# interval.
