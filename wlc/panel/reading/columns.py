"""Columns under the names that people give them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.panel.reading.files import KNOWN, Options, Source
from wlc.panel.reading.sheets import Sheet, column_name, from_frame, read_file

# An alias counts only if the name itself is absent, and earlier aliases go first: finer regions, and codes over names.
_KEYS = {
    "region": "region_code region_id geo geo_code nuts nuts_id nuts3 nuts2 "
    "nuts1 popcode area_code district county department province "
    "state region_name area area_name jurisdiction location geography city countrycode country_code country",
    "sex": "gender",
    "age": "age_group agegroup age_groups age_band ageband age_class age_range age_category ages agegrp",
    "year": "iso_year isoyear yr mmwr_year epi_year epiyear",
    "week": "iso_week isoweek week_number week_no week_num weeknumber wk mmwr_week epi_week epiweek year_week yearweek",
    "week_start": "week_starting week_beginning week_commencing week_start_date week_starting_date week_of start_date",
    "week_end": "week_ending week_ended week_end_date week_ending_date end_date",
    "date": "date_of_death death_date datetime timestamp time_period period time day",
}
_VALUES = {
    "deaths": "death n_deaths num_deaths number_of_deaths death_count "
    "death_counts all_cause_deaths all_cause total_deaths mortality",
    "population": "pop persons people inhabitants residents population_count population_size",
    "temperature": "temp tmean tavg mean_temperature mean_temp temperature_mean "
    "temp_mean avg_temp average_temperature tg t2m temp_c",
    "ili": "ili_rate ili_incidence ili_per_100000 ili_per_100k inc100 influenza flu incidence rate",
}
_ANY_VALUE = "value obs_value count counts number n"
_OF_REGIONS = {
    "region": f"code id {_KEYS['region']}",
    "name": "region_name label",
    "neighbours": "neighbors",
    "longitude": "lon lng long",
    "latitude": "lat",
}


def read_table(name: str, source: Source, options: Options, is_loose: bool = False) -> Sheet:
    """The table with its columns named as wlc names them. A `loose` one must name its own column of values."""
    own = column_name(name)
    aliases = (
        _OF_REGIONS if name == "regions" else _KEYS | {own: _VALUES.get(name, "") + f" {_ANY_VALUE}" * (not is_loose)}
    )
    renames = _renames(name, options.columns)
    known = {*renames, *aliases, *" ".join(aliases.values()).split()}
    if isinstance(source, pd.DataFrame):
        sheet = from_frame(Path(f"the DataFrame {name}"), source)
    else:
        sheet = read_file(source, lambda names: len(known.intersection(names)), options.encoding)
    renames = {old: new for old, new in renames.items() if old in sheet}
    if len(targets := [new for new in renames.values() if new]) > len(set(targets)):
        sheet.fail(f"columns= gives two of its columns one name: {renames}")
    unwanted = [old for old in sheet.cells if not renames.get(old, True) or (old in targets and old not in renames)]
    cells = sheet.cells.drop(columns=unwanted).rename(columns=renames)
    if {"year", "month", "day"} <= set(cells) and "date" not in cells and name != "regions":
        parts = [cells[part].astype(str).str.removesuffix(".0") for part in ("year", "month", "day")]
        cells = cells.assign(date=parts[0] + "-" + parts[1] + "-" + parts[2])
    for column, others in aliases.items():
        present = [other for other in others.split() if other in cells]
        if (
            column == own
            and len(rivals := [other for other in present if other in _VALUES.get(name, "").split()]) > 1
            and column not in cells
        ):
            sheet.fail(
                f"either {rivals[0]} or {rivals[1]} could be the {name}; "
                f'choose with columns={{"{rivals[0]}": "{name}"}}'
            )
        has_time = column == "date" and {"week", "week_start", "week_end"} & set(cells)
        if present and column not in cells and not (has_time and present[0] in ("time", "period", "day")):
            cells = cells.rename(columns={present[0]: column})
    return replace(sheet, cells=cells)


def other_tables(deaths: Sheet, options: Options) -> list[str]:
    """The tables that a table of deaths holds beside them."""
    renamed = set(_renames("deaths", options.columns).values()) - {*_KEYS, "deaths", ""}
    found = [name for name in KNOWN[1:4] if {name, *_VALUES[name].split()} - {"rate", "incidence"} & set(deaths.cells)]
    return found + sorted(renamed.intersection(deaths.cells).difference(found))


def _renames(name: str, columns: Mapping[str, Any]) -> dict[str, str]:
    """`columns` serves every table, but a table's name may hold a mapping of its own. None drops a column."""
    own = columns[name] if isinstance(columns.get(name), Mapping) else {}
    shared = {old: new for old, new in columns.items() if not isinstance(new, Mapping)}
    return {column_name(str(old)): column_name(new or "") for old, new in (shared | dict(own)).items()}
