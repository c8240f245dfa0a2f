# %% [markdown]
# # The verdict
#
# Do the paper's conclusions hold? We test its main claims on observed deaths from France, Spain and Poland, and then
# set each of its tables and figures beside our own. The model gives each region a trend, a season, and curves for
# temperature and influenza-like illness (ILI), and each age a loading on them.

# %% tags=["parameters", "hide-input"]
data = "france-reconstructed"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, evidence, scorecard

chapter = Chapter(data, sex, years, seed, profile, n_jobs=n_jobs, scheduler=scheduler).open()
chapter

# %% [markdown]
# ## Which claims hold?
# A claim *holds* if its test passes on every data set that can test it, *fails* if on none, and otherwise *partly
# holds*. For a risk, passing means that a [robust interval](intervals.ipynb) leaves out no effect. These tests use the
# joint fit and observed data only, and `benchmarks/claims.py` computes them. Heat risks are at the 99th percentile
# against the 75th, so they differ from those measured from the lowest point on other pages. The forecasts are [those of
# 2015–2019](real-forecasts.ipynb), scored by the CRPS, an error for whole distributions.

# %% tags=["remove-input"]
evidence.claims()

# %% [markdown]
# The paper is at its best as a description: of who is at risk, how soon, and what known weather and influenza explain.
# It is weakest where it takes the cells as independent, which makes its intervals too narrow for risks and for totals.
#
# ## Which numbers reproduce?
# That is a different question, and a stricter one. Each table and figure of {cite:t}`robben2025` has a row, with a link
# to its chapter. The fit is the paper's: two rounds, with ψ chosen by BIC. The data is a partial reconstruction of the
# paper's panel, which no command fetches; `make book DATA=france` is written to run this page on the panel itself.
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
# Rows for one item can have different verdicts, since they compare different things. A small gap in each single week
# adds up over the lags, and a log score is less sensitive than an error in deaths.
#
# Two causes are likely for most of the differences, though neither is proven. Our temperatures come from a few
# stations, where the paper has a population-weighted grid, and that moves every result on temperature. And our split
# of the deaths by age is random. That moves the scores by age, and above all the loadings, their intervals and the BIC
# of κ, which are measured against the youngest age's few deaths.
#
# ## The answer
# The numbers that differ are mostly those that these two causes would move. On observed deaths, the paper's findings
# about risk hold in at least one country, though not all in each. Its intervals do not hold. Drivers improve its
# forecasts when they are known, and in France even when they are simulated, but years ahead a Serfling regression does
# as well. [The conclusions](../book/conclusions.md) say what follows for you.
