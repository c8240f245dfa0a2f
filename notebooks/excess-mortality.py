# %% [markdown]
# # Excess mortality
#
# How many more people died than would have in ordinary times? We fit the ordinary years and forecast the later ones,
# *given the weather and influenza that they really had*. A heat wave is then expected, and is not counted as excess.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
last_ordinary_year = None  # The last year to fit; None means 2019, or the last year but one if that is earlier.
model = 6  # The model that forecasts: 1 to 6, or "plus".
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "two-round"  # "two-round" is the paper's method; "joint" reaches the maximum.

# %% tags=["hide-input"]
import wlc
from wlc import cached
from wlc.report import Chapter, figures, tables
from wlc.simulate import truth_of

chapter = Chapter(data, sex, years, seed, profile, regions=regions).require(years=6)
panel = chapter.panel
whole = chapter.whole
truth = truth_of(whole)
chapter

# %% [markdown]
# ## What was expected?

# %%
fit = cached(wlc.fit_model)(whole.until(chapter.last_ordinary_year(last_ordinary_year)), model, psi, method)
options = {"plus": model == "plus", "n_paths": chapter.n_excess_paths, "seed": seed}
forecast = wlc.predict(fit, whole, plus=model == "plus")
forecast

# %%
caption = "Figure 14. Death rates after the fitted years, beside those expected given the observed drivers."
figures.forecast_rates(forecast, whole, chapter.regions, chapter.ages, chapter.n_excess_paths, seed, caption)

# %% [markdown]
# ## When did the excess come?
# With $D$ the observed deaths and $\hat D$ those of a forecast path over the same cells and weeks,
#
# $$
# \text{excess} = D - \hat D, \qquad \text{per cent} = 100\,(D / \hat D - 1) .
# $$ (eq-excess)
#
# The cumulative interval widens fast, because an error in the trend is repeated every week.

# %%
weekly = cached(wlc.excess)(fit, whole, by="time", **options)
cumulative = cached(wlc.excess)(fit, whole, by="time", cumulative=True, **options)
figures.excess_over_time(weekly, cumulative, truth and truth.pandemic)

# %% [markdown]
# ## Who bore it?
# We take the first year after the fit, while the trend is still fairly well known.

# %%
year = fit.panel.years[1] + 1
by_age = cached(wlc.excess)(fit, whole, by="age", period=year, **options)
tables.excess(by_age, whole, f"Excess deaths in {year} by age, with 95% intervals.")

# %%
by_region = cached(wlc.excess)(fit, whole, by="region", period=year, **options)
tables.excess(by_region, whole, f"Excess deaths in {year} by region, with 95% intervals.")

# %% [markdown]
# On real data, the paper's models give weekly intervals that are too narrow. Rerun this chapter with
# `-p model plus` for [honest ones](honest-totals.ipynb).
