# %% [markdown]
# # Predictive performance
#
# Which parts of the model earn their place? We fit on the early years, forecast the rest, and score the forecasts: a
# *backtest*. You will learn the scores, and why it matters whether a model is told the weather. This chapter rebuilds
# the paper's Tables 3 to 6, so it fits as the paper does, in two rounds.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
models = None  # The models to score, from 1 to 6 and "plus"; None means those of the paper that apply.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method, which this chapter compares with; or "joint".
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, labels, page, say

chapter = (
    Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
    .require(years=6)
    .open()
)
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
# A model with drivers is scored twice. *Observed* drivers (obs.) tell it the weather and influenza that really came,
# and so test the mortality model alone. *Simulated* ones (sim.) test what could have been known in advance. A model
# that the data cannot tell from another is left out.
#
# Nothing from the held-out years informs a fit: not ψ, not a knot, not an ILI threshold. As in the paper, each model is
# given the population that followed.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
last = train_end or wlc.default_train_end(panel)
trained = wlc.fit(panel.until(last), psi=psi, method=method)
options = {"n_paths": sizes.paths, "seed": seed, "psi": trained.psi, "method": method}
scores = wlc.backtest(panel, last, models, ["observed", "simulated"], **options)

# %% tags=["remove-input"]
say(f"The models are fitted to {panel.years[0]}–{last}, and scored on {last + 1}–{panel.years[1]}.")

# %% [markdown]
# ## Which model scores best?
# The root mean squared error (RMSE) and the mean absolute error (MAE) judge the central forecast. Two *proper* scores
# {cite:p}`gneiting2007`, which cannot be improved by hedging, judge a distribution function $F$ with probabilities $p$
# by the count $d$ that followed:
#
# $$
# \begin{aligned}
# \mathrm{CRPS} &= \int \big(F(z) - \mathbf 1\{d \le z\}\big)^2\,dz, \\
# \mathrm{LogS} &= -\log p(d) .
# \end{aligned}
# $$ (eq-scores)
#
# The continuous ranked probability score (CRPS) is in deaths, and for a forecast with no spread it is the absolute
# error. The log score punishes surprises harder. The interval score is the interval's width, plus 40 times any miss.
# For all, lower is better.

# %% tags=["remove-input"]
from wlc.plot import style

suffixes = {"none": "", "observed": ", obs.", "simulated": ", sim."}
named = scores.assign(model=scores["model"].map(labels.model_name) + scores["covariates"].map(suffixes))
overall = named.query("age == 'Overall'").pivot_table("value", "model", "score", sort=False)
with style.looks():
    axes = style.grid(1, 4, 0.6 + 0.22 * len(overall), sharey=True)
    for ax, score in zip(axes[0], ["rmse", "crps", "log_score", "interval_score"]):
        ax.barh(overall.index, 100 * (overall[score] / overall[score].min() - 1), color=style.BLUE)
        ax.set(title=labels.score_name(score), xlabel="Above the best (%)")
    axes[0, 0].invert_yaxis()
    chart = page.figure(style.finish(axes, "Each model's scores over all cells, against the best model's."))
link = page.csv_link(scores.round(4), "scores")
covered = overall["coverage"]
noise = 1 - overall["process_share"]
(
    chart
    + page.Shown(f"<p>The paper's Table 3, Table 4, Table 5 and Table 6: {link}.</p>", "[CSV] Table 3 to Table 6")
    + say(
        f"The 95% prediction intervals cover {covered.min():.0%} to {covered.max():.0%} of the cells.",
        f"Of their width, {noise.min():.0%} to {noise.max():.0%} is chance in the counts, which no model can remove.",
    )
)

# %% [markdown]
# ## Are the forecasts calibrated?
# Small counts often fall on an end of their interval, which blurs its coverage. The randomised probability integral
# transform, or PIT {cite:p}`czado2009`, has no trouble with ties. It is the share of the forecast that lay below the
# count.

# %%
forecast = wlc.predict(trained, panel, covariates="simulated")
levels = {"Cells": "cell", "Weekly totals": "week"}
wlc.plot.pit({title: wlc.score(forecast, panel, levels[title], sizes.paths, seed) for title in levels})

# %% [markdown]
# Cells and totals can tell different stories. Chance hides most faults in a single cell, and cancels in a total, where
# a wrong trend or a shared shock stands out.
#
# ## What does the forecast look like?
# This is the full model's forecast of the held-out years, with simulated drivers.

# %% tags=["paper-figure-13"]
wlc.plot.forecast_rates(forecast, panel, regions, panel.ages[-1:], sizes.paths, seed)

# %% [markdown]
# The band follows the season but cannot place any one epidemic, so look for the winters in which the grey line leaves
# it.
#
# ## The answer

# %% tags=["remove-input"]
findings.drivers_gain(scores)

# %% [markdown]
# Drivers may explain a past peak, but years ahead nobody knows when a peak will come. One split of one data set can
# mislead, so [forecasts on real data](real-forecasts.ipynb) repeats the test from several years in three countries.
#
