"""The paper's panel, from the official sources."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from wlc.base.errors import DataError, check_choice, import_extra, listing
from wlc.panel import labels, weeks
from wlc.panel.reading.geodata import read_outlines
from wlc.sources.catalogue import FRANCE, read_catalogue
from wlc.sources.download import local_path, obtain
from wlc.sources.folder import RECORD, Say, check_free, record, write_data_set
from wlc.sources.readers import eobs
from wlc.sources.readers.insee_deaths import count_deaths
from wlc.sources.readers.insee_population import read_departments, read_population
from wlc.sources.readers.sentinelles import read_sentinelles

LEVELS = ("region", "department")
PAPER_AGES = tuple(range(50, 100, 5))
_CREDIT = (
    "Deaths and population: INSEE. Influenza-like illness: Réseau Sentinelles (INSERM, Sorbonne Université). "
    "Temperature: E-OBS (Cornes et al. 2018), weighted by a population grid. Outlines: IGN."
)


def fetch_france(
    out: Path,
    downloads: Path,
    sources: Path | None = None,
    level: str = "region",
    ages: Sequence[int] = PAPER_AGES,
    first_year: int = 1990,
    seed: int = 1,
    say: Say = print,
    mirror: str | None = None,
    grid: str = "0.1",
) -> None:
    """Download what `downloads` lacks, and write a data set for both sexes to `out`."""
    check_choice("level", level, LEVELS)
    if not ages or not set(ages) <= set(range(0, 100, 5)):
        raise DataError(f"INSEE's age groups start at 0, 5, ... 95, so they cannot start at {list(ages)}.")
    check_free(out)
    for module in ("duckdb", "netCDF4", "rasterio"):
        import_extra(module, "sources")
    catalogue = read_catalogue(sources, FRANCE, mirror, grid)
    chosen = {name: each for name, each in catalogue.items() if name == f"{level}_outlines" or "outlines" not in name}
    for name, source in [(name, source) for name, each in chosen.items() for source in each]:
        say(f"{name}: {'already here' if local_path(source, downloads).exists() else source.size}; {source.licence}")
    # The small files come first, so that a dead address shows before hours of downloading.
    in_order = sorted(chosen, key=lambda name: name in ("deaths", "temperature", "population_grid"))
    files = {name: [obtain(source, downloads) for source in chosen[name]] for name in in_order}

    region_of_department = read_departments(files["departments"][0])
    unit_of = {code: region if level == "region" else code for code, region in region_of_department.items()}
    drawn = read_outlines(files[f"{level}_outlines"][0])
    if absent := set(unit_of.values()) - set(drawn.codes):
        raise DataError(f"{files[f'{level}_outlines'][0]}: there is no outline for {level} {min(absent)}")
    units = drawn.only(sorted(set(unit_of.values())))
    population = read_population(files["population"][0], unit_of, sorted(set(ages)))
    # Sentinelles publishes by region, so a department takes its region's rate.
    links = pd.DataFrame({"region": region_of_department, "unit": unit_of}).drop_duplicates()
    ili = links.merge(read_sentinelles(files["ili"][0])).drop(columns="region").rename(columns={"unit": "region"})
    start = f"{weeks.monday(first_year - 1, 1)[0]:%Y-%m-%d}"
    temperature = eobs.regional_temperature(files["temperature"][0], units.outlines, files["population_grid"][0], start)
    counted, cleaning = count_deaths(files["deaths"], unit_of, sorted(set(ages)), seed)
    for step, count in cleaning.items():
        say(f"{count:>12,}  {step}")

    last_year = _last_complete_year(counted, population, ili, temperature)
    if last_year < first_year:
        raise DataError(f"The sources hold no complete year from {first_year} on: a year needs the next one's records.")
    hottest = temperature.groupby("date")["temperature"].mean().idxmax()
    records = {name: [record(source, path) for source, path in zip(chosen[name], files[name])] for name in chosen}
    documents = {
        RECORD: {"sources": records, "cleaning": cleaning, "seed": seed},
        eobs.GRID_FILE: eobs.day_grid(files["temperature"][0], units.outlines, hottest),
    }
    first_year = _first_whole_year(counted, first_year, last_year, say)
    tables = {
        "deaths": _every_cell(counted, units.codes, ages, first_year, last_year),
        "population": population[population["year"] >= first_year - 1],
        "ili": ili[ili["year"] >= first_year - 1],
        "temperature": temperature,
    }
    write_data_set(out, tables, units, _CREDIT, documents, say)


def _first_whole_year(deaths: pd.DataFrame, first: int, last: int, say: Say) -> int:
    """A year whose file is missing has only the few deaths that were registered late, and must not become zeros."""
    calendar = pd.MultiIndex.from_arrays(weeks.year_and_week(weeks.mondays_of_years(first, last)))
    weekly = deaths.groupby(["year", "week"])["deaths"].sum().reindex(calendar, fill_value=0)
    thin = (weekly < 0.2 * weekly[weekly > 0].quantile(0.9)).groupby(level=0).sum() >= 4
    whole = int(thin.idxmin())
    if gaps := thin.index[thin & (thin.index >= whole)].tolist():
        raise DataError(
            f"The death records have almost none for weeks of {listing(gaps)}: "
            "add that file, or start later with --first-year."
        )
    if whole > first:
        say(f"The death records are whole only from {whole}, so the data set starts then.")
    return whole


def _last_complete_year(
    deaths: pd.DataFrame, population: pd.DataFrame, ili: pd.DataFrame, temperature: pd.DataFrame
) -> int:
    if deaths.empty or ili["ili"].count() == 0 or temperature["temperature"].count() == 0:
        return 0
    # Deaths are registered late, so a year is whole once the next has records for about two months.
    yearly = deaths[deaths["year"] <= date.today().year].groupby("year")["deaths"].sum()
    followed = [year for year in yearly.index if yearly.get(year + 1, 0) > 0.15 * yearly[year] > 0.02 * yearly.max()]
    known = ili.dropna()
    next_weeks = [
        weeks.monday(known["year"], known["week"]).max() + weeks.WEEK,
        # The last ISO week may end up to three days into a year that E-OBS does not have yet.
        temperature.dropna()["date"].max() + pd.Timedelta(days=4),
    ]
    return int(min(max(followed, default=0), population["year"].max(), weeks.year_and_week(next_weeks)[0].min() - 1))


def _every_cell(counted: pd.DataFrame, codes: list[str], ages: Sequence[int], first: int, last: int) -> pd.DataFrame:
    """A cell with no record is a zero, not a missing count."""
    axes = {"region": codes, "sex": ["female", "male"], "age": labels.age_groups(set(ages))}
    series = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    calendar = pd.DataFrame(dict(zip(("year", "week"), weeks.year_and_week(weeks.mondays_of_years(first, last)))))
    return series.merge(calendar, how="cross").merge(counted, how="left").fillna({"deaths": 0}).astype({"deaths": int})
