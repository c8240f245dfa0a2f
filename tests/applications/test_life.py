import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, small_fit, warns_if
from scipy import integrate, stats
from scipy.special import expit

import wlc
from wlc.applications.graduation import LAST_AGE, graduated, years_lived
from wlc.panel import labels, weeks
from wlc.panel.panel import cell_array
from wlc.panel.reading.lives import read_lives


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


CONSTANT = certain(0.05, ["60-69", "70-79", "80+"], years=(2020, 2022))


def test_each_year_may_earn_its_own_interest():
    p = np.exp(-0.05)
    value = wlc.annuity(CONSTANT, 65, 2, [0.01, 0.04], n_paths=1000)
    np.testing.assert_allclose(value, p / 1.01 + p**2 / (1.01 * 1.04))
    with pytest.raises(wlc.DataError, match="one for each of the 3 years"):
        wlc.annuity(CONSTANT, 65, 3, [0.01, 0.04])


def test_annuities_are_paid_to_the_survivors_and_a_book_has_two_tails():
    lives = pd.DataFrame({"age": 75, "lives": [1000, 200], "pension": [12.0, None], "sum_insured": [None, 50.0]})
    result = wlc.portfolio(CONSTANT, lives, n_paths=20_000)
    own, law = result.sel(year=2021, quantity="annuities"), stats.binom(1000, np.exp(-0.1))
    tails = [own[name] / 12 for name in ("lower_value_at_risk", "mean", "value_at_risk")]
    assert tails == pytest.approx([law.ppf(0.005), law.mean(), law.ppf(0.995)], abs=1)
    assert own["lower_expected_shortfall"] < own["lower_value_at_risk"]
    np.testing.assert_allclose(result["outgo"], result["claims"] + result["annuities"])


def test_many_different_annuities_keep_their_mean_and_variance():
    amounts, p = np.random.default_rng(0).lognormal(9, 0.8, 5000), np.exp(-0.05)
    paid = wlc.portfolio(CONSTANT, pd.DataFrame({"age": 70, "annuity": amounts}), n_paths=2000)["annuities"][0]
    assert (paid.mean(), paid.std()) == pytest.approx(
        (p * amounts.sum(), np.sqrt(p * (1 - p) * amounts @ amounts)), rel=0.05
    )


def book(table):
    return read_lives(
        pd.DataFrame(table), {"N": "N", "S": "S"}, ["60-69", "70+"], ["total"], on=pd.Timestamp("2020-01-01")
    ).rows


@pytest.mark.parametrize("born", [["1950-01-01", "1950-01-02", "1931-12-31"], ["01.01.50", "02.01.50", "31.12.31"]])
def test_a_date_of_birth_gives_the_age_last_birthday(born):
    assert book({"DOB": born})["first"].tolist() == [70, 69, 88]


@pytest.mark.parametrize(
    "total", [{"region": "Total", "age": 70}, {"region": "Grand total"}, {"policy": "TOTAL"}, {"region": "N total"}]
)
def test_a_row_of_totals_is_checked_and_not_insured(total):
    rows = [
        {"policy": "a", "region": "N", "age": 70, "lives": 300},
        {"policy": "b", "region": "S", "age": 70, "lives": 50},
    ]
    n_lives = 300 if total.get("region") == "N total" else 350
    assert book([*rows, total | {"lives": n_lives}])["count"].sum() == 350
    with pytest.raises(wlc.DataError, match="do not add up"):
        book([*rows, total | {"lives": 400}])


def test_lives_of_no_one_region_are_not_a_total():
    assert book({"region": ["N", "S", "All"], "age": 70, "lives": [300, 50, 70]})["count"].sum() == 420


def test_a_refused_book_prints_the_call_that_works():
    lives = pd.DataFrame({"Geboren": ["1950-03-01", "1941-07-19"], "lives": [700, 300]})
    with pytest.raises(wlc.DataError, match="This call works") as refusal:
        wlc.portfolio(CONSTANT, lives)
    result = eval(str(refusal.value).splitlines()[-1].strip(), {"wlc": wlc, "forecast": CONSTANT, "lives": lives})
    assert result["mean"][0, 0] == pytest.approx(1000 * -np.expm1(-0.05), rel=0.02)


# The Human Mortality Database's period table for the Netherlands in 2022: the rates at these ages, and e at 65 and 100.
PUBLISHED = {
    "female": ({70: 0.01281, 80: 0.03940, 90: 0.16683, 95: 0.30627, 100: 0.49870, 105: 0.69151}, [20.79, 1.83]),
    "male": ({70: 0.01837, 80: 0.05532, 90: 0.21131, 95: 0.36028, 100: 0.54865, 105: 0.72403}, [18.59, 1.70]),
}


@pytest.mark.parametrize("sex", PUBLISHED)
def test_the_dutch_table_is_closed_as_the_published_one_is(sex):
    panel = real_panel("netherlands", (2022, 2022), sex)
    deaths, people = (cells.sum(["region", "time"]).values[1:] for cells in (panel.deaths, panel.exposure))
    forecast = certain(deaths / people, panel.ages[1:], people, (2022, 2022))
    table = wlc.life_table(forecast, single_ages=True).query("region == 'all'").set_index("age")
    rates, expectancies = PUBLISHED[sex]
    np.testing.assert_allclose(table.loc[list(rates), "m"], list(rates.values()), rtol=0.15)
    assert table.loc[100, "q"] == pytest.approx(-np.expm1(-rates[100]), abs=0.02)
    np.testing.assert_allclose(table.loc[[65, 100], "e"], expectancies, atol=0.1)


def test_a_wide_young_group_is_not_made_younger_by_the_old_ages_growth():
    ages = np.arange(LAST_AGE + 1) + 0.5
    rates = expit(-10.5 + 0.095 * ages)
    # Cohorts are of one size up to 50, and each older one is 3% smaller.
    people = years_lived(rates)[1] * np.exp(-0.03 * np.maximum(ages - 50, 0))
    spans = np.array([(0, 50), *((age, age + 5) for age in range(50, 90, 5)), (90, np.inf)])
    inside = (spans[:, 0] <= ages[:, None]) & (ages[:, None] < spans[:, 1])
    single = graduated((people * rates) @ inside / (people @ inside), people @ inside, spans)
    assert single[:50].sum() == pytest.approx(rates[:50].sum(), rel=0.02)
