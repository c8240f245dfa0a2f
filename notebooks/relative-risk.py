# %% [markdown]
# # Relative risk
#
# The weights of a cross-basis mean little one by one. Relative risks turn them into statements such as "a week this hot
# raises the death rate by a fifth". You will learn to draw a risk curve, to find the temperature at which mortality is
# lowest, and to see how soon the deaths come.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.
psi = None  # The smoothing parameters; None means 100 for temperature and 10,000 for ILI.
method = "joint"  # "joint" reaches the maximum; "two-round" is the paper's method.
quantile = 0.995  # The quantile of temperature that counts as a very hot week.
n_jobs = None  # Workers; None means one in the quick profile, and every core in the paper's.
scheduler = None  # The address of a Dask scheduler, to use in place of local workers.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, tables

chapter = (
    Chapter(data, sex, years, seed, profile, regions=regions, n_jobs=n_jobs, scheduler=scheduler)
    .require(years=3, driver=True)
    .open()
)
chapter

# %% [markdown]
# ## How does risk change with temperature?
# Hold a driver at the value $\xi$ over all its lags. Against a reference value $\xi_0$, and with the age's loading
# $a_x$, the death rate is multiplied by
#
# $$
# \mathrm{RR} = \exp\!\big(a_x\,[\,f_r(\xi) - f_r(\xi_0)\,]\big) .
# $$ (eq-risk)
#
# The same number is the whole effect of one such week, added up over that week and those that follow. For temperature,
# the reference is the region's **minimum-mortality temperature** (MMT). All confidence intervals here are [robust
# ones](intervals.ipynb).

# %% tags=["paper-figure-10"]
import wlc

panel = wlc.load(data, sex, years or "ordinary")
sizes = wlc.PROFILES[profile]
fit = wlc.fit(panel, psi=psi, method=method)
draws = wlc.robust_draws(fit, n=sizes.draws, seed=seed)
driver = fit.drivers[0]  # "temperature", if the data has it
wlc.plot.relative_risk(fit, driver, draws, regions)

# %% [markdown]
# The usual shape is a long slope on the cold side, a floor, and a short, steep rise on the hot side. The band closes at
# the reference, where the risk is 1 by definition. It opens at both ends, which rest on a handful of weeks: do not
# quote a risk at a record.

# %% tags=["remove-input"]
findings.published_risks(fit)

# %% [markdown]
# ## At what temperature is mortality lowest?
# wlc looks for the lowest point between each region's 25th and 99th percentiles, and `within=` changes that. A search
# of the whole range can land on the coldest week on record, where the curve is only noise; [Poland](real-poland.ipynb)
# shows what follows from that.

# %%
lowest = fit.minimum_mortality(driver, draws)
# Caption: Where each region's mortality is lowest (°C, for temperature), with 95% intervals.
wlc.table(lowest, panel)

# %% tags=["remove-input"]
findings.lowest(lowest)

# %% [markdown]
# ## How much does a very hot week raise mortality?
# We compare each region's own high percentile with its lowest point, so a cool region's "very hot" may be mild
# elsewhere. A relative risk of 1.2 means a fifth more deaths, counting the three weeks that follow.

# %%
heat = fit.relative_risk(driver, quantile, draws=draws).sel(age=panel.ages[-1])
label = f"Risk at percentile {100 * quantile:g}, ages {panel.ages[-1]}"
wlc.plot.map(heat, panel, label) if len(heat) > 1 else None

# %% tags=["remove-input"]
findings.heat(heat, panel)

# %% [markdown]
# The next table has every age but no intervals, so take small differences lightly.

# %% tags=["remove-input"]
tables.heat_risk(fit, quantile)

# %% [markdown]
# ## How soon do the deaths come?
# The same risk can be split by lag. A risk below one after a risk above one suggests that some deaths were only brought
# forward by a few weeks, which is known as *harvesting*.

# %% tags=["paper-figure-11"]
wlc.plot.lag_risk(fit, driver, draws, regions, quantile=quantile)

# %% tags=["remove-input"]
findings.lags(fit, driver, draws, quantile)

# %% [markdown]
# A second driver, such as influenza, has lags of its own.

# %% tags=["paper-figure-11"]
last_driver = fit.drivers[-1]
wlc.plot.lag_risk(fit, last_driver, draws, quantile=quantile, pooled=True) if last_driver != driver else None

# %% tags=["remove-input"]
findings.lags(fit, last_driver, draws, quantile) if last_driver != driver else None

# %% [markdown]
# The surface shows every value and lag at once. A column of it is a curve by lag, and multiplying up a column gives one
# point of the first figure.

# %% tags=["paper-figure-12"]
wlc.plot.risk_surface(fit, driver, regions)

# %% [markdown]
# Look at where the red lies. Heat tends to fill the bottom corner, since it kills within days, while cold spreads over
# the later weeks.
#
# ## Who is most at risk?
# With `pooled=True`, the regions' log risks are averaged, weighted by their deaths. That is steadier than any one
# region. For ILI, the reference is the 90th percentile for the time of year, so its risk is that of an epidemic well
# beyond the usual.

# %%
wlc.plot.risk_by_age(fit, draws, quantile)

# %% [markdown]
# ## The answer

# %% tags=["remove-input"]
findings.by_age(fit, draws, quantile)

# %% [markdown]
# These risks are pooled over the regions, and are associations: anything that comes with hot or cold weeks is in them.
# [France by age](real-france-ages.ipynb), [Spain](real-spain.ipynb) and [London](real-london.ipynb) do this for
# observed deaths.
#
# ## Exercises
# 1. What is the risk of a very cold week, at the 1st percentile, for all regions and ages together?

# %% tags=["hide-cell"]
wlc.table(fit.relative_risk(driver, 0.01, draws=draws, pooled=True).sel(age=["all"]))

# %% [markdown]
# 2. Draw the pooled curve of the data's last driver, which in the paper is ILI. Why is it nearly straight?

# %% tags=["hide-cell"]
# The log risk of ILI is a straight line by construction.
wlc.plot.relative_risk(fit, fit.drivers[-1], draws, pooled=True)

# %% [markdown]
# Next, [can these intervals be trusted?](intervals.ipynb)
