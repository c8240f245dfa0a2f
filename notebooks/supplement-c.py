# %% [markdown]
# # C. What does the penalty do?
#
# Smoothing across borders trades a little fit for fewer effective parameters. Is the trade worth making?

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
train_end = None  # The last training year; None holds out five years, or a third if that is fewer.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.forecast.comparisons import penalty_comparison
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).require(years=6, driver=True)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
train_end = chapter.train_end(train_end)
trained = cached(wlc.fit)(panel.until(train_end), psi=psi, method=method, **chapter.workers)
chapter

# %% [markdown]
# ## How sharply does BIC choose ψ?
# The grid runs from $10^0$ to $10^6$ in half decades, and widens if BIC is still falling at its edge. Each fit starts
# from its neighbour's solution. Our ψ is on [another scale](../book/differences.md) than the paper's, so compare the
# EDF.

# %%
figures.bic_surface(fit)

# %% [markdown]
# ## What does it cost in the fitted years?
# From here on, ψ is chosen and the model fitted on the training years alone.

# %%
errors = cached(penalty_comparison)(trained, panel)
tables.penalty_errors(errors, panel, "in")

# %% [markdown]
# ## What does it gain in the held-out years?
# Expect small differences. The penalty acts mostly on rare extreme weeks, while these errors average over all weeks.

# %%
tables.penalty_errors(errors, panel, "out")
