# %% [markdown]
# # A. Other distributed-lag specifications
#
# The lags, splines and knots of the model were choices. Here each is changed in turn, and the model is fitted again
# without a penalty. You will see how much those choices matter, and that some of the paper's differences come from its
# way of fitting.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile).require(driver=True).open()
chapter

# %% [markdown]
# ## Would another specification fit better?
# We try each under both methods. A negative change in BIC favours the alternative, and a change of under about ten
# means little. Alternatives for a driver that the data lacks are left out. The quick profile takes the last ten years.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
if profile == "quick":
    panel = panel.select((panel.years[1] - 9, panel.years[1]))
by_method = {method: wlc.sensitivity(panel, method) for method in ("two-round", "joint")}

# %% tags=["remove-input"]
tables.sensitivity(by_method, panel)

# %% [markdown]
# Two rows need a word. A cubic B-spline in the lag has six columns, but temperature has only four lags: we count its
# parameters as the paper does, though some cannot be told apart. The paper does not define its linear lag spline for
# ILI; its parameter count implies two columns, so we use a straight line in the lag.
#
# ## The answer
# BIC often prefers a simpler specification, since without a penalty every column is paid for in every region. It also
# takes the cells as independent, so read its differences as a ranking and no more.
#
# Moving a boundary knot outwards leaves the same set of curves over the observed temperatures, so at the maximum it can
# change nothing. What those rows show under two rounds is how far that method stops short. [Poland](real-poland.ipynb)
# tests the natural spline on observed deaths, by forecasts.
