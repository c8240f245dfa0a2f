# %% [markdown]
# # France by region, 1990–2019
#
# These are thirty years of observed weekly deaths of women aged 50 and over, in the twelve mainland regions: the
# paper's own counts, summed over ages. They hold the worst heat wave on record in France.
#
# These counts were read from the paper's Figure 2. [`wlc fetch france`](../book/official-sources.md) is written to
# rebuild them by age.

# %% tags=["parameters", "hide-input"]
data = "france-totals"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, tables

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## Can temperature account for August 2003?
# All ages are in one group here, so the trend also absorbs the ageing within it. First comes the paper's fit.

# %% tags=["start-2003"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
papers = wlc.fit(panel)
wlc.plot.totals(papers, ("2002-W40", "2004-W20"))

# %% tags=["remove-input", "start-2003"]
findings.episode(papers, ("2002-W40", "2004-W20"))

# %% [markdown]
# A season alone cannot see the spike. The fit has seen this summer, so this is no forecast. We check it, and the plus
# fit, against the same weeks in nearby years.

# %%
fit = wlc.fit(panel, plus=True)

# %% tags=["remove-input"]
tables.heat_wave(papers, fit)

# %% [markdown]
# Here the plus fit loses. It takes much of an event that strikes the whole country for a shared shock, and its curves
# describe the usual heat wave. The rest of this page uses it.
#
# ## What is the curve?

# %%
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.relative_risk(fit, "temperature", draws, pooled=True, ages=["all"])

# %% [markdown]
# Most days lie on the gentle cold slope, and few on the steep hot one. Where is heat most dangerous?

# %%
heat = fit.relative_risk("temperature", 0.995, draws=draws)
wlc.plot.map(heat, panel, "Risk at the 99.5th percentile of days, summed over the lags")

# %% tags=["remove-input"]
findings.heat(heat.isel(age=0), panel)

# %% [markdown]
# August 2003 struck hardest around Paris.
#
# ## How many deaths go with heat, cold and influenza?

# %%
yearly = wlc.attributable_deaths(fit, by="year", draws=draws)
wlc.plot.attributable(yearly)

# %% tags=["remove-input"]
findings.attributable(yearly)

# %% [markdown]
# The cold's toll is large because most days are under the temperature of lowest mortality. It [depends on how the
# season is controlled](real-spain.ipynb). Influenza-like illness (ILI) is counted against a winter with no epidemic.
# Its tall bar in 2009 is a fault of the measure: that pandemic filled surgeries with the young while it spared the old.
#
# ## The answer
# In an average year, far more deaths go with cold than with heat, yet the deadliest week of all was a hot one. Count
# such a disaster as an excess: no fitted curve gives its whole toll. [The risk has fallen since](real-spain.ipynb).
