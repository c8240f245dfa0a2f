# %% [markdown]
# # Online appendix: every region
#
# The chapters draw up to three regions. Here each region has a tab with its fit, its bounds, and its risk curves and
# surfaces.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
draws = cached(wlc.bootstrap)(fit, chapter.n_replicates, seed, **chapter.workers)
chapter

# %%
cached(figures.every_region)(fit, draws, chapter.ages, seed)
