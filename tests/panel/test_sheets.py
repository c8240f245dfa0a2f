"""Tables as people save them give the same panel as clean ones, or a message."""

import gzip
import os

import pandas as pd
import pyarrow.parquet
import pytest
from helpers import assert_same_panel, state_a_huge_size, toy_tables, write_tables
from hypothesis import given
from hypothesis import strategies as st

import wlc
from wlc.panel.reading import sheets, text, values


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return wlc.load(write_tables(tmp_path_factory.mktemp("clean"), toy_tables()))


def as_csv(**options):
    return lambda table, stem: table.to_csv(f"{stem}.csv", index=False, **options)


def with_title(table, stem):
    lines = table.to_csv(index=False).splitlines()
    stem.with_suffix(".csv").write_text("\n".join(['Export, "final"', "", *lines[:3], "", ",,", *lines[3:], ""]))


def as_workbook(table, stem):
    dated = table.assign(date=pd.to_datetime(table["date"])) if "date" in table else table
    dated.to_excel(f"{stem}.xlsx", index=False, startrow=2, startcol=1)


SAVERS = {
    "byte-order mark": as_csv(encoding="utf-8-sig"),
    "utf-16 with tabs": as_csv(encoding="utf-16", sep="\t"),
    "utf-16 unmarked": as_csv(encoding="utf-16-le"),
    "french excel": as_csv(encoding="cp1252", sep=";", decimal=",", lineterminator="\r\n"),
    "title and empty rows": with_title,
    "xlsx": as_workbook,
    "parquet": lambda table, stem: table.to_parquet(f"{stem}.parquet"),
    "gzip": lambda table, stem: table.to_csv(f"{stem}.csv.gz", index=False),
}


@pytest.mark.parametrize("saver", SAVERS)
def test_ways_to_save(tmp_path, clean, saver):
    for name, table in toy_tables().items():
        SAVERS[saver](table, tmp_path / name)
    assert_same_panel(wlc.load(tmp_path), clean)


def rewritten(column, function):
    return lambda t: t.assign(**{column: t[column].map(function)}) if column in t else t


def one_week_column(pattern):
    def rewrite(t):
        return t.assign(week=list(map(pattern.format, t["year"], t["week"]))).drop(columns="year") if "week" in t else t

    return rewrite


def grouped(mark):
    def rewrite(t):
        counts = [column for column in ("deaths", "population") if column in t]
        return t.assign(**{column: t[column].map(lambda n: f"{n:,}".replace(",", mark)) for column in counts})

    return rewrite


def with_totals(t):
    if "deaths" not in t:
        return t
    totals = [("age", "Total"), ("age", "50+"), ("region", "FR"), ("region", "TOTAL"), ("sex", "T")]
    for column, label in totals:
        parts = t[~t[column].isin([name for _, name in totals])]
        sums = parts.groupby(list(t.columns.drop(["deaths", column])), as_index=False)["deaths"].sum()
        t = pd.concat([t, sums.assign(**{column: label})])
    return t


SPELLINGS = {
    "headers": lambda t: t.rename(columns=lambda name: f" {name.title()} "),
    "2020-W05": one_week_column("{}-W{:02}"),
    "202005": one_week_column("{}{:02}"),
    "F": rewritten("sex", lambda _: "F"),
    "Women": rewritten("sex", lambda _: "Women"),
    "Femmes": rewritten("sex", lambda _: "Femmes"),
    "french ages": rewritten("age", {"50-54": "50–54", "55+": "55 et plus"}.get),
    "eurostat ages": rewritten("age", {"50-54": "Y50-54", "55+": "Y_GE55"}.get),
    "day first": rewritten("date", lambda day: f"{pd.Timestamp(day):%d/%m/%Y}"),
    "month first": rewritten("date", lambda day: f"{pd.Timestamp(day):%m/%d/%Y}"),
    "excel dates": rewritten("date", lambda day: (pd.Timestamp(day) - pd.Timestamp("1899-12-30")).days),
    "codes as numbers": lambda t: t.assign(region=t["region"].astype(float)) if "sex" in t else t,
    "commas in thousands": grouped(","),
    "spaces in thousands": grouped("\u202f"),
    "total rows": with_totals,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_ways_to_write(tmp_path, clean, spelling):
    tables = {name: SPELLINGS[spelling](table) for name, table in toy_tables().items()}
    assert_same_panel(wlc.load(write_tables(tmp_path, tables)), clean)


def column_of(texts, name, delimiter=";"):
    return sheets.Sheet("table.csv", pd.DataFrame({name: texts}), delimiter)


@given(st.lists(st.floats(-1e7, 1e7).map(lambda x: round(x, 2)), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_convention(numbers, marks):
    texts = [f"{number:,.2f}".translate(str.maketrans(",.", marks)) for number in numbers]
    assert values.numbers(column_of(texts, "ozone"), "ozone").tolist() == numbers


def test_marks_for_missing_values():
    assert values.numbers(column_of(["NA", ":", "-", "", "0"], "deaths"), "deaths").count() == 1


def test_points_for_thousands_beside_counts_just_under_one():
    sheet = column_of(["987", "1.012", "1.200", "1.034"], "deaths", ",")
    assert values.numbers(sheet, "deaths", counts=True).tolist() == [987, 1012, 1200, 1034]


def test_a_mark_that_could_be_either_is_refused():
    with pytest.raises(wlc.DataError, match="'1,234' is ambiguous"):
        values.numbers(column_of(["1,234", "12"], "deaths"), "deaths", counts=True)


@pytest.mark.parametrize("saver", ["byte-order mark", "gzip", "xlsx", "parquet"])
def test_the_size_limit_counts_uncompressed_bytes(tmp_path, saver):
    SAVERS[saver](toy_tables()["deaths"], tmp_path / "deaths")
    path = next(tmp_path.iterdir())
    if saver == "gzip":
        path.write_bytes(gzip.compress(bytes(1_000_000)) * 1001)
    elif saver == "xlsx":
        state_a_huge_size(path)
    elif saver == "parquet":
        pyarrow.parquet.write_table(pyarrow.table({"deaths": pyarrow.nulls(41_000_000)}), path)
    else:
        os.truncate(path, text.MAX_BYTES + 1)
    with pytest.raises(wlc.DataError, match="over the limit"):
        sheets.read_sheet(next(tmp_path.iterdir()), ["deaths"])


@pytest.mark.parametrize("name", ["a.csv.gz", "a.xlsx", "a.parquet"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"region,deaths\n1,2\n" * 50)[:-12])
    with pytest.raises(wlc.DataError, match=f"{name}: the file is damaged"):
        sheets.read_sheet(tmp_path / name, ["deaths"])
