# %% [markdown]
# # Can the intervals be trusted?
#
# A 95% confidence interval should miss the truth one time in twenty. On real data nobody knows the truth, but we can
# make up a driver whose true effect is none, and count how often an interval finds one. You will see the paper's
# intervals fail this test, learn what passes it, and see how the plus fit makes honest intervals narrower.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
n_shifts = 2  # How many placebos to try on this data; more give a steadier share.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, evidence, findings

chapter = (
    Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=4, driver=True).open()
)
chapter

# %% [markdown]
# ## Three kinds of interval
# - **The information** (`wlc.fisher_draws`) reads the uncertainty off the curvature of the log-likelihood.
# - **The bootstrap** (`wlc.bootstrap`) is the paper's. It draws new deaths from the fit, and fits them again
#   {cite:p}`brouhns2005`.
# - **Robust draws** (`wlc.robust_draws`) fit the real deaths again, leaving out one year at a time.
#
# The first two take every cell as independent. But a bad winter is bad at all ages, in all regions, and for weeks on
# end, so ten ages in twelve regions hold far less than 120 times the evidence of one series. The third assumes only
# that years are independent. With $y_g$ a result without year $g$ of $G$, this *jackknife* takes its variance to be
#
# $$
# \frac{G-1}{G} \sum_g (y_g - \bar y)^2 ,
# $$ (eq-jackknife)
#
# for Student's law with $G-1$ degrees of freedom. Years run from spring to spring, and a part counts for its share.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
draws

# %% [markdown]
# A note here names any year that carries a curve by itself, as 2003 does for heat in France. The interval is then
# wide, and rightly so: the estimate is the story of one summer.
#
# ## What does a placebo show on this data?
# Our placebo is the temperature's departure from its seasonal mean, moved by a whole number of years. It looks like
# weather in every way, but this week's deaths cannot depend on it. We add it to the model, and test its risk at the
# 5th and 95th percentiles in each region. The quick profile takes the last ten years.

# %%
recent = panel.select((panel.years[1] - 9, panel.years[1])) if profile == "quick" else panel
placebo = wlc.placebo_test(wlc.fit(recent, psi=psi), n_shifts, seed=seed)
# Caption: How often each kind of interval finds an effect of the placebo.
placebo

# %% tags=["remove-input"]
findings.placebo(placebo)

# %% [markdown]
# A share near 0.05 is sound, though a few placebos measure it poorly. Only independent cells suit all three kinds.
#
# ## What does it show on observed deaths?
# These stored results use up to 16 placebos on each data set, with the years to 2019 (`benchmarks/placebo.py`).

# %% tags=["remove-input"]
evidence.placebo()

# %% [markdown]
# ## Can honest intervals be narrower?
# The jackknife measures the shared errors, but the fit still suffers from them. `plus=True` puts them in the model. In
# week $t$, a shock $u_t$ raises the deaths at age $x$ by the share $g_x u_t$ in every region. It is an ARMA(1, 1)
# series whose size follows the season. The curves are then learnt from what a slow, national wave cannot imitate:
# quick changes, and differences between regions. Results come with the jackknife unasked. The simulation has no shock
# to gain from, so the evidence below is from observed deaths (`benchmarks/placebo.py`).

# %%
plus = wlc.fit(recent, psi=psi, plus=True)
# Caption: The plus fit's pooled risk at the 99th percentile.
wlc.table(plus.relative_risk(plus.drivers[0], 0.99, pooled=True).sel(age=["all"]))

# %% tags=["remove-input"]
evidence.plus_fit()

# %% [markdown]
# There is a price. The shock also takes part of a disaster that strikes every region at once, so plus ascribes fewer
# deaths to France's heat wave of 2003 than the paper's model does, and both fall short of the excess.
#
# ## Do they cover a known truth?
# A placebo checks only an effect of zero. So we also drew 150 data sets of four regions, five ages and ten years from a
# known model, and counted the intervals that held its true risks (`benchmarks/coverage_study.py`). Near 95%, standard
# errors are under two points.

# %% tags=["remove-input"]
evidence.coverage()

# %% [markdown]
# Two rounds leave part of the drivers' effect in the season. A bootstrap by the same method does so a second time,
# which moves its interval further from the truth, and sometimes off its own estimate.
#
# The study is kind to the penalty, because its true curves are alike in neighbouring regions. Where one region really
# differs, smoothing biases its risk, and no interval here shows that. Nor do they cover a wrong basis or a missing
# driver.
#
# ## The answer
# Fit with `plus=True`, and quote its robust intervals. The other kinds find effects that are not there. The jackknife
# needs years: under eight, wlc warns, and under three it refuses.
#
# ## Exercises
# 1. How wide is the robust interval against the information's, for the pooled risk of a very hot week?

# %% tags=["hide-cell"]
kinds = {"robust": draws, "information": wlc.fisher_draws(fit, sizes.draws, seed)}
risks = {kind: fit.relative_risk(fit.drivers[0], 0.99, draws=each, pooled=True) for kind, each in kinds.items()}
widths = {kind: (risk.sel(bound="upper") - risk.sel(bound="lower")).sel(age="all") for kind, risk in risks.items()}
# A jackknife's width is itself noisy, so one data set can give a ratio on either side of one.
round(float(widths["robust"] / widths["information"]), 1)

# %% [markdown]
# 2. Ask for the risk at a value far beyond any in the data. What comes back with the number?

# %% tags=["hide-cell"]
far = 2 * float(panel.drivers[fit.drivers[0]].max())
# A DataWarning, whose text also stays in the result's `notes`.
# Caption: The pooled risk far beyond the data.
wlc.table(fit.relative_risk(fit.drivers[0], value=far, pooled=True).sel(age=["all"]))

# %% [markdown]
# Next, [forecasting](forecasting.ipynb).
