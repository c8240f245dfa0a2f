# %% [markdown]
# # Honest totals
#
# Health agencies and insurers act on totals. The paper's model takes cells to be independent, so their errors cancel in
# a sum, and the total's interval becomes very narrow. Real shocks reach all ages and regions together, and last for
# weeks. The `plus` forecaster allows for them.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
weeks_ahead = 8  # How many weeks a short-range forecast runs.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=7)
panel = chapter.panel
train_end = chapter.train_end(train_end)
chapter

# %% [markdown]
# ## Does this data need it?

# %%
fit = cached(wlc.fit)(panel.until(train_end), psi=psi)
tables.weekly_totals(fit)

# %% [markdown]
# The embedded simulation has no shared shocks, so there `plus` has little to gain. [Forecasts on real
# data](real-forecasts.ipynb) is the test that counts.
#
# ## What does `plus` change?
# It starts from the joint fit, and adds three layers of shocks to the log rate:
#
# $$
# \log\mu^{+}_{x,s,r} = \log\tilde\mu_{x,s,r} + \tilde\gamma_x\,(u_s + v_{s,r}) + z_{s,x} .
# $$ (eq-plus)
#
# - **Shocks.** $u$ is national, $v$ regional and $z$ by age. Each is an AR(1) plus white noise, matched to the fit's
#   residuals; $u$ and $v$ vary in size with the season, and weigh on the ages as the season does ($\tilde\gamma$). What
#   they explain is taken out of the negative binomial's dispersion.
# - **The level** in $\tilde\mu$ is the mean of Lee-Carter's and of each age's own national trend, and its slope shrinks
#   by a tenth each year. Its error, which grows with the horizon, is part of each layer.
# - **The season** is smoothed over neighbouring weeks, and the regions' departures from it more so.
# - **The drivers' parameters** are drawn afresh for each path, and simulated drivers keep to the calendar.
#
# The layers are Gaussian, so conditioning them on the latest 78 weeks of deaths is a matter of linear algebra.

# %%
forecasts = {"Model 6": wlc.predict(fit, panel), "plus": wlc.predict(fit, panel, plus=True)}
caption = "Weekly totals in the held-out years, with observed drivers and 95% intervals."
figures.forecast_totals(forecasts, panel, chapter.n_paths, seed, caption)

# %% [markdown]
# ## What about the next few weeks?
# Give `plus` an `origin`, and it learns from the deaths up to that week without a new fit. Take the counts as final:
# wlc does not correct for late registration.

# %%
soon = wlc.predict(fit, panel, origin=f"{train_end + 1}-W04", weeks=weeks_ahead, plus=True)
figures.forecast_totals({"plus": soon}, panel, chapter.n_paths, seed, "A short-range forecast.", weeks_before=12)

# %% [markdown]
# ## Is a difference more than luck?
# One split can flatter a model, so `wlc.evaluate` refits at several origins. It adds two baselines that agencies use:
# the mean of the same week in the last five years, and a regression on a trend and harmonics after
# {cite:t}`serfling1963`. `wlc.compare` resamples half-year blocks of weeks, because neighbouring errors are alike.

# %%
options = {"years_ahead": 2, "n_paths": min(chapter.n_paths, 1000), "seed": seed, "psi": psi}
scores = cached(wlc.evaluate)(panel, [train_end - 1, train_end], **options, **chapter.workers)
tables.comparison(wlc.compare(scores, reference=6), "CRPS up to two years ahead, and its change from Model 6.")
