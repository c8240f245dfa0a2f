import pandas as pd
import pytest
from sources.invented import as_csv, as_fixed_width, as_parquet, as_zip

import wlc
from wlc.sources import count_deaths

REGIONS = {"01": "84", "75": "11"}
RECORDS = [
    ("ZZÉLAN", "ANA", "F", "19500101", "75056", "20210101", "01053"),  # 71, in 2020-W53
    ("ZZORB", "BO", "M", "19500615", "75056", "20200614", "75056"),  # one day short of 70
    ("ZZORB", "BO", "M", "19500615", "75056", "20200614", "75056"),
    ("ZZUMA", "CY", "F", "19300000", "75056", "20200203", "75056"),
    ("ZZIKO", "DI", "F", "19301340", "75056", "20200230", "01053"),
    ("ZZEPT", "ED", "M", "00000000", "75056", "20200203", "75056"),
    ("ZZARN", "FE", "F", "20200301", "75056", "20200203", "75056"),
    ("ZZOLT", "GU", "F", "19400101", "75056", "20200203", "99109"),
    ("ZZULM", "HA", "F", "19400101", "75056", "20200203", "2A004"),
    ("ZZANK", "IO", "M", "19900101", "75056", "20200203", "75056"),
]
LAYOUTS = {
    "parquet": as_parquet(RECORDS),
    "csv": as_csv(RECORDS),
    "zip": as_zip({"deces-1997.csv": as_csv(RECORDS[:2], "latin-1"), "Deces_2010.csv": as_csv(RECORDS[2:])}),
    "latin-1": as_fixed_width(RECORDS),
    "utf-8": as_fixed_width(RECORDS, "utf-8"),
}


def counted(folder, *contents, **options):
    files = [folder / f"file-{number}" for number in range(len(contents))]
    for path, content in zip(files, contents):
        path.write_bytes(content)
    return count_deaths(files, REGIONS, [50, 70], **options)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_cleaning_step_in_each_layout(tmp_path, layout):
    table, report = counted(tmp_path, LAYOUTS[layout])
    assert list(report.values()) == [10, 1, 1, 1, 0, 2, 1, 2, 1, 4]
    rows = table.to_numpy().tolist()
    assert rows[:2] == [["11", "male", "50-69", 2020, 24, 1], ["11", "female", "70+", 2020, 6, 1]]
    assert rows[2][:4] == ["84", "female", "70+", 2020] and 5 <= rows[2][4] <= 9
    assert rows[3] == ["84", "female", "70+", 2020, 53, 1]


def test_duplicates_are_found_across_files_and_layouts(tmp_path):
    table, report = counted(tmp_path, *LAYOUTS.values())
    assert report["dropped: duplicate"] == 41
    pd.testing.assert_frame_equal(table, counted(tmp_path, LAYOUTS["csv"])[0])


def test_imputation_is_seeded_and_spread_over_the_year(tmp_path):
    content = as_parquet([(f"ZZ{k}", "A", "F", "19300101", "75056", "20180000", "75056") for k in range(5200)])
    first, again, other = (counted(tmp_path, content, seed=seed)[0] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert first.query("year == 2018")["deaths"].between(60, 145).sum() == 52


def test_a_line_cut_short_does_not_lend_its_birth_date_to_the_death(tmp_path):
    table, report = counted(tmp_path, LAYOUTS["csv"] + b'\n"ZZOP*AL/";"2";"19200315";"75056";"PARIS')
    assert report["dropped: missing year of birth or death"] == 2 and table["year"].min() == 2020


REORDERED = b"7;75056;20200203;;PARIS;75056;19400101;2;ZZORB*BO/\n"


@pytest.mark.parametrize("content", [b"ZZORB,BO,1950\n" * 3, REORDERED, LAYOUTS["zip"][:-30], LAYOUTS["parquet"][:-9]])
def test_an_unreadable_file_is_refused_without_quoting_it(tmp_path, content):
    with pytest.raises(wlc.DataError, match="file-0") as refusal:
        counted(tmp_path, content)
    assert "ZZ" not in str(refusal.value)
