# %% [markdown]
# # One series by hand
#
# This chapter builds the model for one region and one age in NumPy and statsmodels, with nothing hidden. You need to
# know what a generalised linear model is. At the end, `wlc.fit` gives the same numbers.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, say

chapter = Chapter(data, sex, years, seed, profile).require(years=6, driver="temperature").open()
chapter

# %% [markdown]
# ## The data
# We take the series with the most deaths, over its last ten years. The temperatures start three weeks earlier, for the
# lags.

# %%
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize
from scipy.interpolate import BSpline

import wlc

whole = wlc.load(data, sex, years or "ordinary")
region, age = whole.deaths.sum("time").to_series().idxmax()
panel = whole.select((whole.years[1] - 9, whole.years[1]), [region], [age])
deaths = panel.deaths.values.ravel()
exposure = panel.exposure.values.ravel()
year = panel.deaths["year"].values
week = panel.deaths["week"].values
celsius = panel.drivers["temperature"].values[0, -len(deaths) - 3 :]

# %% [markdown]
# ## The cross-basis
# A cubic **B-spline** turns each temperature into five columns. The paper's four curves in the lag can take any values
# at four lags, so here each lag simply gets its own copy of those columns.

# %%
fitted_weeks = celsius[3:]
inner = np.nanquantile(fitted_weeks, [0.1, 0.9])
knots = np.r_[[np.nanmin(fitted_weeks) - 5] * 4, inner, [np.nanmax(fitted_weeks)] * 4]
spline = BSpline(knots, np.eye(6)[:, 1:], 3)
cross_basis = np.hstack([spline(celsius[3 - lag : len(celsius) - lag]) for lag in range(4)])
cross_basis.shape

# %% [markdown]
# ## The fit
# With one age every loading is 1, so the model is a negative binomial regression: on the cross-basis, a level for each
# year ($\kappa$) and one for each week ($\lambda$). statsmodels finds the coefficients for a given dispersion, and we
# search for the best one.


# %%
def regress(rows):
    rows = rows & np.isfinite(deaths + cross_basis.sum(axis=1))
    levels = pd.get_dummies(year[rows]).to_numpy(float)
    season = pd.get_dummies(week[rows], drop_first=True).to_numpy(float)
    design = np.hstack([cross_basis[rows], levels, season])

    def given(log_phi):
        family = sm.families.NegativeBinomial(alpha=np.exp(-log_phi))
        return sm.GLM(deaths[rows], design, family, exposure=exposure[rows]).fit()

    best = optimize.minimize_scalar(lambda log_phi: -given(log_phi).llf, bounds=(2, 14), options={"xatol": 0.2})
    return given(best.x).params[:20].reshape(4, 5)


weights = regress(np.ones(len(deaths), dtype=bool))

# %% [markdown]
# ## A risk, and its jackknife
# The log **relative risk** of a hot week against a mild one is the difference of their columns, times the weights of
# all four lags. The **jackknife** leaves out each year in turn, from spring to spring, and takes the standard error
# from the spread of the refits.

# %%
mild, hot = np.nanquantile(fitted_weeks, [0.75, 0.99])
difference = spline(hot) - spline(mild)
log_risk = difference @ weights.sum(axis=0)

is_northern = np.nanmean(fitted_weeks[week == 30]) > np.nanmean(fitted_weeks[week == 4])
block = year - (week < (19 if is_northern else 45))
block[block == block.min()] = block.max()  # The first months complete the last year.
refits = [difference @ regress(block != each).sum(axis=0) for each in np.unique(block)]
error = np.sqrt((len(refits) - 1) * np.var(refits))

# %% [markdown]
# ## Does wlc agree?

# %%
fit = wlc.fit(panel, ["temperature"], crises="keep")
curve = wlc.pooled_curve(fit, "temperature", [0.99], reference_quantile=0.75)
both = pd.DataFrame(
    {"by hand": [log_risk, error], "wlc": [curve["log_risk"].item(), np.sqrt(curve["covariance"].item())]},
    index=["log risk", "standard error"],
)
# Caption: The log risk of heat, by hand and by wlc.
both.round(3)

# %% tags=["remove-input"]
gap = abs(both["wlc"] - both["by hand"]).max()
say("They agree to within 0.002." if gap < 0.002 else f"They differ by up to {gap:.3f}, as wlc adds a very weak prior.")

# %% [markdown]
# More ages add the loadings, and more regions the penalty. No library's regression has those, so [the next
# chapter](calibration.ipynb) uses wlc's own solver.
