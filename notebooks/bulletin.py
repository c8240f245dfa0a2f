# %% [markdown]
# # Weekly mortality bulletin

# %% tags=["parameters", "hide-input"]
data = "simulated"  # A folder, one table, "simulated", or the name of either under $WLC_DATA.
sex = None  # "female", "male" or "total"; None means both together, if the data has them.
years = None  # The first and last year to read; None means all of them, up to the latest week.
seed = 1  # The seed of every random result.
profile = "quick"  # "quick" uses few replicates and paths; "paper" uses 5,000, 5,000 and 10,000.
weeks = 8  # How many of the latest weeks the bulletin covers.
until = None  # The bulletin's last week, such as "2020-W16"; None means the latest.
baseline = "epidemic-free"  # Or "usual", for an average season with its epidemics and heat waves.
exclude = None  # Years or weeks to leave out of the baseline; None finds past crises.
provisional = 0  # How many of the last weeks are not final.
reports = None  # A file of past editions, to correct for late registration; None means the data's own, if any.
csv = None  # Where to write the table; wlc run puts it beside the page.

# %% tags=["remove-input"]
import wlc
from wlc.base.errors import quietly
from wlc_book import Chapter, page, tables
from wlc_book.bulletin import Bulletin, widest_sex

chapter = Chapter(data, widest_sex(data, sex), years or (None, None), seed, profile).require(years=4).open()
# Counts that are known to be short are shown and marked, and not taken as missing.
is_announced = bool(provisional or reports or chapter.panel.reports is not None)
with quietly():
    panel = wlc.load(data, chapter.panel.sex, years or (None, None), keep_incomplete=is_announced or None)
panel = panel.until(until or panel.years[1])
bulletin = Bulletin(
    panel, weeks, {"baseline": baseline, "exclude": exclude, "provisional": provisional, "reports": reports}
)
bulletin.finding()

# %% tags=["remove-input"]
bulletin.season() + bulletin.by_week() + bulletin.ahead(1000, seed)

# %% tags=["remove-input"]
bulletin.by_group("age") + bulletin.by_group("region")

# %% tags=["remove-input"]
with quietly():
    download = tables.bulletin_csv(panel, weeks, path=csv, **bulletin.options)
bulletin.provisional() + page.Shown(f'<div class="wlc-screen">{download.html}</div>', download.text) + chapter.source
