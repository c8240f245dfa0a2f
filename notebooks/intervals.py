# %% [markdown]
# # Can the intervals be trusted?
#
# A 95% confidence interval should miss the truth one time in twenty. On real data nobody knows the truth, but we can
# make up a driver whose true effect is none, and count how often an interval finds one. You will see the paper's
# intervals fail this test, learn what passes it, and run it on your own data.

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
from wlc_book import Chapter, evidence, findings, page, say, tables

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
# The first two believe the model, which says that every cell is independent. But a bad winter is bad at all ages, in
# all regions, and for weeks on end. Ten ages in twelve regions then hold far less than 120 times the evidence of one
# series.
#
# The third assumes only that different years are independent. With $\theta_g$ the estimate without year $g$ of $G$,
# this *jackknife* takes the variance to be
#
# $$
# \frac{G-1}{G} \sum_g (\theta_g - \bar\theta)(\theta_g - \bar\theta)^\top ,
# $$ (eq-jackknife)
#
# and draws from Student's law with $G-1$ degrees of freedom. Its years run from spring to spring, so that no winter or
# summer is cut in two.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi)
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
draws

# %% [markdown]
# A note here names any year that carries a curve by itself, as 2003 does for heat in France. Leaving that year out
# changes the estimate a great deal, so the interval is wide. That is the right answer, since the estimate is then the
# story of one summer.
#
# ## What does a placebo show on this data?
# Our placebo is the temperature's departure from its seasonal mean, moved by a whole number of years. It looks like
# weather in every way, and it is shared by neighbouring regions as weather is. But this week's deaths cannot depend on
# it. We add it to the model, and test its risk at the 5th and 95th percentiles in each region. The quick profile takes
# the last ten years.

# %%
recent = panel.select((panel.years[1] - 9, panel.years[1])) if profile == "quick" else panel
placebo = wlc.placebo_test(wlc.fit(recent, psi=psi), n_shifts, seed=seed)
placebo

# %% tags=["remove-input"]
findings.placebo(placebo)

# %% [markdown]
# A share near 0.05 is sound. The tests within one placebo move together, so a few placebos give only a rough share.
# Data simulated from the model has independent cells, and there all three kinds should pass.
#
# ## What does it show on observed deaths?
# These stored results use up to 16 placebos on each data set, with the years to 2019 (`benchmarks/placebo.py`).

# %% tags=["remove-input"]
evidence.placebo()

# %% [markdown]
# ## What is the price?

# %% tags=["remove-input"]
real = tables.stored_results("placebo_widths").set_index("data")["ratio"]
null = tables.stored_results("placebo").pivot_table("median_width", "data", "intervals")
null = null["robust"] / null["information"]
observed = real.drop(["simulated", "simulated, one age"])
shares = tables.stored_results("placebo_shares")[["significant", "planted_found", "tests"]].sum()
with page.unstamped():
    price = say(
        f"For real effects of temperature, robust intervals are {observed.min():.1f} to {observed.max():.1f} times",
        f"as wide as the information's on observed deaths, and {real['simulated']:.1f} times on the simulation's",
        f"independent cells. For a placebo they are {null['simulated']:.1f} times as wide even there,",
        f"but {null['simulated, one age']:.1f} times with one age:",
        "a driver with no effect has no loadings to estimate, and each refit finds others. In nine countries,",
        f"{shares['tests']} placebos got a significant share of the deaths {shares['significant']} times.",
        f"With a risk of 1.03 planted in them, the pooled interval found it {shares['planted_found']} times.",
    )
price

# %% [markdown]
# ## Do they cover a known truth?
# A placebo checks only an effect of zero. So we also drew 150 data sets of four regions, five ages and ten years from a
# known model, and counted the intervals that held its true risks (`benchmarks/coverage_study.py`). The standard errors
# are up to about two points.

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
# Quote robust intervals. The others are sound only where cells are independent, and on observed deaths they find
# effects that are not there. They need years: under eight, wlc warns, and under three it refuses.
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
wlc.table(fit.relative_risk(fit.drivers[0], value=far, pooled=True).sel(age=["all"]))

# %% [markdown]
# Next, [forecasting](forecasting.ipynb).
