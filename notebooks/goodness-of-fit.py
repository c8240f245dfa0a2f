# %% [markdown]
# # Goodness of fit
#
# Does the fitted model look like the data, and are its errors as large as it says they should be?

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
draws = cached(wlc.bootstrap)(fit, chapter.n_replicates, seed, **chapter.workers)
chapter

# %% [markdown]
# ## What do the drivers add to the baseline?
# The baseline repeats one season every year. Where the full model leaves it, a driver is at work.

# %%
figures.fitted_rates(fit, chapter.regions, chapter.ages[-2:])

# %% [markdown]
# ## Where does the model miss?
# A Pearson residual measures a miss in standard deviations:
#
# $$
# \rho = \frac{d - m}{\sqrt{m + m^2/\phi}} .
# $$ (eq-pearson)
#
# If the model is right, large residuals are scattered at random. A vertical stripe is a week that it misses at all
# ages; a horizontal run is an age whose trend it misses.

# %%
figures.residual_map(fit, chapter.regions)

# %% [markdown]
# ## Are the misses too large overall?
# The sum of $\rho^2$ should be about chi-square, with as many degrees of freedom as there are cells, less the EDF.
# The test is lenient, because $\phi$ was fitted to these same residuals.

# %%
tables.chi_square({"negative binomial": fit})

# %% [markdown]
# ## What range of deaths does the model allow?
# For each bootstrap replicate we draw one count in each cell. The bounds then hold both the uncertainty of the
# parameters and the chance in the counts.

# %%
bounds = wlc.fitted_bounds(fit, draws, chapter.regions, chapter.ages, seed)
figures.fitted_bounds(fit, bounds)

# %% [markdown]
# ## Do the cells add up?
# The model takes cells to be independent. If they are, its interval for a week's *total* covers 95% of weeks, and one
# week's miss says nothing about the next.

# %%
tables.weekly_totals(fit)

# %% [markdown]
# Lower coverage, or a clear correlation, points to shocks that cells share. [Honest totals](honest-totals.ipynb) deals
# with them.
