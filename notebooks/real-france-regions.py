# %% [markdown]
# # France by region, 1990–2019
#
# Thirty years of observed weekly deaths of women aged 50 and over, in the twelve mainland regions. Nothing here is
# reconstructed, but all ages are in one group, so the trend also absorbs the ageing within it. The fit is joint, at the
# default ψ.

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
fit = cached(wlc.fit)(panel)
draws = wlc.fisher_draws(fit, chapter.n_draws, seed)
chapter

# %% [markdown]
# ## Can temperature account for August 2003?

# %%
figures.episode(fit, ("2002-W40", "2004-W20"), "The heat wave of August 2003, between two winters")

# %% [markdown]
# The fit has seen this summer, and no other comes near it. So the top of each region's heat curve rests on these few
# weeks, and says what 2003 did. France has had a heat-wave plan since then, and the model has no way to let the curve
# change.

# %%
tables.heat_wave(fit)

# %% [markdown]
# ## Which winters did influenza make?

# %%
winter = wlc.severest_season(panel)
figures.episode(fit, winter, f"The winter with the most influenza-like illness, {winter[0][:4]}–{winter[1][:4]}")

# %% [markdown]
# ILI counts consultations at all ages, while the deaths are of the old. A strain that spares them, or one that singles
# them out, is invisible to the model. The cold's toll below is large because it is measured from the temperature of
# lowest mortality, which most weeks of the year are under.

# %%
figures.attributable_by_year(wlc.attributable_deaths(fit, by="year", draws=draws))

# %% [markdown]
# ## Where is heat most dangerous?

# %%
figures.heat_map(fit, panel.ages[0])

# %% [markdown]
# ## Do the drivers help to forecast?
# Fitted to 1990–2014, with the drivers of 2015–2019 as observed:

# %%
scores = cached(wlc.backtest)(panel, 2014, n_paths=chapter.n_paths, seed=seed)
tables.overall_scores(scores, "Scores for a region's weekly deaths in 2015–2019.")
