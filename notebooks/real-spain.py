# %% [markdown]
# # Spain, 2002–2020
#
# Does the model travel? These are observed weekly deaths of women aged 50 and over, in 16 regions and nine age groups.
# There is no influenza series, the Balearic Islands have no neighbour, and small regions have many weeks with no death.
# The fit is joint, on 2002–2019, with the same settings as for France.

# %% tags=["parameters", "hide-input"]
data = "spain"  # The data set that this page is about.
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
fit = cached(wlc.fit)(panel)
draws = wlc.fisher_draws(fit, chapter.n_draws, seed)
whole = chapter.whole
chapter

# %% [markdown]
# ## What do heat and cold do in a warmer country?
# With no ILI term, the cold side of each curve also carries whatever influenza goes with cold weeks.

# %%
figures.overall_risk(fit, draws, chapter.regions, chapter.ages, name="")

# %% [markdown]
# ## Is the same temperature comfortable everywhere?

# %%
tables.minimum_mortality(fit, draws, panel.ages[-1])

# %%
figures.heat_map(fit, panel.ages[-1])

# %% [markdown]
# ## What does the model miss without influenza?

# %%
figures.episode(fit, ("2014-W27", "2017-W26"), "Three winters")

# %%
tables.weekly_totals(fit)

# %% [markdown]
# ## Where did 2020 strike?
# The counts for 2020 are provisional, and lack week 53. The intervals are those of `plus`.

# %%
options = {"plus": True, "n_paths": 4 * chapter.n_excess_paths, "seed": seed}
weekly = wlc.excess(fit, whole, by="time", **options)
figures.excess_over_time(weekly, wlc.excess(fit, whole, by="time", cumulative=True, **options))

# %%
tables.excess(wlc.excess(fit, whole, by="region", **options), whole, "Excess deaths in 2020, with 95% intervals.")
