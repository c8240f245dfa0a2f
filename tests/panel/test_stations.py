"""Weather as stations give it: at any hours, with gaps, stuck sensors and moves."""

import numpy as np
import pandas as pd
import pytest

import wlc
from wlc.base.notes import Kind

MONDAYS = pd.date_range("2012-01-02", periods=417, freq="7D")
DAYS = pd.date_range(MONDAYS[0] - pd.Timedelta(weeks=8), periods=7 * 425)


def weather(regions="A", seed=0):
    """Days by region, with spells of about a week that the regions share."""
    rng = np.random.default_rng(seed)
    spells = pd.Series(rng.normal(0, 8, len(DAYS))).ewm(alpha=0.2).mean().to_numpy()
    shared = 11 - 8 * np.cos(2 * np.pi * (DAYS.day_of_year.to_numpy() - 20) / 365) + spells
    return pd.DataFrame(shared[:, None] + rng.normal(0, 1, (len(DAYS), len(regions))), DAYS, list(regions)).round(1)


def loaded(table, regions="A"):
    if "date" not in table:
        regions, table = (
            list(table),
            table.rename_axis("date").reset_index().melt("date", var_name="region", value_name="temperature"),
        )
    rng = np.random.default_rng(1)
    deaths = pd.concat(
        pd.DataFrame({"region": code, "date": MONDAYS, "deaths": rng.poisson(400, len(MONDAYS))}) for code in regions
    )
    return wlc.load({"deaths": deaths, "temperature": table})


def unknown(panel, region="A"):
    weekly = panel.drivers["temperature"].sel(region=region, time=panel.time)
    assert panel.daily_temperature.sel(region=region, time=panel.time).isnull().all("day").equals(weekly.isnull())
    return panel.time[weekly.isnull().values].strftime("%G-W%V").tolist()


def of_kind(panel, kind):
    return [note for note in panel.notes if note.kind is kind]


@pytest.mark.parametrize("seed", range(3))
def test_ordinary_weather_has_no_fault_even_in_whole_degrees(seed):
    degrees = weather("ABCD", seed)
    degrees["D"] = (26 + degrees["D"] / 8).round()
    assert not unknown(loaded(degrees), "D")


@pytest.mark.parametrize("value", [0.0, 17.3])
def test_a_run_of_one_value_is_named_and_unknown(value):
    degrees = weather("AB")
    degrees.loc["2015-07-06":"2015-07-19", "B"] = value
    with pytest.warns(wlc.DataWarning, match="2015-W28 to 2015-W29 in region B"):
        panel = loaded(degrees)
    assert (unknown(panel), unknown(panel, "B")) == ([], ["2015-W28", "2015-W29"])
    assert "in region B for 14 days, 2015-07-06 to 2015-07-19" in repr(panel)


@pytest.mark.parametrize(("regions", "step"), [("A", -3), ("AB", 3), ("ABC", -3), ("ABCDE", 1.8)])
def test_a_new_station_is_named_with_its_region_and_date(regions, step):
    degrees = weather(regions)
    degrees.loc["2016-05":, "A"] += step
    with pytest.warns(wlc.DataWarning, match="region A near 2016-0[3-6]"):
        (note,) = of_kind(loaded(degrees), Kind.DRIVER_BREAK)
    assert (note.driver, note.regions) == ("temperature", ("A",))


def test_a_short_gap_is_bridged_and_a_long_one_is_left_out_of_results():
    degrees = weather()
    assert not unknown(loaded(degrees.drop(degrees["2015-07-07":"2015-07-09"].index)))
    with pytest.warns(wlc.DataWarning, match="2015-W23 to 2015-W35"):
        panel = loaded(degrees.drop(degrees["2015-06-01":"2015-08-30"].index))
        fit = wlc.fit(panel)
        wlc.predict(fit, until=2020, plus=True)
    assert len(unknown(panel)) == 13
    assert fit.problem.n_cells == len(MONDAYS) - 13 - 3
    (note,) = of_kind(panel, Kind.DRIVER_GAP)
    assert note.bears_on(weeks=["2015-W38"]) and not note.bears_on(weeks=["2015-W39"])
    with pytest.warns(wlc.DataWarning, match="2015-W23"):
        wlc.attributable_deaths(fit, by=[], period=2015)
    wlc.attributable_deaths(fit, by=[], period=(2017, 2019))


def readings(hours, zone=None):
    time = pd.date_range(DAYS[0], DAYS[-1] + pd.Timedelta(hours=23), freq="h", tz=zone).tz_localize(None)
    time = time[hours(time)]
    swing = 5 * np.cos(2 * np.pi * (time.hour.to_numpy() - 15) / 24)
    return pd.DataFrame({"date": time, "temperature": weather()["A"][time.normalize()].to_numpy() + swing})


def assert_daily_means(panel, atol):
    days = panel.daily_temperature.values.ravel()[-len(DAYS) :]
    np.testing.assert_allclose(days, weather()["A"], atol=atol)


def test_a_days_mean_is_over_its_hours_and_not_its_rows():
    # Hourly by day and every third hour by night: the rows' own mean is 1.5 degrees too warm.
    table = readings(lambda time: (time.hour % 3 == 0) | ((time.hour > 9) & (time.hour < 21)), "Europe/Vienna")
    assert_daily_means(loaded(table), 0.15)


def test_the_autumns_repeated_hour_is_no_duplicate_but_a_second_station_is():
    table = readings(lambda time: time.hour % 6 == 2, "Europe/Vienna")
    assert table["date"].duplicated().any()
    by_hour = table.assign(hour=table["date"].dt.hour, date=table["date"].dt.normalize())
    assert np.isfinite(loaded(by_hour).drivers["temperature"].sel(time=MONDAYS)).all()
    with pytest.raises(wlc.DataError, match="duplicate"):
        loaded(pd.concat([table, table.assign(temperature=table["temperature"] + 1)]))


def test_days_without_their_nights_are_unknown():
    with pytest.warns(wlc.DataWarning, match="2014-W01 to 2014-W52"):
        loaded(
            readings(lambda time: (time.hour % 4 == 0) & ((time.year != 2014) | ((time.hour > 7) & (time.hour < 17))))
        )


def test_a_minimum_and_a_maximum_give_their_mean():
    degrees = weather()["A"]
    table = pd.DataFrame({"date": DAYS, "TMIN": degrees - 4, "TMAX": degrees + 4}).reset_index(drop=True)
    assert_daily_means(loaded(table), 1e-9)
    table.loc[400, "TMAX"] = -9999
    assert_daily_means(loaded(table), 6)


@pytest.mark.parametrize("broken", ["tmin", "tmax"])
def test_a_run_in_one_extreme_is_not_hidden_by_their_mean(broken):
    mean = weather()["A"]
    table = pd.DataFrame({"date": DAYS, "tmin": mean - 4, "tmax": mean + 4}).reset_index(drop=True)
    right = loaded(table).drivers["temperature"]
    table.loc[table["date"].between("2015-07-06", "2015-08-02"), broken] = 0
    with pytest.warns(wlc.DataWarning, match="2015-W28 to 2015-W31"):
        read = loaded(table).drivers["temperature"]
    assert int(read.isnull().sum() - right.isnull().sum()) == 4
    assert read.fillna(right).equals(right)
