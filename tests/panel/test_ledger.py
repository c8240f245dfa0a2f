"""Nothing is lost without being named, and numbers that cannot be what their title says are noticed."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, toy_tables
from hypothesis import given
from hypothesis import strategies as st

import wlc

MONDAYS = pd.date_range("2018-01-01", periods=104, freq="7D")
DAYS = pd.date_range("2017-10-01", "2020-01-05")


def counts(mean, seed=0, n=104):
    return np.random.default_rng(seed).poisson(mean, n)


def account(panel):
    return panel.ledger.query("table == 'deaths'").groupby("entry")["deaths"].sum()


def assert_adds_up(panel):
    deaths = account(panel)
    assert deaths["used"] == pytest.approx(float(panel.deaths.sum()))
    assert deaths["came in"] == pytest.approx(deaths["used"] + deaths.get("left out", 0))


@given(
    oldest=st.sampled_from(["85+", "85 and up", "85 years or more", "the very old", "ab 85", "≥85"]),
    extra=st.sampled_from([None, "Total", "unknown", "in care homes"]),
    is_wide=st.booleans(),
    seed=st.integers(0, 99),
)
def test_however_a_table_is_named_and_shaped_each_death_is_used_or_named(oldest, extra, is_wide, seed):
    groups = pd.DataFrame({"0-64": counts(40, seed), "65-84": counts(150, seed + 1), oldest: counts(200, seed + 2)})
    if extra:
        groups[extra] = groups.sum(axis="columns") if extra == "Total" else counts(9, seed)
    table = groups.assign(date=MONDAYS).sample(frac=1, axis="columns", random_state=seed)
    if not is_wide:
        table = table.melt("date", var_name="age", value_name="deaths").sample(frac=1, random_state=seed)
    try:
        with warnings.catch_warnings(record=True, action="always") as heard:
            panel = wlc.load(table)
    except wlc.DataError as error:
        assert any(str(title) in str(error) for title in (oldest, extra))
        return
    assert_adds_up(panel)
    if panel.deaths.sum() != groups.iloc[:, :3].to_numpy().sum():
        assert oldest in str([each.message for each in heard]) and oldest in panel.ledger.to_string()
    if extra in ("unknown", "in care homes"):
        assert heard


@pytest.mark.parametrize("name", ["spain", "netherlands", "usa", "japan", "us-cities"])
def test_an_observed_sets_ledger_adds_up(name):
    assert_adds_up(real_panel(name, sex=None))


def test_the_ledger_follows_a_selection():
    tables = toy_tables()
    panel = wlc.load(tables).select(regions=["01"])
    assert_adds_up(panel)
    assert account(panel)["came in"] == tables["deaths"]["deaths"].sum()


@pytest.mark.parametrize("n_weeks", [20, 104])
def test_a_region_that_sums_the_others_is_left_out_however_short_or_gappy(n_weeks):
    wide = pd.DataFrame({f"R{k}": counts(30 + k, k, n_weeks) for k in range(30)}, index=MONDAYS[:n_weeks], dtype=float)
    wide["Ruritania"] = wide.sum(axis="columns")
    wide.iloc[::7, 3] = np.nan
    panel = wlc.load(wide.rename_axis("date").reset_index().melt("date", var_name="region", value_name="deaths"))
    assert panel.deaths.sum() == wide.iloc[:, :30].sum().sum()
    assert_adds_up(panel)


def test_running_totals_are_noticed_even_if_they_start_again_each_year():
    deaths = pd.Series(counts(200)).groupby(MONDAYS.isocalendar()["year"].values).cumsum()
    with pytest.warns(wlc.DataWarning, match="running total"):
        wlc.load(pd.DataFrame({"date": MONDAYS, "deaths": deaths}))


def with_temperature(table):
    return wlc.load({"deaths": pd.DataFrame({"date": MONDAYS, "deaths": counts(99)}), "temperature": table})


def celsius(time):
    return (11 - 8 * np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)).round(1)


def test_tenths_of_a_degree_are_named():
    with pytest.raises(wlc.DataError, match="tenths"):
        with_temperature(pd.DataFrame({"date": DAYS, "temperature": (10 * celsius(DAYS)).round()}))


def test_hourly_temperatures_give_the_daily_ones():
    hours = pd.date_range(DAYS[0], DAYS[-1] + pd.Timedelta(hours=23), freq="h")
    hourly = pd.DataFrame({"date": hours, "temperature": celsius(hours) + np.where(hours.hour < 12, -3, 3)})
    daily = pd.DataFrame({"date": DAYS, "temperature": celsius(DAYS)})
    np.testing.assert_allclose(*(with_temperature(each).drivers["temperature"] for each in (hourly, daily)))


def test_two_spellings_are_one_region():
    names = np.where(np.arange(len(MONDAYS)) < 50, "South Bank", "south  bank")
    panel = wlc.load(pd.DataFrame({"date": MONDAYS, "region": names, "deaths": counts(50)}))
    assert panel.deaths.values.ravel().tolist() == counts(50).tolist()


def test_two_digit_years_and_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "deaths.xlsx") as book:
        pd.DataFrame({"Weekly deaths": ["Contents", "Table 1"]}).to_excel(book, sheet_name="Cover", index=False)
        table = pd.DataFrame({"date": MONDAYS.strftime("%d/%m/%y"), "deaths": counts(50)})
        table.to_excel(book, sheet_name="Table 1", index=False)
    panel = wlc.load(tmp_path / "deaths.xlsx")
    assert panel.time.equals(MONDAYS) and panel.deaths.sum() == counts(50).sum()


def test_years_across_the_columns():
    panel = wlc.load(pd.DataFrame({"week": range(1, 53), "2018": counts(50)[:52], "2019": counts(50)[52:]}))
    assert panel.time.equals(MONDAYS) and panel.deaths.values.ravel().tolist() == counts(50).tolist()


def test_a_code_for_missing_and_rows_to_be_summed():
    causes = pd.concat([pd.DataFrame({"date": MONDAYS, "deaths": counts(50, seed)}) for seed in (1, 2)])
    with pytest.raises(wlc.DataError, match="sum_repeats"):
        wlc.load(causes)
    assert wlc.load(causes, sum_repeats=True).deaths.values.ravel().tolist() == (counts(50, 1) + counts(50, 2)).tolist()
    coded = pd.DataFrame({"date": MONDAYS, "deaths": np.where(MONDAYS[9] == MONDAYS, 999, counts(50))})
    assert np.flatnonzero(wlc.load(coded, missing=999).deaths.isnull()).tolist() == [9]


def test_french_ages_in_a_western_code_page(tmp_path):
    deaths = toy_tables()["deaths"]
    french = deaths.replace({"age": {"50-54": "50 à 54", "55+": "55 ans et plus"}})
    french.to_csv(tmp_path / "deaths.csv", index=False, encoding="cp1252")
    assert wlc.load(tmp_path / "deaths.csv").deaths.equals(wlc.load(deaths).deaths)
