# %% [markdown]
# # C. What does the penalty do?
#
# Smoothing across borders trades a little fit for fewer effective parameters. Is the trade worth making? This chapter
# follows the paper's Supplement C, but chooses ψ on the training years alone.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method, which this chapter compares with; or "joint".
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, tables

chapter = (
    Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=6, driver=True).open()
)
chapter

# %% [markdown]
# ## How sharply does BIC choose ψ?
# The grid runs from $10^0$ to $10^6$ in half decades, and widens if BIC is still falling at its edge. The paper's
# Figure C has ψ on [another scale](../book/differences.md), and counts a few more effective parameters for the same
# fit.

# %% tags=["paper-figure-C"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
trained = wlc.fit(panel.until(train_end or wlc.default_train_end(panel)), psi=psi, method=method)
wlc.plot.bic_surface(trained) if trained.search is not None else None

# %% tags=["remove-input"]
findings.psi(trained)

# %% [markdown]
# A broad floor around the lowest point means that the exact value hardly matters. This search has fewer years than the
# one in [Fitting the model](calibration.ipynb), and by default another method, so its ψ can differ.
#
# ## What does it cost in the fitted years?
# A penalty gives up some fit to its own data. How much?

# %%
errors = wlc.penalty_comparison(trained, panel)

# %% tags=["remove-input"]
tables.penalty_errors(errors, panel, "in")

# %% [markdown]
# ## What does it gain in the held-out years?

# %% tags=["remove-input"]
tables.penalty_errors(errors, panel, "out")

# %% [markdown]
# ## The answer
# The penalty acts mostly on rare extreme weeks and small regions, while these errors average over all weeks. The paper
# found a lower BIC, with the same accuracy. [The verdict](scorecard.ipynb) tests that accuracy on observed deaths.
