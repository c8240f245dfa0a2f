# %% [markdown]
# # Poland, 2003–2022
#
# These are observed weekly deaths at ages 50 and over, in 16 regions and eight age groups. They show how a curve's cold
# tail can go wrong.
#
# `wlc fetch eurostat --country PL` is written to build a like set.

# %% tags=["parameters", "hide-input"]
data = "poland"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, evidence, findings, interval, say

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What does deep cold do?
# We start with the paper's weekly curves, for women in 2003–2019.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel)
wlc.plot.relative_risk(fit, "temperature", ages=panel.ages[-1:])

# %% [markdown]
# Risk rises as weeks get colder, down to about −6 °C. Beyond that there are only a few weeks, and
# the cubic spline is free to bend. In some regions it bends down so far that the coldest week on record looks like the
# healthiest. What if we believed it, and sought the lowest mortality over the whole range?

# %%
searches = {"25th to 99th percentile": None, "whole range": (0, 1)}
heat = {name: wlc.attributable_deaths(fit, by=[], unit="fraction", within=searches[name]) for name in searches}

# %% tags=["remove-input"]
usual, naive = (float(each.sel(cause="heat")) for each in heat.values())
say(f"Heat would then account for {naive:.1%} of all deaths, where wlc's usual search gives {usual:.1%}.")

# %% [markdown]
# Every week warmer than the record low would count as heat. That is why the search stays within percentiles.
#
# ## Would a natural spline be better?
# A natural spline must end in a straight line, so it cannot bend down at the last moment. We tried the usual one of the
# daily literature, `wlc.Dlnm.default("temperature", basis="ns", knots=(0.1, 0.75, 0.9), margins=(0, 0))`, in
# `benchmarks/curves.py`.

# %% tags=["remove-input"]
evidence.tails()

# %% [markdown]
# It removes every risk below one. But its straight end also has to follow the steep hot side, so we backtested it on
# each observed set.

# %% tags=["remove-input"]
evidence.variant("natural spline")

# %% [markdown]
# So with weekly temperatures, use the natural spline only to read the cold tail in a cold climate.
#
# ## Do men differ from women?
# These are plus fits, whose daily curve is a natural spline.

# %%
shares = []
for each in ("female", "male"):
    plus = wlc.fit(wlc.load(data, each, years or "ordinary"), plus=True)
    shares.append(wlc.attributable_deaths(plus, by=[], unit="fraction"))

# %% tags=["remove-input"]
heats, colds = ([interval(100 * each.sel(cause=cause), 1) for each in shares] for cause in ("heat", "cold"))
say(
    f"In per cent of all deaths, heat accounts for {heats[0]} among women and {heats[1]} among men.",
    f"Cold accounts for {colds[0]} and {colds[1]}.",
)

# %% [markdown]
# With no influenza series, the cold's share includes some of its deaths.
#
# ## How large was the pandemic's toll?
# Here are women and men together, given the observed temperatures. The population has a census break in
# 2021, which adds an error that the interval does not show.

# %% tags=["start-pandemic"]
both = wlc.load(data, "total")
before = wlc.fit(both.until(2019), plus=True)
options = {"plus": True, "n_paths": max(sizes.excess_paths, 1000), "seed": seed}
weekly = wlc.excess(before, both, by="time", **options)
wlc.plot.excess(weekly)

# %% tags=["remove-input", "start-pandemic"]
findings.excess(weekly, wlc.excess(before, both, by="time", cumulative=True, **options))

# %% [markdown]
# ## The answer
# Poland escaped the first wave, and then had three large ones. Do not read the paper's curves in its coldest weeks.
