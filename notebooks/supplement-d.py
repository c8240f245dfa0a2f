# %% [markdown]
# # D. The information against the bootstrap
#
# The paper's intervals come from a parametric bootstrap, which refits the model thousands of times. The curvature of
# the log-likelihood gives intervals with no refitting at all. Do the two agree? Both take the cells as independent, so
# this chapter is about the paper's methods, and not about [which intervals to quote](intervals.ipynb).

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
from wlc_book import Chapter, findings, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## What if the baseline is taken as known?
# The paper's supplement treats the baseline and the drivers' terms apart, each given the other. We draw parameters from
# the normal law whose covariance is the inverse of each block's information, as for its Figure D.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi, method=method)
conditional = wlc.fisher_draws(fit, sizes.draws, seed, conditional=True)

# %% tags=["remove-input", "paper-figure-D"]
findings.beside_published(fit, conditional, regions)

# %% [markdown]
# At the same ψ the estimates are those of [Fitting the model](calibration.ipynb), and only the bands differ.
#
# ## What does that leave out?
# Winter is both a season and a cold spell, so an error in one is an error in the other. Joint draws keep that link, and
# so does the bootstrap, which draws new deaths from the fit and estimates everything again.

# %%
joint = wlc.fisher_draws(fit, sizes.draws, seed)
replicates = wlc.bootstrap(fit, sizes.replicates, seed)

# %% tags=["remove-input"]
tables.interval_widths(fit, {"conditional": conditional, "joint": joint, "bootstrap": replicates})

# %% [markdown]
# The loadings' widths are the least steady. Each is divided by the youngest age's loading, which a draw can put near
# zero, and with the quick profile's few replicates one such draw sets the width.
#
# ## The answer
# The joint information and the bootstrap aim at the same thing. Where their columns agree, as they should for the
# level, the quick one can stand in for the slow one. A ratio to a loading that may be near zero has no steady width
# under either. Where the conditional column is the narrowest, it claims more than the data can tell. On observed deaths
# all three are too narrow.
