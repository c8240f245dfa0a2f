import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, small_fit, warns_if
from scipy import integrate, stats

import wlc
from wlc.panel import labels, weeks
from wlc.panel.panel import cell_array


def certain(rates, ages, people=1e5, years=(2020, 2029), improvement=0.0):
    """A forecast of two regions whose rates are known."""
    time = weeks.mondays_of_years(*years)
    exposure = cell_array(np.broadcast_to(people, (2, len(time), len(ages))) / 52.18, ["N", "S"], time, ages)
    logs = np.log(np.broadcast_to(rates, (2, len(ages))))[..., None] - improvement * (
        exposure["year"].values - years[0]
    )
    return wlc.Forecast(exposure, lambda rng, n: np.broadcast_to(logs, (n, *logs.shape)), None, ())


def gompertz(starts, growth, **options):
    """A forecast by age group of a stable population, and its true survival from birth."""

    def survival(age):
        return np.exp(-2e-5 / 0.1 * np.expm1(0.1 * age))

    def over_groups(density):
        return np.array([integrate.quad(density, a, b)[0] for a, b in zip(starts, [*starts[1:], 125])])

    people = over_groups(lambda age: survival(age) * np.exp(-growth * age))
    deaths = over_groups(lambda age: 2e-5 * np.exp(0.1 * age) * survival(age) * np.exp(-growth * age))
    return certain(deaths / people, labels.age_groups(starts), 1e5 * people, **options), survival


@pytest.mark.parametrize("growth", [0, 0.015, 0.035])
@pytest.mark.parametrize(
    "starts", [list(range(50, 100, 5)), list(range(50, 90, 5)), [50, 65, 75, 85], [50, 55, 60, 65], [0, 65, 80]]
)
def test_life_expectancy_from_groups_is_that_of_a_gompertz_population(starts, growth):
    forecast, survival = gompertz(starts, growth, years=(2020, 2020))
    with warns_if(starts[-1] < 80, "rates are extrapolated"):
        table = wlc.life_table(forecast, n_paths=200).query("region == 'all'")
    truth = [integrate.quad(survival, age, 125)[0] / survival(age) for age in starts]
    np.testing.assert_allclose(table["life_expectancy"], truth, atol=0.3)


@pytest.mark.parametrize("last", [65, 75, 85])
def test_a_wide_open_group_of_observed_deaths_gives_nearly_the_fine_groups_life_expectancy(last):
    panel = real_panel("france-national", (2019, 2019))
    deaths, people = (cells.sum(["region", "time"]).values for cells in (panel.deaths, panel.exposure))

    def at_65(n_groups):
        merged = [np.add.reduceat(each, range(n_groups)) for each in (deaths, people)]
        forecast = certain(
            merged[0] / merged[1], labels.age_groups(range(50, 50 + 5 * n_groups, 5)), merged[1], (2019, 2019)
        )
        return (
            wlc.life_table(forecast, 200, single_ages=True)
            .query("region == 'all' and age == 65")["life_expectancy"]
            .item()
        )

    with warns_if(last < 80, "rates are extrapolated"):
        from_wide_group = at_65((last - 45) // 5)
    assert from_wide_group == pytest.approx(at_65(10), abs={65: 1.5, 75: 1, 85: 0.3}[last])


@pytest.mark.parametrize("due", [False, True])
def test_an_annuity_under_a_constant_rate_is_a_geometric_sum(due):
    x = np.exp(-0.05) / 1.02
    value = wlc.annuity(certain(0.05, ["60-69", "70-79", "80+"]), 65, 10, 0.02, due=due, n_paths=200)
    np.testing.assert_allclose(value, x ** (1 - due) * (1 - x**10) / (1 - x))


def test_an_annuity_follows_its_cohort_through_ages_and_years():
    forecast, survival = gompertz(list(range(50, 100, 5)), 0.01, improvement=0.03)
    hazards = -np.diff(np.log(survival(np.arange(72, 83)))) * np.exp(-0.03 * np.arange(10))
    np.testing.assert_allclose(wlc.annuity(forecast, 72, 10, n_paths=200), np.exp(-hazards.cumsum()).sum(), rtol=1e-3)
    with pytest.raises(wlc.DataError, match="until=2031"):
        wlc.annuity(forecast, 72, 12)


@pytest.mark.warns("rates are extrapolated")
def test_a_portfolio_under_constant_rates_is_binomial():
    lives = pd.DataFrame({"region": ["S", "S"], "age": ["60-69", 75], "lives": [600, 400], "sum_insured": 50.0})
    result = wlc.portfolio(certain([[0.01], [0.05]], ["60-69", "70+"], years=(2020, 2022)), lives, n_paths=20_000)
    for k, year in enumerate(result["year"]):
        law, own = stats.binom(1000, np.exp(-0.05 * k) * -np.expm1(-0.05)), result.sel(year=year, quantity="deaths")
        assert (own["mean"], own["sd"]) == pytest.approx((law.mean(), law.std()), rel=0.02)
        assert own["value_at_risk"] == pytest.approx(law.ppf(0.995), abs=1)
        assert own["expected_shortfall"] == pytest.approx(law.ppf(np.linspace(0.995, 1, 9999)[:-1]).mean(), abs=1)
    np.testing.assert_allclose(result["claims"], 50 * result["deaths"])


@pytest.mark.warns("rates are extrapolated")
def test_many_different_sums_keep_their_mean_and_variance():
    sums, q = np.random.default_rng(0).lognormal(10, 1.2, 20_000), -np.expm1(-0.05)
    lives = pd.DataFrame({"region": "N", "age": 70, "sum_insured": sums})
    claims = wlc.portfolio(certain(0.05, ["60-69", "70+"], years=(2020, 2020)), lives, n_paths=4000)["claims"]
    assert (claims.mean(), claims.std()) == pytest.approx(
        (q * sums.sum(), np.sqrt(q * (1 - q) * sums @ sums)), rel=0.04
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"region": "X"}, "row 0: region 'X'"),
        ({"age": 40}, "age '40' is not within"),
        ({"lives": -1}, "zero or more"),
        ({"sex": "m"}, "not the model's"),
    ],
)
def test_lives_that_the_model_cannot_place_are_refused(change, message):
    with pytest.raises(wlc.DataError, match=message):
        wlc.portfolio(
            wlc.predict(small_fit(), until=2008), pd.DataFrame([{"region": "11", "age": 82, "lives": 1} | change])
        )


@pytest.mark.warns("beyond the fitted range")
def test_a_scenario_for_some_lives_is_their_share_of_the_populations():
    fit = small_fit()
    everyone = wlc.scenario(fit, shift={"ili": 100}, by=["region", "age"]) / (52.18 * fit.panel.exposure.isel(time=-1))
    lives = pd.DataFrame({"region": [24], "age": [87], "lives": [1000], "sum_insured": [3.0]})
    assert wlc.scenario(fit, shift={"ili": 100}, lives=lives, claims=True) == pytest.approx(
        3000 * everyone.sel(region="24", age="85-89")
    )


@pytest.mark.warns("paths are too few", "takes its cells as independent")
def test_forecast_rates_are_deaths_over_person_years():
    np.testing.assert_allclose(
        certain([0.01, 0.1], ["60-69", "70+"]).rates(n_paths=5).sel(year=2025), [[0.01] * 3, [0.1] * 3], rtol=1e-5
    )
    estimate, lower, upper = wlc.predict(small_fit(), until=2009).rates("year", n_paths=200).T
    assert np.all((lower < estimate) & (estimate < upper))
