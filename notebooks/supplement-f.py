# %% [markdown]
# # F. Poisson against negative binomial
#
# Poisson counts have a variance equal to their mean. Once trend, season and drivers are fitted, is that enough, or does
# the model need its dispersion?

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
from wlc_book import Chapter, say, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## Does the dispersion earn its parameters?
# We fit both families with the same terms and the same ψ, and test each one's residuals as in [Goodness of
# fit](goodness-of-fit.ipynb).

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
fit = wlc.fit(panel, psi=psi, method=method)
poisson = wlc.fit(panel, psi=fit.psi, method=method, family="poisson")
fits = {"negative binomial": fit, "Poisson": poisson}

# %% tags=["remove-input"]
tables.compare_fits(fits, "The two families, at the same ψ.") + tables.chi_square(fits)

# %% [markdown]
# ## Where does Poisson fail?
# Extra variance grows with the square of the mean, so it shows first in the cells with the most deaths.

# %% tags=["paper-figure-F"]
wlc.plot.residuals(poisson, regions)

# %% [markdown]
# Compare it with [the negative binomial's residuals](goodness-of-fit.ipynb), and look for more colour in the rows of
# the oldest ages.
#
# ## The answer

# %% tags=["remove-input"]
say(f"On this data, BIC prefers the {min(fits, key=lambda name: fits[name].bic)}.")

# %% [markdown]
# The two families give nearly the same rates, and differ in how sure they are of them. [The verdict](scorecard.ipynb)
# tests for overdispersion in observed deaths.
