"""INSEE's individual death records, cleaned as in the paper and counted by week.

Names go no further than the batch in memory: what is kept, or spilled to disk, holds a hash in their place.
"""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from wlc.base.errors import DataError, import_extra
from wlc.base.workers import progress
from wlc.panel import labels
from wlc.sources.readers.death_files import record_batches

_INSERT = """
    INSERT INTO records
    SELECT md5_number_lower(concat_ws('|', letters, sex, birth, trim(birthplace), death)), sex, birth, death,
        CASE WHEN length(place) = 4 THEN '0' || place[1] ELSE place[1:2] END
    FROM (
        SELECT replace(replace(replace(replace(replace(upper(name), ' ', ''), '*', ''), '/', ''), ',', ''), '"', '')
                AS letters,
            CASE WHEN trim(sex) IN ('1', 'M') THEN 1 WHEN trim(sex) IN ('2', 'F') THEN 2 ELSE 0 END AS sex,
            coalesce(TRY_CAST(birth AS INTEGER), 0) AS birth, birthplace,
            coalesce(TRY_CAST(death AS INTEGER), 0) AS death, coalesce(trim(place), '') AS place
        FROM ({fields})
    )"""
_MACROS = """
    CREATE TABLE records (person UBIGINT, sex TINYINT, birth INTEGER, death INTEGER, department VARCHAR);
    CREATE MACRO year_of(d) AS CASE WHEN d // 10000 BETWEEN 1800 AND 2200 THEN d // 10000 END;
    CREATE MACRO month_of(d) AS CASE WHEN d // 100 % 100 BETWEEN 1 AND 12 THEN d // 100 % 100 END;
    CREATE MACRO days_in(y, m) AS day(last_day(make_date(y, m, 1)));
    CREATE MACRO day_of(d) AS
        CASE WHEN d % 100 BETWEEN 1 AND 28 THEN d % 100
            WHEN d % 100 BETWEEN 1 AND days_in(year_of(d), coalesce(month_of(d), 2)) THEN d % 100 END;
    CREATE MACRO draw(key, n) AS 1 + (md5_number_lower(key) % n::UBIGINT)::INTEGER;
    CREATE MACRO with_day(y, m, d, key) AS make_date(y, m, coalesce(d, draw(key || 'day', days_in(y, m))));
    CREATE MACRO imputed(d, key) AS
        with_day(year_of(d), coalesce(month_of(d), draw(key || 'month', 12)), day_of(d), key);
"""
# The first reason that applies drops a record. A date is compared only as far as both are known.
_COUNT = """
    WITH judged AS (
        SELECT *, CASE
                WHEN year_of(birth) IS NULL OR year_of(death) IS NULL THEN 'missing year of birth or death'
                WHEN year_of(death) < year_of(birth) OR year_of(death) = year_of(birth) AND (
                    month_of(death) < month_of(birth)
                    OR month_of(death) = month_of(birth) AND day_of(death) < day_of(birth)
                ) THEN 'death before birth'
                WHEN sex = 0 THEN 'unknown sex'
            END AS fault
        FROM (SELECT person, min(sex) AS sex, min(birth) AS birth, min(death) AS death,
                  coalesce(min(nullif(department, '')), '') AS department
              FROM records GROUP BY person)
    ), dated AS (
        SELECT fault, sex, department,
            fault IS NULL AND (month_of(birth) IS NULL OR day_of(birth) IS NULL) AS birth_imputed,
            fault IS NULL AND (month_of(death) IS NULL OR day_of(death) IS NULL) AS death_imputed,
            CASE WHEN fault IS NULL THEN imputed(birth, concat(person, 'birth', $seed)) END AS born,
            CASE WHEN fault IS NULL THEN imputed(death, concat(person, 'death', $seed)) END AS died
        FROM judged
    ), aged AS (
        SELECT *, greatest(year(died) - year(born)
            - (100 * month(died) + day(died) < 100 * month(born) + day(born))::INTEGER, 0) AS years
        FROM dated
    )
    SELECT coalesce(fault, CASE WHEN region IS NULL THEN 'died outside the regions'
            WHEN start IS NULL THEN 'younger than the first age group' END, '') AS dropped,
        region, sex, start, isoyear(died) AS year, weekofyear(died) AS week,
        count(*) AS deaths, count_if(birth_imputed)::BIGINT AS births_imputed,
        count_if(death_imputed)::BIGINT AS deaths_imputed
    FROM aged LEFT JOIN places USING (department) LEFT JOIN groups USING (years)
    GROUP BY ALL
"""
_REASONS = [
    "missing year of birth or death",
    "death before birth",
    "unknown sex",
    "died outside the regions",
    "younger than the first age group",
]


