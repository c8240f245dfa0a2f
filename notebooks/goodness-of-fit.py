# %% [markdown]
# # Goodness of fit
#
# Does the fitted model look like the data, and are its errors as large as it says they should be? You will learn to
# read residuals, and meet the check that real data tends to fail: that of the weekly total.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, say, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## What do the drivers add to the baseline?
# The baseline repeats one season every year, on a level that changes each New Year. The full model adds the drivers. We
# draw both over the weekly rates of the oldest age group, in the last five years.

# %% tags=["paper-figure-7"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi, method=method)
recent = (panel.years[1] - 4, panel.years[1])
wlc.plot.fitted(fit, regions, ages=panel.ages[-1:], period=recent)

# %% tags=["remove-input"]
findings.episode(fit, recent)

# %% [markdown]
# Where the orange line leaves the blue, a driver is at work. What is left in the grey is chance, or a cause that the
# model lacks.
#
# ## Where does the model miss?
# A Pearson residual measures a miss in standard deviations, so that large and small cells can be compared:
#
# $$
# \rho = \frac{d - m}{\sqrt{m + m^2/\phi}} .
# $$ (eq-pearson)

# %% tags=["paper-figure-8"]
wlc.plot.residuals(fit, regions)

# %% [markdown]
# If the model is right, the coloured cells of this picture are scattered at random. A vertical stripe is a week that it
# misses at all ages. A horizontal run is an age whose trend it misses.
#
# ## Are the misses too large overall?
# The sum of $\rho^2$ should be about chi-square, with as many degrees of freedom as there are cells, less the effective
# parameters. `wlc.chi_square_test(fit)` makes the comparison. It is rough: fitting $\phi$ pulls the sum towards the
# number of cells.

# %% tags=["remove-input"]
tables.chi_square({"negative binomial": fit})

# %% [markdown]
# ## What range of deaths does the model allow?
# For each draw of the parameters we draw one count in each cell. The prediction interval then holds both the doubt
# about the parameters and the chance in the counts, of which the second is far the larger.

# %% tags=["paper-figure-9"]
draws = wlc.fisher_draws(fit, n=sizes.draws, seed=seed)
bounds = wlc.fitted_bounds(fit, draws, ages=panel.ages[-1:], seed=seed)
wlc.plot.fitted(fit, regions, ages=panel.ages[-1:], draws=bounds, period=recent)

# %% tags=["remove-input"]
findings.bounds(fit, bounds)

# %% [markdown]
# ## Do the cells add up?
# The model takes cells to be independent. If they are, its interval for a week's *total* covers 95% of weeks, and one
# week's miss says nothing about the next.

# %%
check = wlc.weekly_total_check(fit)
# Caption: The weekly totals against their intervals.
check

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
tables.weekly_totals(fit) + say(
    "So the cells do not add up: they share shocks that the model does not have."
    if check["coverage"] < 0.92 or check["lag_1_correlation"] > 0.15
    else "So on this data the cells do add up."
)

# %% [markdown]
# A simulation from the model passes by construction. Observed deaths can pass the checks of single cells and fail this
# one, as [Spain](real-spain.ipynb) shows. That is why we need [robust intervals](intervals.ipynb) for risks.
