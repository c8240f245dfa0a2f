# %% [markdown]
# # The verdict
#
# Do the paper's conclusions hold? The paper tests its model in France alone. We test each claim in every country that
# has the data, and then set its tables and figures beside our own.

# %% tags=["parameters", "hide-input"]
data = "france-reconstructed"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, page, say, scorecard, tables, verdict

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## Which claims hold?
# One rule serves all, and was fixed before the tests were run. A claim puts a quantity in some range. It is
# **supported** if the quantity's 95% interval lies wholly inside that range, and **contradicted** if wholly outside.
# Otherwise there is **too little data**. With so many tests, a few marks are wrong by chance.
#
# Each country counts once, with the default fit of its observed deaths up to 2019 (`benchmarks/claims.py`). France and
# Spain are women only. The United States is 25 cities, at ages 65 and over. Influenza is tested in France, Poland, the
# Netherlands, Japan and the United States, as no other has a series. Ages and regions are tested where a set has
# several, smoothing where it has borders, and the excess in the two countries with ages after 2022, at 65–74 in the
# United States.

# %% tags=["remove-input"]
verdict.picture() + verdict.table()

# %% [markdown]
# ## What lies behind the marks?

# %% tags=["remove-input"]
groups = {
    "Heat and cold": ["heat", "cold", "heat by age"],
    "Lags": ["heat at once", "heat harvesting"],
    "Influenza": ["influenza", "influenza harvesting", "influenza by age"],
    "Regions": ["heat by region", "influenza by region", "smoothing accuracy"],
    "Forecasts": ["observed drivers", "simulated drivers", "calibration"],
}
page.tabs({"Curves": verdict.curves()} | {name: verdict.forest(keys) for name, keys in groups.items()})

# %% [markdown]
# The curves share one shape, and their lowest point moves with the climate. The forecasts have one origin, so an error
# in the trend can decide a mark, as in New Zealand.
#
# ## What do our own tests add?
# The paper makes no claim about these two. Its bootstrap [fails a placebo test](intervals.ipynb). And it never
# forecasts totals, though its users will.

# %% tags=["remove-input"]
totals = tables.stored_results("claims").query("claim == 'totals'")
with page.unstamped():
    ours = say(
        "Its 95% prediction intervals for weekly totals",
        f"cover {totals['estimate'].median():.0f}% in the median country,",
        f"and clearly under 92% in {(totals['upper'] < 92).sum()} of {len(totals)}.",
    )
ours

# %% [markdown]
# ## Which numbers reproduce?
# Each table and figure of {cite:t}`robben2025` has a row, with a link to its chapter. The fit is the paper's: two
# rounds, with ψ chosen by BIC. The data is a partial reconstruction of the paper's panel, which no command fetches;
# `make book DATA=france` is written to run this page on the panel itself.
#
# - **agrees**: the gap is within the tolerance.
# - **agrees, built in**: it is, but the reconstructed split by age was made from the paper's estimates, so this proves
#   little.
# - **differs**: the gap is larger. Two means can be close while the values behind them differ, and the gap is of those
#   values.
# - **cannot test**: the paper prints no number to compare, or the figure shows data that may not ship with wlc.

# %% tags=["remove-input"]
scorecard.show(scorecard.scorecard(chapter.panel, chapter.n_paths, seed, **chapter.workers))

# %% [markdown]
# Two causes are likely for most of the differences, though neither is proven. Our temperatures come from a few
# stations, where the paper has a population-weighted grid, and that moves every result on temperature. And our split of
# the deaths by age is random. That moves the scores by age, and above all the loadings, their intervals and the BIC of
# κ, which are measured against the youngest age's few deaths.
#
# ## The answer
# Cold, and heat in its own week, raise mortality almost everywhere. Net of the dip that follows, heat's effect is clear
# in only a third of the countries. The claims about forecasts fail most often, and many others need more data than one
# country has. [The conclusions](../book/conclusions.md) say what follows for you.
