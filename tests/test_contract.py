"""One contract: each public function that takes a period, a selection, `by` or a shift reads it alike."""

import functools
import inspect
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import simulated, small_panel
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import wlc
from wlc.base.notes import Kind, Note

REGIONS = ["11", "24"]
AGES = ["85-89", "90-94"]


@functools.cache
def panel():
    return small_panel().select(regions=REGIONS, ages=AGES)


@functools.cache
def fit(last_year=2007):
    return wlc.fit(panel().until(last_year))


@functools.cache
def forecast(**options):
    return wlc.predict(fit(2005), panel(), plus=True, **options)


@functools.cache
def draws():
    return wlc.fisher_draws(fit(), 50)


def heard(call):
    """The result, and the notes that were warned of."""
    with warnings.catch_warnings(record=True, action="always", category=wlc.DataWarning) as caught:
        result = call()
    return result, [each.message.args[0] for each in caught if isinstance(each.message, wlc.DataWarning)]


def kinds(notes):
    return {note.kind for note in notes}


def drawn(plot, *arguments):
    def draw(**options):
        ax = Figure().subplots()
        plot(*(each() for each in arguments), ax=ax, **options)
        return xr.DataArray(np.concatenate([[0], *(np.ravel(line.get_ydata()) for line in ax.lines)]))

    return draw


# Each takes the argument under test, and gives an array.
CALLS = {
    "Panel.select": lambda period=None, **options: panel().select(period, **options).deaths,
    "Panel.without": lambda period: panel().without(period).deaths,
    "Forecast.select": lambda **options: forecast().select(**options).point(),
    "Forecast.point": lambda **options: forecast().point(**options),
    "Forecast.sample": lambda **options: forecast().sample(n_paths=2, **options).sum("path"),
    "Forecast.summary": lambda **options: forecast().summary(quantiles=0.5, n_paths=10, **options)["mean"],
    "Forecast.interval": lambda **options: forecast().interval(n_paths=20, confidence=0.5, **options)[..., 0],
    "Forecast.rates": lambda **options: forecast().rates(n_paths=20, confidence=0.5, **options)[..., 0],
    "Forecast.added_deaths": lambda **options: warmer().added_deaths(n_paths=2, **options)[..., 0].sel(cause="all"),
    "Fit.relative_risk": lambda **options: fit().relative_risk("temperature", 0.9, **options),
    "attributable_deaths": lambda **options: wlc.attributable_deaths(fit(), **options).sel(cause="cold"),
    "scenario": lambda shift=None, **options: wlc.scenario(fit(), shift=shift or {"temperature": 0.1}, **options),
    "predict": lambda **options: wlc.predict(fit(), weeks=52, plus=True, **options).point(),
    "excess": lambda **options: (
        wlc.excess(fit(2005), panel(), plus=True, n_paths=20, confidence=0.5, **options).observed
    ),
    "monitor": lambda **options: wlc.monitor(panel(), **options)["observed"],
    "fitted_bounds": lambda **options: wlc.fitted_bounds(fit(), draws(), **options),
    **{f"plot.{name}": drawn(getattr(wlc.plot, name), panel) for name in ("deaths", "driver")},
    **{
        f"plot.{name}": drawn(getattr(wlc.plot, name), fit)
        for name in ("fitted", "totals", "residuals", "relative_risk", "lag_risk", "risk_surface", "risk_by_age")
    },
    "plot.forecast_rates": drawn(functools.partial(wlc.plot.forecast_rates, n_paths=200), forecast, panel),
    "plot.parameters": lambda **options: wlc.plot.parameters(fit(), **options),
}
# A contrast's regions and ages are a pair of groups, and no selection.
EXEMPT = {"contrast"}


@functools.cache
def warmer():
    return heard(lambda: wlc.predict(fit(2005), panel(), plus=True, shift={"temperature": 0.5}))[0]


