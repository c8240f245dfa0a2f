# %% [markdown]
# # B. Which terms belong in the model?
#
# We add the drivers one at a time, then their interaction, and then a dispersion that changes through the year. Each
# has to pay for its parameters, as BIC counts them.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
method = "two-round"  # "two-round" is the paper's method, which this chapter compares with; or "joint".

# %% tags=["remove-input"]
from wlc_book import Chapter, say, tables

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## Do temperature and influenza each help, and do they interact?
# A cold week might be deadlier during an epidemic. The interaction multiplies the two drivers' curves at each lag, over
# temperature's lags, and has its own age loading:
#
# $$
# Z_{s,jmk} = \sum_{l} b^{(1)}_j\, b^{(2)}_m\, c_k(l) ,
# $$ (eq-interaction)
#
# where both $b$ are taken at week $s - l$.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
terms = wlc.term_comparison(panel, method)

# %% tags=["remove-input"]
tables.ranked_fits(terms, panel, "Table B. The unpenalised models that this data allows.", "tableB_model_comparison")

# %% [markdown]
# ## Are some weeks of the year noisier than others?
# Winter weeks may stray further from the model than autumn ones. Adding $\phi_w$ to $\log\phi = \phi_x + \phi_r$ allows
# that, and costs 52 parameters.

# %%
steady, weekly = (wlc.fit(panel, psi=0, method=method, weekly_dispersion=flag) for flag in (False, True))
dispersions = wlc.compare_fits({"one dispersion all year": steady, "a dispersion by week": weekly})
# Caption: The fit with a steady and a weekly dispersion.
dispersions

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
say(f"BIC keeps the terms “{terms['bic'].idxmin()}”, with {dispersions['BIC'].idxmin()}.")

# %% [markdown]
# The embedded simulation has neither an interaction nor a seasonal dispersion, so it should reject both. [The
# scorecard](scorecard.ipynb) compares this table with the published one.
