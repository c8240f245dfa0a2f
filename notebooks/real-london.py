# %% [markdown]
# # London: a check from outside
#
# Studies of temperature and mortality usually work with days, and wlc works with weeks. Do the two agree? London's
# daily deaths for 1993–2006 are a standard teaching set, so published results exist to compare with. The file has no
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
# ## What does the weekly curve look like?
# wlc sums the days into weeks, and takes the column `tmean` as the temperature.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel)
draws = wlc.robust_draws(fit, n=5 * sizes.draws, seed=seed)
wlc.plot.relative_risk(fit, "temperature", draws)

# %% [markdown]
# The shape is the one known from daily studies: a long rise on the cold side, and a sharp one for heat. The weekly
# means span less than the daily ones do, so the curve ends sooner on both sides.
#
# ## Is the lowest point the same?
# From daily data, {cite:t}`tobias2017` put London's minimum-mortality temperature at 19.1 °C, with an interval of 18.9
# to 19.3.

# %%
lowest = fit.minimum_mortality(draws=draws)

# %% tags=["remove-input"]
_, lower, upper = lowest.values[0]
say(
    f"From weekly sums, wlc finds {interval(lowest[0], 1)} °C.",
    f"The published value lies {'inside' if lower <= 19.1 <= upper else 'outside'} that interval.",
)

# %% [markdown]
# ## The answer
# Weekly data finds nearly the same temperature of lowest mortality as daily data. Its interval is wider, since weeks
# hold less detail than days and ours allows for differences between years. The agreement is in the position of the
# curve; a weekly mean still blunts the peak of a short heat wave.
