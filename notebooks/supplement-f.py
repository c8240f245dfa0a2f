# %% [markdown]
# # F. Poisson against negative binomial
#
# Poisson counts have a variance equal to their mean. Once trend, season and drivers are fitted, is that enough?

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
chapter

# %% [markdown]
# ## Does the dispersion earn its parameters?

# %%
poisson = cached(wlc.fit)(panel, psi=fit.psi, method=method, family="poisson")
fits = {"negative binomial": fit, "Poisson": poisson}
tables.compare_fits(fits, "The two families, at the same ψ.")

# %% [markdown]
# ## Does Poisson pass the chi-square test?

# %%
tables.chi_square(fits)

# %% [markdown]
# ## Where does it fail?
# Extra variance grows with the square of the mean, so it shows first in the cells with the most deaths. Compare this
# with the [negative binomial's residuals](goodness-of-fit.ipynb).

# %%
figures.residual_map(poisson, chapter.regions, name="Figure F")
