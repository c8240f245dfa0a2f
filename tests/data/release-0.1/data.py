# %% [markdown]
# # The data
#
# The model needs weekly deaths and populations by region and age, and can use temperature and influenza.
# This chapter looks at each before anything is fitted. It follows Section 2 of {cite:t}`robben2025`.

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, "simulated", or the name of a folder under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means the first of these that the data has.
years = None  # The first and last year to fit; None means all of them, up to 2019.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
regions = None  # Codes of the regions to draw; None means the paper's three, or the three largest.

# %% tags=["hide-input"]
from wlc.report import Chapter, figures, tables

chapter = Chapter(data, sex, years, seed, profile, regions=regions)
panel = chapter.panel
chapter

# %% [markdown]
# ## What does the data set hold?
# Weeks are ISO weeks, so some years have 53. Anything that was missing, interpolated or left out is listed as a note.

# %%
panel

# %% [markdown]
# ## Which regions are neighbours?
# The model will let regions that share a border borrow strength from each other.

# %%
figures.region_map(panel)

# %% [markdown]
# ## How many people die, out of how many?
# A week's exposure is the time lived in it. With the population $P$ interpolated to each Monday, it is
#
# $$
# E_w = \frac{P_w + P_{w+1}}{2 \times 52.18} \quad \text{person-years.}
# $$ (eq-exposure)

# %%
figures.deaths_and_exposure(panel)

# %% [markdown]
# ## How do death rates move?
# Dividing deaths by exposure takes out the growth and ageing of the population. Look for two things: the change over
# the years, and the swing within each year. The model gives each its own term, with its own profile by age.

# %%
figures.death_rates(panel, chapter.regions[0])

# %% [markdown]
# ## Do the counts vary more than Poisson counts would?
# This ratio is crude, because trend and season raise it too. [Supplement F](supplement-f.ipynb) asks again once they
# are fitted.

# %%
tables.dispersion_index(panel)

# %% [markdown]
# ## When was it hottest?
# Daily temperatures become one value a week. The default is their mean; [Supplement G](supplement-g.ipynb) tries three
# other measures.

# %%
figures.hottest_week(panel, chapter.temperature_grid)

# %% [markdown]
# ## When did influenza come?
# Influenza-like illness (ILI) counts the patients whom doctors see with its symptoms. An epidemic's size and timing
# change from winter to winter, which a fixed season cannot follow.

# %%
figures.influenza(panel, chapter.regions)
