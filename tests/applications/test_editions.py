"""Editions that are odd or faulty, through the nowcast and the monitor. Every week ends with 1,000 deaths a region."""

import numpy as np
import pandas as pd
import pytest

import wlc

MONDAYS = pd.date_range("2015-01-05", "2019-10-07", freq="7D")
DAY = pd.Timedelta(days=1)


def weekly(shares=(0.5, 0.8, 0.95), n=16, lag=11, **labels):
    """Each edition has these shares of its newest weeks, and all of the others."""
    weeks = MONDAYS[-n:]
    rows = [(weeks[t], weeks[e] + lag * DAY, 1000 * [*shares, *[1] * n][e - t]) for e in range(n) for t in range(e + 1)]
    return pd.DataFrame(rows, columns=["date", "reported", "deaths"]).round({"deaths": 0}).assign(**labels)


def is_last(table):
    return table["reported"] == table["reported"].max()


def last_weeks(table, n=1):
    return wlc.nowcast(table)["deaths"].sel(bound="estimate").values[0, -n:]


def panel_with(shares, regions=("north",), **options):
    rng = np.random.default_rng(0)
    ending = 1000 * np.r_[np.ones(16 - len(shares)), shares[::-1]]
    counts = {each: np.r_[rng.poisson(1000, len(MONDAYS) - 16), ending] for each in regions}
    deaths = pd.DataFrame(counts, MONDAYS.rename("date")).reset_index().melt("date", None, "region", "deaths")
    return wlc.load({"deaths": deaths}, **{"keep_incomplete": True} | options)


def test_irregular_editions_of_the_last_weeks_only():
    days = MONDAYS[-30] + np.cumsum(np.resize([7, 10, 4, 14, 6, 8], 26)) * DAY
    rows = [
        (week, day, round(1000 * (1 - 0.6 * 0.9 ** ((day - week).days - 7))))
        for day in days
        for week in MONDAYS[(day - MONDAYS).days.isin(range(7, 70))]
    ]
    np.testing.assert_allclose(
        last_weeks(pd.DataFrame(rows, columns=["date", "reported", "deaths"]), 4), 1000, rtol=0.05
    )


@pytest.mark.parametrize("is_absent", [False, True])
def test_an_edition_that_lacks_an_age_is_named_and_lowers_nothing(is_absent):
    table = pd.concat([weekly(age="0-79"), weekly(age="80+")], ignore_index=True)
    is_gap = is_last(table) & (table["age"] == "80+")
    table = table[~is_gap] if is_absent else table.assign(deaths=table["deaths"].mask(is_gap))
    with pytest.warns(wlc.DataWarning, match="no count for the ages 80"):
        np.testing.assert_allclose(last_weeks(table, 3), 2000, rtol=0.01)


def test_hidden_small_counts_are_no_gap():
    young = weekly(age="0-14").assign(deaths=lambda rows: (rows["deaths"] / 100).where(rows["deaths"] == 1000))
    assert last_weeks(pd.concat([young, weekly(age="15+")])) == pytest.approx(1010, rel=0.01)


@pytest.mark.parametrize("shares", [(0.5, 0.8, 0.95), (0.1, 0.6, 0.9)])
def test_new_registrations_are_refused(shares):
    table = weekly(shares)
    added = table.groupby("date")["deaths"].diff().fillna(table["deaths"])
    with pytest.raises(wlc.DataError, match="whole count"):
        wlc.nowcast(table.assign(deaths=added))


def test_a_repeated_edition_changes_nothing():
    table = weekly()
    again = table[is_last(table)].assign(reported=lambda rows: rows["reported"] + 7 * DAY)
    with pytest.warns(wlc.DataWarning, match="repeats"):
        assert wlc.nowcast(pd.concat([table, again])).equals(wlc.nowcast(table))


