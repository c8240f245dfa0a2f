# %% [markdown]
# # Spain, 2002–2020
#
# Does the model travel, and does a heat curve stay put? These are observed weekly deaths of women aged 50 and over, in
# 16 regions and nine age groups. There is no influenza series, the Balearic Islands have no neighbour, and small
# regions have many weeks with no death. `wlc fetch spain` gets the data, for both sexes, and `make book DATA=spain`
# builds every chapter on it.

# %% tags=["parameters", "hide-input"]
data = "spain"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, evidence, findings, tables

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What do heat and cold do in a warmer country?
# The fit is joint, on 2002–2019, with the same settings as for France.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel)
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.relative_risk(fit, "temperature", draws)

# %% tags=["remove-input"]
findings.lowest(fit.minimum_mortality(draws=draws))

# %% [markdown]
# The curves have the French shape, with a longer hot side. With no influenza term, the cold side also carries whatever
# influenza goes with cold weeks.

# %%
heat = fit.relative_risk("temperature", 0.995, draws=draws).sel(age=panel.ages[-1])
wlc.plot.map(heat, panel, f"Risk at ages {panel.ages[-1]}, summed over the lags")

# %% tags=["remove-input"]
findings.heat(heat, panel)

# %% [markdown]
# ## Has the heat risk changed?
# Those curves are averages over eighteen years. We let the curve drift, and read it year by year.

# %%
drifting = wlc.fit(panel, [wlc.Dlnm.default("temperature", drift=True)])
drift_draws = wlc.robust_draws(drifting, n=5 * sizes.draws, seed=seed)
wlc.plot.drift(drifting, "temperature", drift_draws)

# %% tags=["remove-input"]
findings.drift(drifting, drift_draws)

# %% [markdown]
# Is that only 2003, which lies near the start? The next table repeats the fit on every observed set, with and without
# the twelve months from May 2003. It is of the oldest age, where the figure is of all ages. It also lets the season
# drift, which the paper proposes as future work (`benchmarks/curves.py`).

# %% tags=["remove-input"]
evidence.drift()

# %% [markdown]
# A change in the past need not help a forecast. So each variant was refitted every New Year, and forecast the next year
# with `plus` and observed drivers.

# %% tags=["remove-input"]
evidence.variant("temperature drift", "season drift")

# %% [markdown]
# We recommend `drift=True` for today's heat risk and for scenarios, where the change is clear, as in France and Spain.
# In Poland, whose change is doubtful, it does harm. We do not recommend `season_drift`: no set shows a clear change,
# and its gain in summer is one that the temperature's drift gives better.
#
# ## Do the cells add up?

# %% tags=["remove-input"]
tables.weekly_totals(fit)

# %% [markdown]
# They do not. [Independent cells](goodness-of-fit.ipynb) would give 95% and no correlation. Winters differ by their
# influenza, which this fit cannot see.
#
# ## Where did 2020 strike?
# The counts for 2020 are provisional, and lack week 53. The expected deaths are those of `plus`.

# %%
whole = wlc.load(data, sex)
options = {"plus": True, "n_paths": max(sizes.excess_paths, 1000), "seed": seed}
by_region = wlc.excess(fit, whole, by="region", **options)
wlc.plot.map(by_region["percent"], whole, "Excess in 2020 (%)")

# %% tags=["remove-input"]
findings.borne(by_region, 2020, whole)

# %% [markdown]
# ## The answer
# The model travels without any change of its settings. Its fixed heat curve does not hold still, though: it overstates
# today's risk, here and in France.
