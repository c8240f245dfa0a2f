# %% [markdown]
# # Excess mortality
#
# How many more people died than would have in ordinary times? We fit the ordinary years and forecast the later ones,
# *given the weather and influenza that they really had*. A heat wave is then excess only where it outruns the fitted
# curves. You will split an excess by week, age and region, and see its uncertainty grow.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
last_ordinary_year = None  # The last year to fit; None means 2019, or the last year but one if that is earlier.
model = "plus"  # The model that gives the expected deaths: 1 to 6, or "plus".
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.

# %% tags=["remove-input"]
from wlc.simulate import truth_of
from wlc_book import Chapter, findings

chapter = Chapter(data, sex, years, seed, profile, regions=regions).require(years=6).open()
chapter

# %% [markdown]
# ## What was expected?
# The expected deaths are a forecast like any other, with observed drivers. We use [`plus`](honest-totals.ipynb),
# because an excess is a total, and the paper's intervals for totals are too narrow. The figure is of the oldest age
# group.

# %% tags=["paper-figure-14"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
whole = wlc.load(data, sex, (panel.years[0], None))
last = last_ordinary_year or min(panel.years[1], whole.years[1] - 1)
fit = wlc.fit_model(whole.until(last), model, psi, method)
forecast = wlc.predict(fit, whole)
wlc.plot.forecast_rates(forecast, whole, regions, whole.ages[-1:], sizes.paths, seed)

# %% [markdown]
# Excess is wherever the grey line stays above the band. In one region and one age, only a large wave stands out from
# chance, so we add the cells up.
#
# ## When did the excess come?
# With $D$ the observed deaths and $\hat D$ those of a forecast path over the same cells and weeks,
#
# $$
# \begin{aligned}
# \text{excess} &= D - \hat D, \\
# \text{P-score} &= 100\,(D / \hat D - 1) .
# \end{aligned}
# $$ (eq-excess)

# %%
options = {"n_paths": sizes.excess_paths, "seed": seed}
weekly = wlc.excess(fit, whole, by="time", **options)
wlc.plot.excess(weekly)

# %% [markdown]
# A wave is a stretch in which the whole band lies above zero. Adding up the weeks gives the toll so far.

# %%
cumulative = wlc.excess(fit, whole, by="time", cumulative=True, **options)
wlc.plot.excess(cumulative)

# %% tags=["remove-input"]
truth = truth_of(whole)
findings.excess(weekly, cumulative, truth and truth.pandemic)

# %% [markdown]
# The cumulative interval widens fast, because an error in the trend is repeated every week.
#
# ## Who bore it?
# We take the first year after the fit, while the trend is still fairly well known.

# %%
by_age = wlc.excess(fit, whole, by="age", period=last + 1, **options)
# Caption: The first year's excess deaths by age, with 95% intervals.
wlc.table(by_age[["excess", "percent"]])

# %% [markdown]
# Read both columns. The count says where the deaths were, and the **P-score**, in per cent, says whose risk rose most.
#
# ## The answer

# %% tags=["remove-input"]
findings.borne(by_age, last + 1)

# %% [markdown]
# An excess is only as good as its baseline, which its attributes `baseline` and `projected_from` name. Here it has the
# observed drivers, where [the bulletin](bulletin.ipynb) expects no epidemic. If ILI itself changes in a crisis, as it
# did in 2020, conditioning on it hides part of the excess, and wlc warns of that. For observed deaths, see
# [Spain](real-spain.ipynb), [Poland](real-poland.ipynb) and [France](real-france-ages.ipynb).
#
# ## Exercises
# 1. Map the first year's excess by region, in per cent.

# %% tags=["hide-cell"]
by_region = wlc.excess(fit, whole, by="region", period=last + 1, **options)
wlc.plot.map(by_region["percent"], whole, f"Excess in {last + 1} (%)")

# %% [markdown]
# 2. Estimate that year's total with no drivers. How much does knowing the weather and influenza change it?

# %% tags=["hide-cell"]
plain = wlc.fit(fit.panel, drivers=[], plus=model == "plus")
wlc.table(wlc.excess(plain, whole, by=[], period=last + 1, **options)[["excess", "percent"]])

# %% [markdown]
# Next, [explore one region and age](explorer.ipynb), or turn to the chapter for your own work.