def taking(argument):
    """Every public function and method with this argument. One that is not in CALLS fails its test."""
    public = {name: getattr(wlc, name) for name in wlc.__all__}
    public |= {f"plot.{name}": getattr(wlc.plot, name) for name in wlc.plot.__all__}
    for owner in (wlc.Panel, wlc.Fit, wlc.Forecast):
        public |= {f"{owner.__name__}.{name}": member for name, member in vars(owner).items()}
    return [
        name
        for name, member in public.items()
        if inspect.isfunction(member) and member.__doc__ and "Parameters" in member.__doc__ and name not in EXEMPT
        if argument in inspect.signature(member).parameters
    ]


WITH_PERIOD = [*taking("period"), "Panel.select", "Panel.without"]


@pytest.mark.parametrize("name", WITH_PERIOD)
def test_every_form_of_a_period_means_the_same(name):
    usual = CALLS[name](period=2006)
    for form in ("2006", np.int64(2006), [2006, 2006], ("2006-W01", "2006-W52"), "2006-2006"):
        assert CALLS[name](period=form).equals(usual), form


@pytest.mark.parametrize("name", WITH_PERIOD)
@pytest.mark.parametrize("period", [(2007, 2006), 2031, "2006-W53", "last year", (2006, 2007, 2008), 2006.5])
def test_a_period_that_is_reversed_absent_or_unreadable_is_refused(name, period):
    with pytest.raises(wlc.DataError):
        CALLS[name](period=period)


@pytest.mark.parametrize("name", [name for name in WITH_PERIOD if name != "Panel.without"])
def test_a_period_past_the_datas_end_is_noted(name):
    result, said = heard(lambda: CALLS[name](period=(2007, 2009)))
    assert kinds(said) == {Kind.PART_PERIOD}
    assert result.equals(CALLS[name](period=2007)) and result.equals(CALLS[name](period=(2007, None)))


def test_a_week_that_has_not_arrived_warns_and_the_running_year_does_not():
    running = panel().until("2007-W30")
    assert kinds(heard(lambda: running.until("2007-W31"))[1]) == {Kind.PART_PERIOD}
    assert "ends with 2007-W30" in running.until(2007).notes[-1]


@pytest.mark.parametrize(
    ("name", "argument"), [(name, argument) for argument in ("regions", "ages") for name in taking(argument)]
)
@pytest.mark.parametrize("selection", [[], ["nowhere"]])
def test_choosing_none_or_an_unknown_label_is_refused(name, argument, selection):
    with pytest.raises(wlc.DataError, match="No .* is chosen|Unknown"):
        CALLS[name](**{argument: selection})


@pytest.mark.parametrize("name", [name for name in taking("regions") if not name.startswith("plot")])
def test_every_form_of_a_selection_means_the_same(name):
    usual = CALLS[name](regions=["24"])
    for form in ("24", 24, ("24", "24"), np.array(["24"]), pd.Series(["24"]), panel().deaths["region"][1]):
        assert CALLS[name](regions=form).equals(usual), form


REFUSED = [("scenario", "week"), *((name, by) for name in ("scenario", "monitor") for by in ("year", "season"))]


@pytest.mark.parametrize("name", taking("by"))
def test_by_has_the_same_names_and_sums_everywhere(name):
    whole = CALLS[name](by=[])
    for by in ("region", ["age", "region"], "week", "year", "season"):
        if (name, by) in REFUSED:
            with pytest.raises(wlc.DataError, match="no result by"):
                CALLS[name](by=by)
            continue
        parts, said = heard(functools.partial(CALLS[name], by=by))
        assert set(parts.dims) == {"time" if dim == "week" else dim for dim in np.atleast_1d(by)}
        # The data runs from January to December, and so has only part of its first and last season.
        assert kinds(said) == ({Kind.PART_PERIOD} if by == "season" else set())
        if name != "Forecast.rates":
            assert float(parts.sum()) == pytest.approx(float(whole))
    for by in ("month", ["time", "year"]):
        with pytest.raises(wlc.DataError):
            CALLS[name](by=by)