def count_deaths(
    files: Sequence[str | Path], region_of: Mapping[str, str], age_starts: Sequence[int], seed: int = 1
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Count INSEE's individual death records by week.

    Parameters
    ----------
    files : list of str or Path
        The records, as Parquet, CSV (zipped or not) or fixed-width text, in any mix.
    region_of : dict
        Each department's region.
    age_starts : list of int
        Where the age groups start.
    seed : int
        An unknown or impossible month or day is drawn uniformly, from this and the record, so that neither the order of
        the files nor their layout matters.

    Returns
    -------
    deaths : pandas.DataFrame
        The deaths by region, sex, age group and ISO week. A cell with no death has no row.
    cleaning : dict
        How many records each step dropped or completed.

    Notes
    -----
    Records with the same name, sex, birthplace and both dates are one death. A record with no year of birth or of death
    is dropped, and so is a death before birth. A death counts in the region where it happened, at the age last
    birthday, in its ISO week.
    """
    duckdb = import_extra("duckdb", "sources")
    starts = sorted(age_starts)
    ages = range(starts[0], 401)
    with tempfile.TemporaryDirectory() as spill:
        settings: dict[str, Any] = {"memory_limit": "2GB", "temp_directory": spill, "preserve_insertion_order": False}
        with duckdb.connect(config=settings) as database:
            database.execute("SET enable_progress_bar = false;" + _MACROS)
            for path in files:
                _insert(database, Path(path))
            database.register(
                "places", pd.DataFrame({"department": list(region_of), "region": list(region_of.values())})
            )
            groups = {"years": ages, "start": [max(start for start in starts if start <= age) for age in ages]}
            database.register("groups", pd.DataFrame(groups))
            n_read = database.execute("SELECT count(*) FROM records").fetchall()[0][0]
            cells = database.execute(_COUNT, {"seed": seed}).df()

    by_reason = cells.groupby("dropped")["deaths"].sum()
    report = {"records read": n_read, "dropped: duplicate": n_read - by_reason.sum()}
    report |= {f"dropped: {reason}": by_reason.get(reason, 0) for reason in _REASONS}
    report |= {f"imputed: month or day of {event}": cells[f"{event}s_imputed"].sum() for event in ("birth", "death")}
    kept = cells[cells["dropped"] == ""].sort_values(["region", "sex", "start", "year", "week"], ignore_index=True)
    table = kept.assign(
        sex=kept["sex"].map({1: "male", 2: "female"}),
        age=kept["start"].map(dict(zip(starts, labels.age_groups(starts)))),
    )
    table = table[["region", "sex", "age", "year", "week", "deaths"]].astype({"year": int, "week": int})
    return table, {step: int(count) for step, count in (report | {"kept": table["deaths"].sum()}).items()}


def _insert(database: Any, path: Path) -> None:
    def n_dated() -> int:
        whole = "year_of(death) IS NOT NULL AND year_of(birth) IS NOT NULL AND sex > 0"
        return database.execute(f"SELECT count(*) FROM records WHERE {whole}").fetchall()[0][0]

    before = n_dated()
    n_rows = 0
    for batch, fields in progress(record_batches(path), path.name, unit=" batches"):
        database.register("batch", batch)
        n_rows += database.execute(_INSERT.format(fields=fields)).fetchall()[0][0]
    if n_dated() - before <= n_rows / 2:
        raise DataError(f"{path}: most records lack a sex or a date, so this is not one of INSEE's three layouts")
