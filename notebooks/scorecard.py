# %% [markdown]
# # The verdict
#
# wlc gives the results of the authors' own code. Whether it gives their published numbers without their data, and
# whether their findings travel, are two further questions.

# %% tags=["parameters", "hide-input"]
data = "france-reconstructed"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, page, scorecard, verdict

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## Is this their method?
# Yes. We ran the fitting functions of {cite:t}`robben2025` with the paper's specification, and wlc's tests hold it to
# their results (`data/authors-code`).

# %% tags=["remove-input"]
verdict.authors_code()

# %% [markdown]
# Their ψ is a tenth of ours. The joint fit was checked only as a fixed point: their code stays there, but had not
# reached it after 50 rounds. Their later script centres the bases and has other lags, so its figures are not ours.
#
# ## Do we get their numbers without their data?
# In part. Our temperatures come from a few stations, where theirs are a population-weighted grid, and our split of the
# deaths by age is random. The method being the same, those are the likely causes of the gaps. The loadings are
# fragile, as ratios to the youngest age's. The split follows the paper's estimates, so some agreement is **built in**.
#
# As in the paper, the fit has two rounds, and BIC chooses ψ once, on all the years. `make book DATA=france` is written
# to run this on the paper's own panel.

# %% tags=["remove-input"]
scorecard.show(scorecard.scorecard(chapter.panel, chapter.n_paths, seed, **chapter.workers))

# %% [markdown]
# ## Do their findings travel?
# Each country's observed deaths up to 2019 are fitted alone (`benchmarks/claims.py`), and a random-effects model pools
# the estimates. A claim is **supported** if the mean's 95% interval lies inside the range that it needs, and
# **contradicted** if outside. **Too little data** is no evidence against it. The last column is the 95% range for one
# more country, or the verdicts of the few that have the data. Half the countries, France among them, chose wlc's
# settings, so the other half reports.

# %% tags=["remove-input"]
verdict.summary() + verdict.table() + verdict.changes()

# %% [markdown]
# Risks are the plus fit's. Heat is the 99th percentile and cold the 1st, against the 75th, and influenza is the 99th
# above the usual. Most countries have only weekly temperatures, which blunt heat. Forecasts are the paper's Model 6,
# given the population, with up to five years held out. The calibrated range starts at the lowest coverage that the
# paper accepts for that model.

# %% tags=["remove-input"]
pairs = {
    "Heat and cold": ["heat", "cold"],
    "Lags": ["heat at once", "heat harvesting"],
    "Influenza": ["influenza", "influenza harvesting"],
    "Forecasts": ["observed drivers", "simulated drivers"],
    "Both drivers": ["over temperature", "over influenza"],
}
page.tabs({name: verdict.forest(keys) for name, keys in pairs.items()} | {"Curves": verdict.curves()})

# %% [markdown]
# The pooling takes countries as independent, though neighbours share their weather. Forecasts have one origin, so an
# error in the trend can decide a country's result. The regions' standard deviation (SD) is of what odd and even years
# share, with no smoothing; 1% is our reading of “substantial”. France and Spain are women only. The United States is 25
# cities at ages 65 and over, and its excess is national, at 65–74.
#
# ## What does the paper not test?
# Its bootstrap [fails a placebo test](intervals.ipynb). And it never forecasts totals, though its users will.

# %% tags=["remove-input"]
verdict.totals()

# %% [markdown]
# [The conclusions](../book/conclusions.md) say what follows for you.