@pytest.mark.parametrize("name", taking("shift"))
def test_a_shift_is_checked_alike(name):
    for shift in (2, {"ozone": 1}, {"temperature": "2"}, {"temperature": np.nan}, {"temperature": {"soon": 1}}):
        with pytest.raises(wlc.DataError):
            CALLS[name](shift=shift)
    for degrees in (-20, 20):
        assert kinds(heard(functools.partial(CALLS[name], shift={"temperature": degrees}))[1]) == {Kind.EXTRAPOLATION}
    (none, said), (less, _) = (heard(functools.partial(CALLS[name], shift={"ili": -size})) for size in (1e4, 1e6))
    assert none.equals(less) and any("below zero" in note for note in said)


def subsets(labels):
    return st.lists(st.sampled_from(labels), min_size=1, unique=True)


WEEKS = st.lists(st.integers(1, 52), min_size=2, max_size=2).map(sorted)


@settings(max_examples=10)
@given(subsets(REGIONS), subsets(AGES), WEEKS, st.sampled_from([[], ["region"], ["age", "time"]]))
def test_selecting_then_summing_is_summing_then_selecting(regions, ages, ends, by):
    period = tuple(f"2006-W{week:02}" for week in ends)
    cells = {"region": sorted(regions), "age": sorted(ages), "time": panel().select(period).time.values}
    others = [dim for dim in cells if dim not in by]
    paths = forecast().select(regions, ages, period).sample(by, 3, noise=False)
    expected = forecast().sample(list(cells), 3, noise=False).sel(cells).sum(others)
    np.testing.assert_allclose(paths, expected.transpose(*paths.dims))
    deaths = wlc.attributable_deaths(fit(), ["region", "age"], period=period)
    np.testing.assert_allclose(deaths, attributable_cells().sel(time=cells["time"]).sum("time"), atol=1e-6)


@functools.cache
def attributable_cells():
    return wlc.attributable_deaths(fit(), ["region", "age", "time"])


def test_only_the_years_of_a_period_have_a_row():
    some = wlc.attributable_deaths(fit(), ["year", "age"], period=(2003, 2004))
    np.testing.assert_allclose(some, wlc.attributable_deaths(fit(), ["year", "age"]).sel(year=[2003, 2004]))


def test_a_season_runs_from_spring_to_spring():
    with pytest.warns(wlc.DataWarning, match=r"1999/00 \(18 of 52 weeks\)"):
        by_season = wlc.attributable_deaths(fit(), "season")
    one = wlc.attributable_deaths(fit(), [], period=("2003-W19", "2004-W18"))
    np.testing.assert_allclose(by_season.sel(season="2003/04"), one)


def with_editions():
    deaths = panel().deaths.to_series().rename("deaths").reset_index().rename(columns={"time": "week_start"})
    reports = deaths.tail(40).assign(reported=deaths["week_start"] + pd.Timedelta(days=10))
    return wlc.load({"deaths": deaths, "reports": reports})


def struck():
    return simulated().select((2012, 2020), REGIONS, AGES)


FITS = {
    "national": lambda: wlc.fit_model(panel(), 2),
    "one age": lambda: wlc.fit(panel().select(ages="85-89")),
    "one region": lambda: wlc.fit(panel().select(regions="11"), family="poisson"),
    "crisis": lambda: wlc.fit(struck()),
    "no drivers or population": lambda: wlc.fit(with_editions(), crises="keep"),
}


def later_results(fitted, own_draws):
    first_region = fitted.panel.regions.codes[:1]
    last = fitted.panel.years[1]
    ahead = wlc.predict(fitted, until=last + 2, plus=not fitted.model.national)
    results = [
        fitted.conf_int(own_draws),
        wlc.chi_square_test(fitted),
        ahead.select(first_region, period=last + 1).interval("year", 40, confidence=0.5),
        wlc.excess(fitted, fitted.panel, "age", period=last, n_paths=40, confidence=0.5),
    ]
    if fitted.panel.has_population:
        results.append(wlc.life_table(ahead, 40, confidence=0.5))
    if fitted.drivers:
        results.append(fitted.relative_risk("temperature", 0.99, draws=own_draws, pooled=True))
        results.append(wlc.attributable_deaths(fitted, "region", own_draws))
        results.append(wlc.scenario(fitted, {"temperature": last - 4}, draws=own_draws))
    return [wlc.table(result) for result in results]


