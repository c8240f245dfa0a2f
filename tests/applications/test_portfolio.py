"""A real book of lives, and life tables in the actuary's columns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, small_fit

import wlc
from wlc.panel.reading.lives import read_lives


@pytest.fixture(scope="module")
def sexes():
    panels = {sex: real_panel("netherlands", (2005, 2019), sex) for sex in ("female", "male")}
    return {sex: wlc.predict(wlc.fit(panel, []), until=2020, plus=True) for sex, panel in panels.items()}


def deaths(forecast, n_paths=1000, **lives):
    return wlc.portfolio(forecast, pd.DataFrame(lives), n_paths=n_paths)["deaths"]


def test_a_mixed_book_is_the_sum_of_its_parts_and_its_sexes_move_together(sexes):
    mixed = deaths(sexes, sex=["F", "M"], age=70, lives=10_000_000)
    women, men = (deaths(sexes[sex], sex=[sex], age=70, lives=10_000_000) for sex in sexes)
    assert float(mixed.mean()) == pytest.approx(float(women.mean() + men.mean()), rel=0.003)
    assert 1.3 < men.mean() / women.mean() < 1.9
    assert mixed.var() > 1.3 * (women.var() + men.var())


def test_men_are_not_priced_on_womens_rates(sexes):
    with pytest.raises(wlc.DataError, match="male"):
        deaths(sexes["female"], gender=["M"], age=70)


def test_a_band_lies_between_its_ends(sexes):
    youngest, band, oldest = (deaths(sexes["male"], age=[age], lives=100_000).mean() for age in (92, "92-96", 96))
    assert youngest < band < oldest


def test_an_insurers_columns_are_understood_or_named(sexes):
    women = sexes["female"]
    right = deaths(women, age=[70, 71, 72], lives=500)
    assert deaths(women, age=[70, 71, 72], policies=500).equals(right)
    renamed = wlc.portfolio(
        women, pd.DataFrame({"x": [70, 71, 72], "k": 500}), n_paths=1000, columns={"x": "age", "k": "lives"}
    )
    assert renamed["deaths"].equals(right)
    with pytest.raises(wlc.DataError, match="'number' looks like a serial number"):
        deaths(women, age=[70, 71, 72], number=[100_001, 100_002, 100_003])


def test_a_fitted_years_life_table_has_the_rates_and_adds_up():
    fit = small_fit()
    table = wlc.life_table(fit, 200).query("region == '11' and year == 2005")
    year = fit.panel.select((2005, 2005), ["11"])
    crude = year.deaths.sum("time") / year.exposure.sum("time")
    np.testing.assert_allclose(table["m"], crude[0], rtol=0.04)
    np.testing.assert_allclose(table["d"], table["l"] * table["q"])
    np.testing.assert_allclose(table["l"].iloc[1:], (table["l"] - table["d"]).iloc[:-1])


def test_no_single_ages_are_invented_inside_a_wide_group(sexes):
    with pytest.warns(wlc.DataWarning, match="0-49"):
        assert wlc.life_table(sexes["female"], 200, single_ages=True)["age"].min() == 50


@pytest.fixture(scope="module")
def next_year():
    return wlc.predict(small_fit(), until=2008, plus=True)


BOOK = pd.DataFrame({"policy_no": [7, 8, 9], "age": [81, 86, 91], "annuity": 1200})


@pytest.mark.parametrize(
    ("book", "cause"),
    [
        (BOOK.assign(status=["in force", "dead", "lapsed"]), "every row is in force"),
        (BOOK.assign(date_of_death=["", "2007-03-01", ""]), "every row is in force"),
        (BOOK.assign(frequency="monthly"), "an annuity as a year's"),
        (pd.concat([BOOK, BOOK[:1]]), "repeat another"),
        (BOOK.drop(columns="age").assign(dob=["1925-03-01", "1926-03-01", "1890-01-01"]), "unknown birth"),
    ],
)
def test_rows_that_may_not_be_lives_in_force_are_named(book, cause):
    with pytest.warns(wlc.DataWarning, match=cause):
        read_lives(book, {}, ["80+"], ["female"], on=pd.Timestamp("2008-01-01"))


def test_excels_days_before_1927_are_births():
    lives = read_lives(
        pd.DataFrame({"dob": [9498, 10959, 14611]}), {}, ["50+"], ["total"], on=pd.Timestamp("2020-06-01")
    )
    assert lives.rows["first"].tolist() == [94, 90, 80]


def test_two_sexes_warn_once_of_one_cause(next_year):
    both = {sex: replace(next_year, panel=replace(next_year.panel, sex=sex)) for sex in ("female", "male")}
    with pytest.warns(wlc.DataWarning) as heard:
        wlc.portfolio(both, BOOK.assign(sex=["F", "M", "F"]), n_paths=50)
    assert len({str(each.message) for each in heard}) == len(heard)


def test_an_annuity_needs_a_forecast():
    with pytest.raises(wlc.DataError, match=r"wlc\.predict, not a Fit"):
        wlc.annuity(small_fit(), 85, 2)