@pytest.mark.parametrize("factor", [1.06, 0.94])
def test_a_revision_of_old_weeks_is_not_taken_to_recur(factor):
    table = weekly(n=40)
    is_revised = is_last(table) & (table["date"] < MONDAYS[-9])
    with pytest.warns(wlc.DataWarning, match="backlog"):
        latest = last_weeks(table.assign(deaths=table["deaths"].mask(is_revised, 1000 * factor)))
    assert latest == pytest.approx(1000, rel=0.01)


def test_counts_that_are_revised_down_get_an_interval_around_the_truth():
    estimate, lower, upper = wlc.nowcast(weekly((1.2, 1.1, 1.03)))["deaths"].values[0, -1]
    assert lower < 1000 < upper < 1200 and estimate == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(("shares", "lag"), [((0, 0.6, 0.9), 11), ((0, 0, 0.9), 11), ((0.2, 0.7, 0.9), 2)])
def test_a_count_that_came_too_early_is_named_and_estimated_from_the_others(shares, lag):
    with pytest.warns(wlc.DataWarning, match="2019-W41 came too early"):
        np.testing.assert_allclose(last_weeks(weekly(shares, lag=lag), 3), 1000, rtol=0.02)


@pytest.mark.parametrize("is_faulty", [is_last, lambda rows: is_last(rows) & (rows["date"] == MONDAYS[-1])])
def test_a_correction_out_of_all_proportion_is_refused(is_faulty):
    table = weekly((0.1, 0.8))
    with pytest.raises(wlc.DataError, match="out of all proportion"):
        wlc.nowcast(table.assign(deaths=table["deaths"].mask(is_faulty(table), table["deaths"] * 20)))


@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        pytest.param((0.5, 0.8, 0.95), (0.5, 0.8, 0.95), {}, id="the same edition"),
        pytest.param((0.8, 0.95), (0.5, 0.8, 0.95), {}, id="a newer edition"),
        pytest.param((0.3, 0.5, 0.8, 0.95), (0.5, 0.8, 0.95), {}, id="an older edition"),
        pytest.param((0, 0.8, 0.95), (0, 0.8, 0.95), {}, id="a week of zeros", marks=pytest.mark.warns("too early")),
        pytest.param(
            (0.5, 0.8, 0.95),
            (0.5, 0.8, 0.95),
            {"keep_incomplete": False},
            id="weeks taken as missing",
            marks=pytest.mark.warns("still being registered", "incomplete"),
        ),
    ],
)
def test_national_editions_of_the_last_months_correct_a_long_regional_panel(ours, theirs, options):
    reports = weekly(theirs).assign(deaths=lambda rows: 2 * rows["deaths"])
    bulletin = wlc.monitor(panel_with(ours, ("north", "south"), **options), reports=reports)
    np.testing.assert_allclose(bulletin["corrected"], 2000, rtol=0.02)
    assert bulletin["incomplete"][-1] and not bulletin["incomplete"][0] and not bulletin["alert"].any()


def test_regional_editions_correct_the_nation():
    reports = pd.concat([weekly(region="east"), weekly(region="west")]).assign(deaths=lambda rows: rows["deaths"] / 2)
    np.testing.assert_allclose(wlc.monitor(panel_with((0.5, 0.8, 0.95)), reports=reports)["corrected"], 1000, rtol=0.02)


@pytest.mark.warns("incomplete")
def test_one_regions_editions_correct_it_alone():
    panel = panel_with((0.5, 0.8, 0.95), ("north", "south"))
    with pytest.warns(wlc.DataWarning, match="lack south"):
        bulletin = wlc.monitor(panel, by=["region", "time"], reports=weekly(region="north"))
    np.testing.assert_allclose(bulletin["corrected"][:, -1], [1000, 500], rtol=0.02)


def with_newest(count):
    table = weekly(n=40)
    return table.assign(deaths=table["deaths"].mask(is_last(table) & (table["date"] == MONDAYS[-1]), count))


@pytest.mark.parametrize("count", [0, 50])
@pytest.mark.warns("2019-W41 is far below")
def test_a_stalled_count_raises_no_week_before_it(count):
    np.testing.assert_allclose(last_weeks(with_newest(count), 4), 1000, rtol=0.01)
    bulletin = wlc.monitor(panel_with((count / 1000, 0.8, 0.95)), reports=with_newest(count))
    np.testing.assert_allclose(bulletin["corrected"], 1000, rtol=0.01)
    assert bulletin["incomplete"][-1] and not bulletin["alert"].any()


