# %% [markdown]
# # Spain, 2002–2020
#
# These are observed weekly deaths of women aged 50 and over, in 16 regions and nine age groups, with no influenza
# series. `make book DATA=spain` fetches them, for both sexes, and builds every chapter on them.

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
# This is the plus fit of 2002–2019, with the same settings as for France.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, plus=True)
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.relative_risk(fit, "temperature", draws)

# %% tags=["remove-input"]
findings.lowest(fit.minimum_mortality(draws=draws))

# %% [markdown]
# With no influenza term, the cold side also carries whatever influenza goes with cold days.

# %%
heat = fit.relative_risk("temperature", 0.995, draws=draws).sel(age=panel.ages[-1])
wlc.plot.map(heat, panel, f"Risk of heat (99.5th percentile) at ages {panel.ages[-1]}")

# %% tags=["remove-input"]
findings.heat(heat, panel)

# %% [markdown]
# ## Does the cold's share depend on the method?
# Daily studies replace the season with a spline in time, which lets each winter differ. We try both on Spain's weeks,
# and on deaths simulated with a known share (`benchmarks/outside.py`).

# %% tags=["remove-input"]
evidence.cold_share()

# %% [markdown]
# So the spline's low share is partly its own bias. The simulations hold no epidemics, and cannot say how much of the
# rest is influenza that a fixed season leaves to the cold.
#
# ## Has the heat risk changed?
# Those curves are averages over eighteen years, so we let them drift.

# %%
drifting = wlc.fit(panel, [wlc.Dlnm.default("temperature", daily=True, drift=True)], plus=True)
drift_draws = wlc.robust_draws(drifting, n=5 * sizes.draws, seed=seed)
wlc.plot.drift(drifting, "temperature", drift_draws)

# %% tags=["remove-input"]
findings.drift(drifting, drift_draws)

# %% [markdown]
# Is that only 2003? The next table repeats the fit on other sets, with and without the twelve months from May 2003.
# It also lets the season drift, which the paper proposes (`benchmarks/curves.py`).

# %% tags=["remove-input"]
evidence.drift()

# %% [markdown]
# Does it help a forecast? Each variant of the paper's fit was refitted every New Year, and told the next year's
# drivers.

# %% tags=["remove-input"]
evidence.variant("temperature drift", "season drift")

# %% [markdown]
# Use `drift=True` for today's heat risk where the change is clear; in Poland it does not help. `season_drift` gains
# little that the temperature's drift does not.
#
# ## Do the cells add up?

# %% tags=["remove-input"]
tables.weekly_totals(fit)

# %% [markdown]
# They do not. [Independent cells](goodness-of-fit.ipynb) would give 95% and no correlation. Winters differ by their
# influenza, which the plus fit treats as a shared shock.
#
# ## Where did 2020 strike?
# The counts for 2020 are provisional, and lack week 53.

# %%
whole = wlc.load(data, sex)
options = {"plus": True, "n_paths": max(sizes.excess_paths, 1000), "seed": seed}
by_region = wlc.excess(fit, whole, by="region", **options)
wlc.plot.map(by_region["percent"], whole, "Excess in 2020 (%)")

# %% tags=["remove-input"]
findings.borne(by_region, 2020, whole)

# %% [markdown]
# ## The answer
# The French settings serve unchanged. But a fixed heat curve overstates today's risk, here and in France.
