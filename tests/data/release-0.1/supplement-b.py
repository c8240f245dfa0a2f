# %% [markdown]
# # B. Which terms belong in the model?
#
# We add the drivers one at a time, then their interaction, and then a dispersion that changes through the year.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.model.variants import term_comparison
from wlc.report import Chapter, tables

chapter = Chapter(data, sex, years, seed, profile)
panel = chapter.panel
chapter

# %% [markdown]
# ## Do temperature and influenza each help, and do they interact?
# A cold week might be deadlier during an epidemic. The interaction multiplies the two drivers' curves at each lag, over
# temperature's lags, and has its own age loading $\nu_x$:
#
# $$
# Z_{s,jmk} = \sum_{\ell} b^{(1)}_j(\xi^{(1)}_{s-\ell})\; b^{(2)}_m(\xi^{(2)}_{s-\ell})\; c_k(\ell) .
# $$ (eq-interaction)

# %%
terms = cached(term_comparison)(panel, method)
tables.ranked_fits(terms, panel, "Table B. The unpenalised models that this data allows.", "tableB_model_comparison")

# %% [markdown]
# ## Are some weeks of the year noisier than others?
# Adding $\phi_w$ to $\log\phi = \phi_x + \phi_r$ costs 52 parameters.

# %%
steady = cached(wlc.fit)(panel, psi=0, method=method)
weekly = cached(wlc.fit)(panel, psi=0, method=method, weekly_dispersion=True)
tables.compare_fits({"one dispersion all year": steady, "a dispersion by week": weekly}, "Dispersion by week.")
