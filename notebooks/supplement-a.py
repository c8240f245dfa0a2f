# %% [markdown]
# # A. Other distributed-lag specifications
#
# The lags, splines and knots of the model were choices. Here each is changed in turn, and the model is fitted again
# without a penalty. A negative change in BIC favours the alternative.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["hide-input"]
from wlc import cached
from wlc.model.variants import sensitivity
from wlc.report import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile).require(driver=True)
panel = chapter.panel
chapter

# %% [markdown]
# ## Would another specification fit better?
# We try each under both methods. Alternatives for a driver that the data lacks are left out.

# %%
by_method = {"two-round": cached(sensitivity)(panel, "two-round"), "joint": cached(sensitivity)(panel, "joint")}
tables.sensitivity(by_method, panel)

# %% [markdown]
# ## Why do boundary knots matter under only one method?
# Moving a boundary knot outwards leaves the same set of curves over the observed temperatures, up to a constant that
# $\alpha$ absorbs. At the maximum it can change nothing. So what those rows show under the two-round method is how far
# that method stops short, and not a property of the model.
#
# Two rows need a word. A cubic B-spline in the lag has six columns, but temperature has only four lags: we count its
# parameters as the paper does, though some cannot be told apart. The paper does not define its linear lag spline for
# ILI; its parameter count implies two columns, so we use a straight line in the lag.
