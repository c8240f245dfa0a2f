# %% [markdown]
# # London: a check from outside
#
# Studies of temperature and mortality usually work with daily deaths, and wlc works with weekly ones. Do the two agree?
# London's deaths for 1993–2006 are a standard teaching set, so there are results to compare with. The file has no
# regions, ages or population, which also makes this page the shortest example of wlc.
#
# No command fetches it: the file is part of the supplement to {cite:t}`gasparrini2014`. Given a copy, `wlc.load` reads
# it as it is.

# %% tags=["parameters", "hide-input"]
data = "raw/london-daily-1993-2006.csv.gz"  # The data set that this page is about.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.

# %% tags=["remove-input"]
from wlc_book import Chapter, interval, say

chapter = Chapter(data, sex, years, seed, profile).open()
chapter

# %% [markdown]
# ## What do weekly deaths show?
# wlc sums the deaths into weeks, and takes the column `tmean` as the temperature. A plus fit keeps its days, with lags
# of 0 to 21 {cite:p}`basagana2024`, so the curve is that of a day's temperature.

# %%
import wlc

fit = wlc.fit(wlc.load(data, sex, years or "ordinary"), plus=True)
wlc.plot.relative_risk(fit, "temperature")

# %% [markdown]
# The risk rises slowly with cold, and steeply with heat.
#
# ## Are the risks the same?
# We ran R's dlnm 2.4.10 on the daily deaths. Against 19.8 °C, it gives 1.461 (1.381 to 1.545) at the 1st percentile,
# and 1.247 (1.193 to 1.303) at the 99th. It attributes 0.54% of the deaths to heat, and 11.6% to cold.

# %%
cold, heat = fit.relative_risk("temperature", value=[0.411, 23.717], reference=19.8).squeeze().transpose("point", ...)
percent = 100 * wlc.attributable_deaths(fit, by=[], unit="fraction")
lowest = fit.minimum_mortality()

# %% tags=["remove-input"]
say(
    f"From weekly deaths, wlc finds {interval(cold, 3)} for cold, and {interval(heat, 3)} for heat.",
    f"Heat takes {interval(percent.sel(cause='heat'), 2)} per cent, and cold {interval(percent.sel(cause='cold'), 1)}.",
    f"Mortality is lowest at {interval(lowest[0], 1)} °C.",
)

# %% [markdown]
# From daily deaths, {cite:t}`tobias2017` put that temperature at 19.1 °C, with an interval of 18.9 to 19.3.
#
# ## The answer
# Weekly deaths with daily temperatures give nearly the daily analysis's risks, with wider intervals. This is not a
# blind test: London showed us that the paper's knots are too few for hot days, which led to those of the plus fit.