@pytest.mark.parametrize("name", FITS)
def test_any_fit_goes_through_every_later_call_and_gives_the_same_once_saved(name):
    fitted, _ = heard(FITS[name])
    own_draws, _ = heard(lambda: wlc.fisher_draws(fitted, 40))
    with tempfile.TemporaryDirectory() as folder:
        fitted.save(Path(folder, "fit.npz"))
        saved = wlc.load_fit(Path(folder, "fit.npz"))
    assert [note.record() for note in saved.notes] == [note.record() for note in fitted.notes]
    before, after = (heard(functools.partial(later_results, each, own_draws))[0] for each in (fitted, saved))
    for ours, theirs in zip(before, after, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)
        assert np.isfinite(ours.select_dtypes("number").to_numpy(float)).all() and ours.attrs == theirs.attrs
        assert (Kind.CRISIS_LEFT_OUT in kinds(ours.attrs["notes"])) == (name == "crisis")


def test_a_note_travels_from_the_panel_and_warns_once_where_it_bears():
    gap = Note("No readings.", Kind.DRIVER_GAP, driver="temperature", regions=["24"], weeks=["2003-W30"])
    step = Note("Another station.", Kind.DRIVER_BREAK, driver="temperature", regions=["24"], weeks=["2005-W01"])
    fitted, said = heard(lambda: wlc.fit(replace(panel(), notes=(gap, step))))
    assert said == [step] and fitted.notes == (gap, step)
    for call, expected in [
        (lambda: fitted.relative_risk("ili", 0.99), []),
        (lambda: fitted.relative_risk("temperature", 0.9, regions="11"), []),
        (lambda: fitted.relative_risk("temperature", 0.9), [step]),
        (lambda: wlc.attributable_deaths(fitted, period=2004), [step]),
        (lambda: wlc.attributable_deaths(fitted, period=2003), [gap, step]),
        (lambda: wlc.excess(fitted, fitted.panel, period=2007, plus=True, n_paths=20, confidence=0.5), [step]),
    ]:
        result, said = heard(call)
        assert said == expected == result.notes
    assert not wlc.fit(fitted.panel.until(2002), []).notes


@pytest.mark.warns("It is kept")
def test_a_crisis_that_had_to_be_kept_stays_with_the_fit():
    kept = wlc.fit(struck().select((2018, 2020)))
    assert Kind.CRISIS_KEPT in kinds(kept.notes) and "It is kept" in kept.summary()


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit().relative_risk("temperature", 0.9, 20),
        lambda: fit().relative_risk("temperature", 0.9, reference=15, within=(0.2, 0.8)),
        lambda: fit().relative_risk("temperature", 0.9, confidence=95),
        lambda: fit().relative_risk("temperature", 0.9, draws=1000),
        lambda: wlc.contrast(fit(), "temperature", 0.01, quantile=0.99, ages=AGES),
        lambda: wlc.predict(fit(), weeks=4, until=2009),
        lambda: wlc.predict(fit(), population=xr.DataArray(1e4), population_growth=0.01),
        lambda: wlc.predict(fit(), plus=wlc.PlusSettings(recent_share=50)),
        lambda: wlc.predict(fit(), plus=wlc.PlusSettings(gap_half_life=0)),
        lambda: wlc.scenario(fit(), shift={"temperature": {2026: 0.0, 2035: 0.5}}),
        lambda: wlc.fit(panel(), [], crises=[(2004, 2002)]),
        lambda: wlc.evaluate(panel(), []),
        lambda: wlc.compare_fits({"ours": fit(), "theirs": wlc.fit(replace(panel(), deaths=panel().deaths + 1), [])}),
    ],
)
def test_arguments_that_conflict_or_cannot_be_are_refused(call):
    with pytest.raises(wlc.DataError):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: fit().relative_risk("temperature", 0.9, confidence=0.9),
        lambda: fit().relative_risk("ili", 0.9, within=(0.2, 0.8)),
        lambda: wlc.scenario(fit(), shift={"ili": 1}, columns={"n": "lives"}),
        lambda: wlc.predict(fit(2005), panel(), half_life=2),
        lambda: wlc.predict(fit(2005), panel(), crises=[2006]),
        lambda: wlc.predict(fit(2005), panel(), population_growth=0.01),
        lambda: wlc.predict(fit(2005), panel(), orders={"ili": ((1, 0, 0), (0, 0, 0, 0))}),
        lambda: wlc.fit(panel(), [], crises=[2031]),
        lambda: wlc.fit(panel(), [], family="poisson", weekly_dispersion=True),
    ],
)
def test_an_argument_that_can_have_no_effect_is_named(call):
    assert kinds(heard(call)[1]) == {Kind.UNUSED_ARGUMENT}


