# %% [markdown]
# # France by age, 2000–2020
#
# Observed weekly deaths of women in mainland France, in ten age groups and one region. Nothing here is reconstructed,
# so these age effects are evidence of their own. The fit is joint, on 2000–2019.

# %% tags=["parameters", "hide-input"]
data = "france-national"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, interval, say, tables

chapter = Chapter(data, sex, years, seed, profile)
panel = chapter.panel
fit = cached(wlc.fit)(panel)
draws = wlc.fisher_draws(fit, chapter.n_draws, seed)
whole = chapter.whole
chapter

# %% [markdown]
# ## Who is most at risk from heat and influenza?

# %%
figures.risk_by_age(fit, draws, "FR")

# %% [markdown]
# A higher relative risk falls on a death rate that is already far higher, so the deaths gather at the oldest ages even
# more than the risks do.

# %%
by_age = wlc.attributable_deaths(fit, by="age", draws=draws)
tables.intervals(by_age, panel, "Attributable deaths over 2000–2019, with 95% intervals.")

# %% [markdown]
# ## How large was the excess of 2020?
# We use `plus`, whose intervals allow for shared shocks. The ISO year 2020 has 53 weeks.

# %%
options = {"plus": True, "n_paths": 4 * chapter.n_excess_paths, "seed": seed}
weekly = wlc.excess(fit, whole, by="time", **options)
figures.excess_over_time(weekly, wlc.excess(fit, whole, by="time", cumulative=True, **options))

# %%
tables.excess(wlc.excess(fit, whole, by="age", **options), whole, "Excess deaths in 2020, with 95% intervals.")

# %% [markdown]
# ## Does the answer depend on the influenza series?
# In 2020 that series both caught COVID-19 and lost the usual epidemic. A fit with temperature alone expects an average
# influenza season instead.

# %%
without_ili = wlc.excess(wlc.fit_model(panel, 4), whole, by=[], **options)
say(f"With temperature alone, the excess is {interval(without_ili['excess'])} deaths.")
