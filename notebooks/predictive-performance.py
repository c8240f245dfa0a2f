# %% [markdown]
# # Predictive performance
#
# Which parts of the model earn their place? We fit on the early years, forecast the rest, and score the forecasts.
# Nothing from the held-out years informs a fit: not ψ, not a knot, not an ILI threshold.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
models = None  # The models to score, from 1 to 6 and "plus"; None means those of the paper that apply.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, say, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler).require(years=6)
panel = chapter.panel
train_end = chapter.train_end(train_end)
trained = cached(wlc.fit)(panel.until(train_end), psi=psi, method=method, **chapter.workers)
chapter

# %% [markdown]
# ## Which models compete?
#
# | Model | Trend | Season | Drivers |
# |---|---|---|---|
# | 1 | by region | none | none |
# | 2 | national | national | none |
# | 3 | by region | by region | none |
# | 4 | by region | by region | temperature |
# | 5 | by region | by region | ILI |
# | 6 | by region | by region | both, or whichever the data has |
#
# A model with drivers is scored twice. *Observed* drivers (obs.) test the mortality model alone. *Simulated* ones
# (sim.) test what could really have been known in advance. A model that the data cannot tell from another is left out.

# %%
options = {"n_paths": chapter.n_paths, "seed": seed, "psi": trained.psi, "method": method}
scores = cached(wlc.backtest)(panel, train_end, models, ["observed", "simulated"], **options, **chapter.workers)
say(f"The models are fitted to {panel.years[0]}–{train_end}, and scored on {train_end + 1}–{panel.years[1]}.")

# %% [markdown]
# ## How far off is the central forecast?
# Errors are in deaths per cell, so the ages with most deaths weigh most. Bold marks the best in each row.

# %%
tables.score_tables(scores, panel, "rmse", "mae")

# %% [markdown]
# ## How good is the whole distribution?
# Two proper scores {cite:p}`gneiting2007` judge a forecast with distribution function $F$ and probabilities $p$ by the
# count $d$ that followed. Lower is better.
#
# $$
# \mathrm{CRPS} = \int \big(F(z) - \mathbf 1\{d \le z\}\big)^2\,dz, \qquad \mathrm{LogS} = -\log p(d) .
# $$ (eq-scores)

# %%
tables.score_tables(scores, panel, "crps", "log_score")

# %% [markdown]
# ## Do the intervals hold what they claim?
# Small counts often fall exactly on an end of their interval, so it matters whether the ends count as inside. We show
# both. The interval score adds to the width 40 times the distance of any miss.

# %%
tables.score_tables(scores, panel, "coverage", "coverage_strict", "interval_score")

# %% [markdown]
# The randomised probability integral transform {cite:p}`czado2009` has no such trouble with ties.

# %%
forecast = wlc.predict(trained, panel, covariates="simulated")
cells = wlc.score(forecast, panel, "cell", chapter.n_paths, seed)
totals = wlc.score(forecast, panel, "week", chapter.n_paths, seed)
figures.pit_histograms({"Cells": cells, "Weekly totals": totals})

# %% [markdown]
# ## Where does the uncertainty come from?
# Part of an interval's width comes from not knowing the trend and the drivers. The rest is chance in the counts, which
# no better model can remove.

# %%
tables.score_tables(scores, panel, "process_share")

# %% [markdown]
# ## What does the forecast look like?

# %%
caption = "Figure 13. The full model's forecast of the held-out years, with simulated drivers."
figures.forecast_rates(forecast, panel, chapter.regions, chapter.ages, chapter.n_paths, seed, caption)