@pytest.mark.filterwarnings("ignore:.*rests on one year")
def test_a_quantile_given_by_position_is_the_one_contrasted():
    cold = wlc.contrast(fit(), "temperature", 0.01, ages=AGES)
    assert cold.equals(wlc.contrast(fit(), "temperature", quantile=0.01, ages=AGES)) and cold["value"] < 5


@pytest.mark.warns("fitted again")
def test_fits_are_compared_on_the_cells_that_all_of_them_have():
    noise = panel().deaths.isel(age=0, drop=True)
    noise = noise.copy(data=np.random.default_rng(0).poisson(50, noise.shape).astype(float))
    own = replace(panel(), drivers={"ili": noise})
    fitted = functools.partial(wlc.fit, psi=0, crises="keep")
    table = wlc.compare_fits({"baseline": fitted(own, []), "noise": fitted(own)})
    assert table["BIC"].idxmin() == "baseline"
    assert table.at["baseline", "loglik"] == pytest.approx(fitted(own.without((2000, "2000-W07")), []).loglik)


def test_the_comparison_of_penalties_changes_nothing_else():
    unpenalised = wlc.fit(panel().until(2006), [wlc.Dlnm.default("temperature", max_lag=0)], psi=0, family="poisson")
    errors = wlc.penalty_comparison(unpenalised, panel())["out"]
    np.testing.assert_allclose(errors["rmse_unpenalised"], errors["rmse_penalised"])


@pytest.mark.warns("every model made")
def test_models_are_compared_on_the_forecasts_that_all_of_them_made():
    time = pd.date_range("2010-01-04", periods=8, freq="7D")
    ours = pd.DataFrame({"time": time, "crps": 2.0, "coverage": 1, "level": "week", "model": "ours"})
    scores = pd.concat([ours, ours[:4].assign(model="theirs")])
    assert wlc.compare(scores, "theirs").at[("week", "ours"), "change"] == 0


def test_plus_takes_the_orders_of_the_trend():
    still = {"trend": ((0, 0, 0), (0, 0, 0, 0))}
    usual, other = (wlc.predict(fit(), until=2011, plus=True, orders=each).point("year") for each in (None, still))
    assert other[-1] > 1.01 * usual[-1]


def test_a_weather_forecast_may_be_a_series():
    days = pd.Series(3.0, pd.date_range("2007-12-31", periods=14))
    forms = (days, xr.DataArray(3.0))
    first, second = (wlc.predict(fit(), weeks=2, covariates={"temperature": each}).point() for each in forms)
    np.testing.assert_allclose(first, second)


def test_a_driver_named_heat_keeps_apart_from_the_heat():
    temperature = panel().drivers["temperature"]
    noise = temperature.copy(data=np.random.default_rng(0).normal(size=temperature.shape))
    deaths = wlc.attributable_deaths(wlc.fit(replace(panel(), drivers=panel().drivers | {"heat": noise})), [])
    assert deaths["cause"].values.tolist() == ["heat", "cold", "ili", "heat (driver)"]


@pytest.mark.warns("paths are too few")
def test_a_table_keeps_every_quantile():
    summary = forecast().summary("year", [0.025, 0.9995, 0.9999], n_paths=10)
    assert wlc.table(summary).columns.tolist() == ["mean", "2.5%", "99.95%", "99.99%"]
