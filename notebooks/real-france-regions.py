# %% [markdown]
# # France by region, 1990–2019
#
# These are thirty years of observed weekly deaths of women aged 50 and over, in the twelve mainland regions: the
# paper's own counts, summed over ages. You will see what the model makes of the worst heat wave on record in France,
# and how much of its heat curve rests on that one summer.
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
# All ages are in one group here, so the trend also absorbs the ageing within it. The fit is joint, at the default ψ.

# %% tags=["start-2003"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel)
wlc.plot.totals(fit, ("2002-W40", "2004-W20"))

# %% tags=["remove-input", "start-2003"]
findings.episode(fit, ("2002-W40", "2004-W20"))

# %% [markdown]
# A season alone cannot see the spike, and temperature accounts for most of it. But the fit has seen this summer, so
# that is a description and not a forecast. A heat wave also allows a check that needs no model: compare its deaths with
# those of the same weeks in nearby years.

# %% tags=["remove-input"]
tables.heat_wave(fit)

# %% [markdown]
# The model's count is of the same order as the data's own. It is not the same thing, since nearby years had warm weeks
# too, and the model gives 2003 a level of its own.
#
# ## What is the curve?

# %%
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.relative_risk(fit, "temperature", draws, pooled=True, ages=["all"])

# %% [markdown]
# Most weeks lie on the gentle cold slope, and few on the steep hot one. Where is heat most dangerous?

# %%
heat = fit.relative_risk("temperature", 0.995, draws=draws)
wlc.plot.map(heat, panel, "Risk at the 99.5th percentile, summed over the lags")

# %% tags=["remove-input"]
findings.heat(heat.isel(age=0), panel)

# %% [markdown]
# The map is largely that of August 2003, which struck hardest around Paris. No other summer comes near it, so leaving
# that one year out changes the curves a great deal, and the intervals say so.
#
# ## How many deaths go with heat, cold and influenza?

# %%
yearly = wlc.attributable_deaths(fit, by="year", draws=draws)
wlc.plot.attributable(yearly)

# %% tags=["remove-input"]
findings.attributable(yearly)

# %% [markdown]
# The cold's toll is large because it is measured from the temperature of lowest mortality, which most weeks are under.
# A method that lets each winter differ gives [about a third as much](questions.ipynb). The tall bar for influenza-like
# illness (ILI) in 2009 is a fault of the measure. ILI counts consultations at all ages, and that year's pandemic filled
# surgeries with the young while it spared the old. The model cannot tell one strain from another.
#
# ## The answer
# In an average year, cold weeks go with far more deaths than hot ones, yet the deadliest week of all was a hot one. The
# size of the risk in extreme heat is the story of that one summer, which is why the interval for 2003 reaches down to
# nothing: no other year would have predicted it. [The risk has fallen since](real-spain.ipynb).
