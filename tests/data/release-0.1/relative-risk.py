# %% [markdown]
# # Relative risk
#
# The weights of a cross-basis mean little one by one. Relative risks turn them into statements such as "a week this
# hot raises the death rate by a fifth".
#
# By default this chapter uses the paper's two-round method, which leaves part of the drivers' effect in the season and
# [gives unreliable intervals](../book/performance.md#do-the-intervals-cover-the-truth). For risks that you will quote,
# rerun it with `-p method joint`.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = "bic"  # The smoothing parameters: "bic", one number, or a number for each driver.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.
quantile = 0.995  # The quantile of temperature that counts as a very hot week.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler).require(
    driver=True
)
panel = chapter.panel
fit = cached(wlc.fit)(panel, psi=psi, method=method, **chapter.workers)
draws = cached(wlc.bootstrap)(fit, chapter.n_replicates, seed, **chapter.workers)
chapter

# %% [markdown]
# ## How does risk change with the driver?
# Hold a driver at the value $\xi$ over all its lags. With the age's loading $a_x$, the death rate is multiplied by
#
# $$
# \mathrm{RR}_{x,r}(\xi) = \exp\!\big(a_x\,[\,f_r(\xi) - f_r(\xi_0)\,]\big)
# $$ (eq-risk)
#
# against a reference $\xi_0$. For temperature, that is the region's temperature of lowest mortality. For ILI it is the
# 90th percentile for the time of year.

# %%
figures.overall_risk(fit, draws, chapter.regions, chapter.ages)

# %% [markdown]
# ## At what temperature is mortality lowest?
# A curve with a flat floor has no clear lowest point, and its interval is then wide. The risks hold the reference at
# its estimate, so their intervals leave that doubt out.

# %%
tables.minimum_mortality(fit, draws, chapter.ages[-1], quantile)

# %% [markdown]
# ## How much does a very hot week raise mortality?
# Each region is measured at its own percentile, so a cool region's "very hot" may be mild elsewhere.
# The call behind this table is `fit.relative_risk("temperature", quantile)`.

# %%
tables.heat_risk(fit, quantile)

# %%
figures.heat_map(fit, chapter.ages[-1], quantile)

# %% [markdown]
# ## How soon do the deaths come?
# The same risk can be split by lag. A risk below one after a risk above one suggests that some deaths were only brought
# forward by a few weeks, which is known as harvesting.

# %%
figures.lag_risk(fit, draws, chapter.regions, chapter.ages)

# %% [markdown]
# ## What does the whole surface look like?
# A column of this picture is a curve by lag. Multiplying up a column gives a point of the overall curve.

# %%
figures.risk_surface(fit, chapter.regions, chapter.ages[-1])
