# %% [markdown]
# # Scorecard
#
# What reproduces? Each table and figure of {cite:t}`robben2025` has a row, with a link to its chapter and a verdict
# computed from the tolerance in that row. The fit is the paper's: two rounds, with ψ chosen by BIC.

# %% tags=["parameters", "hide-input"]
data = "france-reconstructed"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["hide-input"]
from wlc.report import Chapter, scorecard

chapter = Chapter(data, sex, years, seed, profile)
panel = chapter.panel
chapter

# %% [markdown]
# ## How to read it
# - **agrees**: the mean absolute gap is within the tolerance.
# - **agrees, built in**: it is, but the reconstructed split by age was made from the paper's estimates, so this proves
#   little.
# - **differs**: the gap is larger. The reference data sets take temperature from a few stations, where the paper has a
#   population-weighted grid; that moves every result on temperature. The loadings, and the BIC of $\kappa$, are
#   measured against the youngest age, whose few deaths make them sensitive to the random split by age.
# - **cannot test**: the paper prints no number to compare, or the figure shows data that may not ship with wlc.
#
# Built on the paper's own panel (`make book DATA=france`), this page is a full replication report, with nothing built
# in. The linked chapters show the data set that this book was built on, which may be another.

# %%
scorecard.show(scorecard.scorecard(panel, chapter.n_paths, seed))

# %% [markdown]
# [Differences from the paper](../book/differences.md) lists what wlc does otherwise on purpose.
