import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wlc_book import evidence, verdict
from wlc_book.claims import CLAIMS, CONTRADICTED, OPEN, SUPPORTED, judge, pool, pooled_verdicts
from wlc_book.tables import stored_results


def test_equal_errors_pool_to_students_interval_of_the_plain_mean():
    # The mean is 3, the variance 2.5, and Student's quantiles with 4 and 3 degrees of freedom 2.776 and 3.182.
    pooled = pool(np.array([1.0, 2, 3, 4, 5]), np.ones(5))
    margin, reach = 2.776 * np.sqrt(2.5 / 5), 3.182 * np.sqrt(1.5 + 2.5 / 5)
    np.testing.assert_allclose(pooled, 3 + np.array([0, -margin, margin, -reach, reach]), atol=0.002)


def test_two_countries_are_too_little_data_however_sure_they_are():
    rows = pd.DataFrame({"claim": "heat", "effect": [20.0, 20.0], "standard_error": 0.1})
    assert pooled_verdicts(rows).at["heat", "verdict"] == OPEN


def test_both_intervals_cover_a_known_truth():
    rng = np.random.default_rng(1)
    errors = np.linspace(0.5, 3, 12)
    pooled = pd.DataFrame([pool(rng.normal(rng.normal(5, 2, 12), errors), errors) for _ in range(600)])
    assert 0.93 < ((pooled["lower"] < 5) & (pooled["upper"] > 5)).mean() < 0.98
    assert 0.90 < pd.Series(rng.normal(5, 2, 600)).between(pooled["new_lower"], pooled["new_upper"]).mean() < 0.98


@given(st.lists(st.tuples(st.floats(-50, 50), st.floats(0.1, 20)), min_size=3, max_size=15))
def test_the_mean_lies_among_the_countries_and_is_surer_than_a_prediction(countries):
    effects, errors = np.array(countries).T
    pooled = pool(effects, errors)
    assert effects.min() - 1e-9 <= pooled["estimate"] <= effects.max() + 1e-9
    assert pooled["new_lower"] < pooled["lower"] < pooled["upper"] < pooled["new_upper"]


@pytest.mark.parametrize("key", CLAIMS)
def test_every_claim_can_get_every_verdict(key):
    def verdict_of(effect, error):
        rows = pd.DataFrame({"claim": key, "effect": [effect] * 3, "standard_error": error})
        return pooled_verdicts(rows).at[key, "verdict"]

    assert {verdict_of(effect, 0.01) for effect in (-20.0, 20.0, 95.0)} == {SUPPORTED, CONTRADICTED}
    assert verdict_of(20.0, 100) == OPEN


def test_the_stored_tests_count_a_country_once_and_follow_the_rule():
    rows = stored_results("claims")
    assert not rows.duplicated(["claim", "country"]).any() and set(rows["claim"]) == set(CLAIMS)
    assert (rows.groupby("country")["half"].nunique() == 1).all()
    assert rows["verdict"].tolist() == [judge(CLAIMS[row.claim], row.lower, row.upper) for row in rows.itertuples()]


def test_the_headline_comes_from_the_reporting_half_alone(monkeypatch):
    def rows(heat_in_choosing_half):
        effects = {"reporting": 10.0, "choosing": heat_in_choosing_half}
        made = [("heat", f"{half} {k}", half, effect, 1.0) for half, effect in effects.items() for k in range(4)]
        return pd.DataFrame(made, columns=["claim", "country", "half", "effect", "standard_error"])

    for effect, change in {10.0: "no verdict", -30.0: "“Heat raises mortality” to too little data"}.items():
        monkeypatch.setattr(verdict, "stored_results", lambda name, effect=effect: rows(effect))
        assert "In 4 countries that chose no setting, 1 of the paper's 1 claims hold" in verdict.summary().text
        assert verdict.changes().text == f"Pooling all countries changes {change}."


def test_the_calls_of_released_scorecards_still_draw():
    shown = evidence.claims() + verdict.forest(["heat by region", "influenza by region", "smoothing accuracy"])
    assert shown.text.count("[Figure]") == 2 and "Heat raises mortality" in shown.text
