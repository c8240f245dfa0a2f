"""Columns under the names that people give them."""

from dataclasses import replace
from pathlib import Path

from wlc.base.errors import DataError
from wlc.panel.reading import values
from wlc.panel.reading.calendar import PARTS_OF_A_YEAR
from wlc.panel.reading.files import PAPER_DRIVERS, Options, Source
from wlc.panel.reading.headers import column_name, full_name
from wlc.panel.reading.refusals import Unclear
from wlc.panel.reading.sheets import Sheet, from_frame, read_file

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
    "temp_mean avg_temp average_temperature tg t2m temp_c temperature_c temp_f temperature_f temp_k temperature_k",
    "ili": "ili_rate ili_incidence ili_per_100000 ili_per_100k inc100 influenza flu incidence rate",
}
EXTREMES = {
    "temperature_min": "tmin tn temp_min min_temp min_temperature minimum_temperature temperature_2m_min",
    "temperature_max": "tmax tx temp_max max_temp max_temperature maximum_temperature temperature_2m_max",
}
_ANY_VALUE = "value obs_value count counts number n"
_OF_REGIONS = {
    "region": f"code id {_KEYS['region']}",
    "name": "region_name label",
    "neighbours": "neighbors",
    "longitude": "lon lng long",
    "latitude": "lat",
}

_OF_LIVES = {
    "region": _KEYS["region"],
    "sex": "gender sexe geschlecht sexo",
    "age": f"{_KEYS['age']} attained_age current_age age_last_birthday band",
    "lives": "count population n policies number_of_lives number_of_policies policy_count n_lives n_policies "
    "headcount head_count members insured_lives number",
    "sum_insured": "sum_assured face_amount face_value death_benefit insured_amount",
    "annuity": "annuity_amount annual_annuity yearly_amount annual_amount pension annual_pension yearly_pension",
    "date_of_birth": "birth_date birthdate dob born birthday",
    "year_of_birth": "birth_year yob",
}
_OF_REPORTS = _KEYS | {
    "deaths": f"{_VALUES['deaths']} {_ANY_VALUE}",
    "reported": "report_date date_reported published publication_date edition as_of data_as_of vintage",
}
DATE_PARTS = ("year", "month", "day")


def read_table(name: str, source: Source, options: Options, is_loose: bool = False) -> Sheet:
    """The way in for every table: read it, name its columns as wlc does, and decode its values.

    A loose table must name its own column of values.
    """
    options = options.of(name)
    aliases = _aliases(name, is_loose or bool(options.across and name == "deaths"))
    renames = options.renames(name)
    known = {*map(column_name, renames), *aliases, *" ".join(aliases.values()).split()}
    try:
        if isinstance(source, Path):
            sheet_name = None if options.sheet is None else str(options.sheet)
            sheet = read_file(
                source, lambda names: len(known.intersection(names)), options.encoding, sheet_name, options.header
            )
        elif options.sheet is not None or options.header is not None:
            raise DataError(f"The table {name} is a DataFrame, so it has no use for sheet= or header=.")
        else:
            sheet = from_frame(Path(f"the DataFrame {name}"), source)
    except Unclear as problem:
        problem.table = name
        raise
    sheet = _by_alias(_as_asked(replace(sheet, table=name, codes=options.codes(name)), renames), aliases)
    if name == "temperature" and name not in sheet:
        sheet = _by_alias(sheet, {each: f"{others} {each[-3:]} {each[-3:]}imum" for each, others in EXTREMES.items()})
    sheet = values.decoded(sheet, sheet.cells.columns)
    if all(part in sheet for part in DATE_PARTS) and "date" not in sheet and name != "regions":
        year, month, day = (sheet.cells[part].astype(str).str.removesuffix(".0") for part in DATE_PARTS)
        sheet = replace(sheet, cells=sheet.cells.assign(date=year + "-" + month + "-" + day))
    return sheet


def _by_alias(sheet: Sheet, aliases: dict[str, str]) -> Sheet:
    for column, others in aliases.items():
        present = [other for other in others.split() if other in sheet]
        if column in sheet or not present or (column == "date" and all(part in sheet for part in DATE_PARTS)):
            continue
        rivals = [sheet.title(other) for other in present if other in _VALUES.get(sheet.table, "").split()]
        if len(rivals) > 1:
            remedies = [{"columns": {rival: column}} for rival in rivals]
            sheet.fail(f"either {rivals[0]} or {rivals[1]} could be the {column}; choose with columns=", remedies)
        has_weeks = any(each in sheet for each in ("week", "week_start", "week_end"))
        if not (column == "date" and has_weeks and present[0] in ("time", "period", "day")):
            sheet = _renamed(sheet, {present[0]: column})
    return sheet


def _aliases(name: str, is_loose: bool) -> dict[str, str]:
    if name == "regions":
        return _OF_REGIONS
    if name == "lives":
        return _OF_LIVES
    if name == "reports":
        return _OF_REPORTS
    own = _VALUES.get(name, "")
    return _KEYS | {column_name(name): own if is_loose else f"{own} {_ANY_VALUE}"}


def _as_asked(sheet: Sheet, asked: dict[str, str]) -> Sheet:
    """Rename and drop columns as `columns=` says."""
    renames = {}
    for title, new in asked.items():
        if old := next((name for name in (full_name(title), column_name(title)) if name in sheet), None):
            renames[old] = new
    targets = [new for new in renames.values() if new]
    if len(targets) > len(set(targets)):
        sheet.fail(f"columns= gives two of its columns one name: {renames}")
    unwanted = [old for old in sheet.cells if not renames.get(old, True) or (old in targets and old not in renames)]
    for name in unwanted:
        sheet.account.unused_columns[sheet.titles[name]] = "on request, with columns="
    return _renamed(replace(sheet, cells=sheet.cells.drop(columns=unwanted)), renames)


def _renamed(sheet: Sheet, renames: dict[str, str]) -> Sheet:
    titles = {renames.get(name, name): sheet.titles.get(name, name) for name in sheet.cells}
    return replace(sheet, cells=sheet.cells.rename(columns=renames), titles=titles)


def other_tables(deaths: Sheet, options: Options) -> dict[str, set[str]]:
    """Find the tables that a table of deaths holds beside them, and the columns that could be each."""
    held = {}
    for name in ("population", *PAPER_DRIVERS):
        if own := {name, *_VALUES[name].split()}.difference(["rate", "incidence"]).intersection(deaths.cells):
            held[name] = own
    extremes = [{name, *others.split()}.intersection(deaths.cells) for name, others in EXTREMES.items()]
    if "temperature" not in held and all(extremes):
        held["temperature"] = set.union(*extremes)
    renamed = set(options.renames("deaths").values()) - {*_KEYS, *EXTREMES, *DATE_PARTS, *PARTS_OF_A_YEAR, "deaths", ""}
    return held | {name: {name} for name in sorted(renamed.intersection(deaths.cells).difference(held))}
