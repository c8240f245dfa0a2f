"""A real book of lives, and life tables in the actuary's columns."""

import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, small_fit

import wlc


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
