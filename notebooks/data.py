# %% [markdown]
# # The data
#
# The model needs weekly deaths by region and age. It can also use the population, the temperature and a measure of
# influenza. This chapter looks at each before anything is fitted, as Section 2 of {cite:t}`robben2025` does. You will
# see the three movements that the model has to describe: a slow trend, a yearly season, and sudden peaks.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.

# %% tags=["remove-input"]
from wlc_book import Chapter, findings, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions).open()
chapter

# %% [markdown]
# ## What does the data set hold?
# `wlc.load` reads the tables into a *panel*: one count for each region, week and age group. Each such count is a
# *cell*. Weeks are ISO weeks, so some years have 53. Chapters that rebuild the paper's tables stop at 2019, as it does.

# %%
import wlc

panel = wlc.load(data, sex, years or "ordinary")
panel

# %% [markdown]
# Read the notes first, if there are any. `panel.ledger` accounts for every column and every death that came in.
#
# ## Which regions are neighbours?
# A small region sees few very hot weeks, and few deaths in them. The model will let it borrow strength from the regions
# that it borders, so the map of borders is part of the data.

# %% tags=["paper-figure-1"]
wlc.plot.neighbours(panel) if len(panel.regions.codes) > 1 else None

# %% [markdown]
# A line joins regions whose risk curves will be drawn together. A region with no line, such as an island, has to rely
# on its own weeks.
#
# ## How many people die, out of how many?
# A count means little without the number of people at risk. A week's *exposure* is the time lived in it. With the
# population $P$ interpolated to each Monday, it is
#
# $$
# E_w = \frac{P_w + P_{w+1}}{2 \times 52.18} \text{ person-years}.
# $$ (eq-exposure)

# %% tags=["paper-figure-2"]
wlc.plot.deaths(panel, exposure=panel.has_population)

# %% tags=["remove-input"]
findings.deaths(panel)

# %% [markdown]
# The comb of peaks is the winters. A thin spike between two of them is often a heat wave. Where the population grows
# and ages, counts can rise while the risk at every age falls, which is why we turn to rates.
#
# ## How do death rates move?
# Dividing deaths by exposure gives a rate. On a log scale, equal distances are equal ratios, so the ages can be
# compared.

# %% tags=["paper-figure-3"]
wlc.plot.rates(panel, regions)

# %% tags=["remove-input"]
findings.season(panel)

# %% [markdown]
# In the first panel, look at each age's slope over the years. In the second, each year's level has been taken out, and
# what is left is the season. Both can differ by age, so the model gives the trend and the season a term each, with its
# own profile by age.
#
# ## Do the counts vary more than Poisson counts would?
# If deaths were independent events at a steady rate, each series' variance would equal its mean.
# `wlc.dispersion_index(panel)` gives the ratio of the two.

# %% tags=["remove-input"]
tables.dispersion_index(panel)

# %% [markdown]
# The ratio is crude, because trend and season raise it too, and most where deaths are many. [Supplement
# F](supplement-f.ipynb) asks again once they are fitted.
#
# ## What drives the peaks?
# A *driver* is a series from outside that may move mortality. Daily temperatures become one value a week, by default
# their mean; [Supplement G](supplement-g.ipynb) tries three other measures.

# %% tags=["remove-input", "paper-figure-4"]
findings.hottest_week(panel, chapter.temperature_grid)

# %% [markdown]
# The paper's other driver is *influenza-like illness* (ILI): the number of people per 100,000 whom family doctors see
# with a sudden fever and respiratory symptoms. It counts consultations at all ages, and no test confirms the virus. So
# it times an epidemic well, but says little of how deadly the strain is to the old. If the data has no ILI, the figure
# shows its last driver.

# %% tags=["paper-figure-5"]
wlc.plot.driver(panel, regions=regions) if panel.drivers else None

# %% tags=["remove-input"]
findings.driver(panel)

# %% [markdown]
# ## The answer
# Weekly deaths have a trend and a season, both of which depend on age, and peaks whose size and timing change from year
# to year. A fixed season cannot follow those peaks, and drivers might. [The next chapter](model.ipynb) puts all this
# into one formula. For the same patterns in observed deaths, see [France by region](real-france-regions.ipynb).
