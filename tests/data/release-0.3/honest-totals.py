# %% [markdown]
# # Forecasting totals with `plus`
#
# Health agencies and insurers act on totals. The paper's model takes cells to be independent, so their errors cancel in
# a sum, and the total's interval becomes very narrow. But an error in the level is repeated in every cell, and real
# shocks reach all ages and regions together. `plus` is wlc's own forecaster, which allows for both. You will learn its
# three parts, and how to test whether it helps.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
weeks_ahead = 8  # How many weeks a short-range forecast runs.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=7).open()
chapter

# %% [markdown]
# ## What does `plus` change?
# It starts from the joint fit, and keeps its drivers' terms $f$:
#
# $$
# \begin{aligned}
# \log\mu^{+} ={} &\alpha + \text{level} + \gamma_x\tilde\lambda_{w,r} + \textstyle\sum a_x f \\
# &+ \tilde\gamma_x\,(u_s + v_{s,r}) + z_{s,x} .
# \end{aligned}
# $$ (eq-plus)
#
# **The level** is the mean of two forecasts. One is Lee-Carter's. The other is each age's own national trend $n$, from
# its recent level, with each region's recent gap. Its slope $b$ shrinks by a tenth a year, since no fall goes on for
# ever. At $h$ years ahead,
#
# $$
# \begin{aligned}
# \text{level} ={} &\tfrac12\,\beta_x\kappa_r + \tfrac12\,(n_x + \text{gap}_{x,r}) \\
# &- b_x \textstyle\sum_{j \le h} (1 - 0.9^j) .
# \end{aligned}
# $$ (eq-level)
#
# **The season** $\tilde\lambda$ is $\lambda$ smoothed over neighbouring weeks, and the regions' departures from it more
# so.
#
# **The shocks** come in three layers: $u$ is national, $v$ regional and $z$ by age. Each is an AR(1) plus white noise,
# matched to the fit's residuals, plus the level's own error, which grows with the horizon. The first two vary in size
# with the season, and weigh on the ages as the season does ($\tilde\gamma$). What they explain is taken out of the
# dispersion. Simulated drivers also keep to the calendar, where the paper's slip by a week every 5.6 years. Simulated
# influenza stops at twice its record, or one freak epidemic would outweigh all the other paths.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
last = train_end or wlc.default_train_end(panel)
fit = wlc.fit(panel.until(last), psi=psi)
people = 52.18 * wlc.predict(fit, until=panel.years[1], plus=True).exposure if panel.has_population else None
forecasts = {name: wlc.predict(fit, panel, population=people, plus=name == "plus") for name in ("Model 6", "plus")}
wlc.plot.forecast(forecasts, panel, sizes.paths, seed)

# %% tags=["remove-input"]
findings.coverage(forecasts, panel, sizes.paths, seed)

# %% [markdown]
# Both were told the drivers of the held-out years, but not their population. Misses on one side only point to an error
# in the level, repeated every week. Misses on both sides mean that the interval is too narrow.
#
# ## What about the next few weeks?
# Shocks last, so this week's surprise says something about the next. Give `plus` an `origin`, and it learns from the 78
# weeks of deaths up to then, without a new fit. The layers are Gaussian, so this is only linear algebra. It takes the
# counts as final.

# %%
soon = wlc.predict(fit, panel, origin=f"{last + 1}-W04", weeks=weeks_ahead, plus=True)
wlc.plot.forecast(soon, panel, sizes.paths, seed, weeks_before=12)

# %% [markdown]
# The forecast starts near the latest counts, and returns to the usual season as the shock fades.
#
# ## Is a difference more than luck?
# One split can flatter a model, so `wlc.evaluate` refits at several *origins*, and forecasts from each. It adds two
# baselines that agencies use: the mean of the same week in the last five years, and a regression on a trend and
# harmonics after {cite:t}`serfling1963`. `wlc.compare` gives each change in CRPS an interval, by resampling half-year
# blocks of weeks, because neighbouring errors are alike. Here we forecast two years from each of two origins, with a
# projected population.

# %%
scores = wlc.evaluate(panel, [last - 1, last], years_ahead=2, n_paths=min(sizes.paths, 1000), seed=seed, psi=psi)
compared = wlc.compare(scores, reference=6)
compared.loc["week"]

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
findings.plus_gain(compared.loc["week"])

# %% [markdown]
# `plus` can gain in two ways: through its level and season on any data, and through its shocks only where there are
# some. A simulation from the paper's model has none. [Forecasts on real data](real-forecasts.ipynb) is the test that
# counts, and shows where its intervals still fall short.