@pytest.mark.parametrize("count", [200, 1000])
def test_a_correction_that_leaps_from_the_week_before_is_named(count):
    with pytest.warns(wlc.DataWarning, match="2019-W41 is out of line"):
        wlc.nowcast(with_newest(count))


def newest_only(n_weeks):
    table = weekly()
    return table[table["reported"] - table["date"] < (11 + 7 * n_weeks) * DAY]


def test_editions_that_stop_while_counts_still_grow_are_named():
    with pytest.warns(wlc.DataWarning, match="still grow by 19% a week .* 19 days"):
        assert last_weeks(newest_only(3)) == pytest.approx(950, rel=0.01)
    assert last_weeks(newest_only(5)) == pytest.approx(1000, rel=0.01)
    with pytest.raises(wlc.DataError, match="none of these gives a recent week"):
        wlc.nowcast(newest_only(1))


def test_editions_that_skip_every_other_week_are_named():
    table = weekly(n=21)
    with pytest.warns(wlc.DataWarning, match="14 days apart"):
        wlc.nowcast(table[table["reported"].isin(table["reported"].unique()[::2])])


@pytest.mark.warns("backlog")
def test_a_backlog_does_not_widen_the_newest_intervals():
    table = weekly(n=40)
    revised = table["deaths"].mask(is_last(table) & (table["date"] < MONDAYS[-9]), 1100)
    errors = [wlc.nowcast(each)["log_error"].values[0, -4:] for each in (table.assign(deaths=revised), table)]
    np.testing.assert_allclose(*errors, atol=0.005)


def test_many_deaths_of_unknown_age_are_warned_of():
    table = pd.concat([weekly(age="0-59"), weekly(age="60-79"), weekly(age="80+"), weekly(age="")])
    with pytest.warns(wlc.DataWarning, match="25.0% of the deaths are left out"):
        assert last_weeks(table) == pytest.approx(3000, rel=0.01)


@pytest.mark.warns("reports end with 2019-W40", "2019-W41 are incomplete")
def test_a_recent_week_that_the_editions_lack_is_not_final():
    table = weekly((0.9, 0.95))
    bulletin = wlc.monitor(panel_with((0.9, 0.95)), 4, reports=table[~is_last(table)])
    assert bulletin["incomplete"].values.tolist() == [False, False, True, True]


@pytest.mark.warns("too early", "incomplete")
def test_a_newer_count_is_not_lowered_to_an_estimate_that_was_made_without_it():
    bulletin = wlc.monitor(panel_with((1.3, 1, 1)), reports=weekly((0, 0.8, 0.95)))
    assert bulletin["corrected"][-1] == 1300 and bulletin["alert"][-1] and bulletin["incomplete"][-1]


def test_a_week_without_deaths_in_a_tiny_country_is_no_leap():
    table = weekly(n=30).assign(
        deaths=lambda rows: (rows["deaths"] / 100).round().mask(rows["date"] == MONDAYS[-12], 0)
    )
    assert not wlc.nowcast(table).notes


def test_editions_of_one_sex_do_not_correct_a_newer_panel_twice():
    reports = weekly((0.6, 0.75, 0.95)).assign(deaths=lambda rows: (rows["deaths"] / 2).round())
    bulletin = wlc.monitor(panel_with((0.75, 0.95)), reports=reports)
    np.testing.assert_allclose(bulletin["corrected"][-2:], 1000, rtol=0.02)


def test_an_edition_that_was_appended_twice_is_not_advised_to_be_summed():
    table = weekly()
    with pytest.raises(wlc.DataError, match="duplicate") as refusal:
        wlc.nowcast(pd.concat([table, table[is_last(table)]], ignore_index=True))
    assert "sum_repeats" not in str(refusal.value)
