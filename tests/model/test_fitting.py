import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import real_panel, simulated, small_fit, small_panel
from scipy import stats

import wlc
from wlc.base.published import published
from wlc.inference import variants
from wlc.model import storage
from wlc.model.drivers import CrossBasis, Model
from wlc.model.solver import selection
from wlc.model.solver.newton import maximise
from wlc.model.solver.problem import Problem


@pytest.mark.parametrize(
    ("name", "years", "baseline", "unpenalised", "penalised", "tolerance"),
    [
        ("france-reconstructed", (1990, 2019), -593_207.5, -584_185.7, -584_588.5, 1),
        ("france-totals", (1990, 2019), -91_141.9, -86_384.7, -86_746.7, 1),
        ("france-national", (2000, 2019), -50_152.4, -48_084.1, -48_084.1, 1),
        ("spain", (2002, 2019), -348_894.8, None, -346_277.7, 3),
    ],
)
def test_the_values_of_a_separate_implementation(name, years, baseline, unpenalised, penalised, tolerance):
    panel = real_panel(name, years)
    fits = wlc.fit(panel, []), wlc.fit(panel, psi=0), wlc.fit(panel, psi={"temperature": 100, "ili": 1e4})
    assert all(fit.converged for fit in fits)
    assert fits[0].loglik == pytest.approx(baseline, abs=tolerance)
    assert unpenalised is None or fits[1].loglik == pytest.approx(unpenalised, abs=tolerance)
    assert fits[2].penalized_loglik == pytest.approx(penalised, abs=tolerance)


def test_the_two_round_values_of_a_separate_implementation():
    fit = wlc.fit(real_panel("france-reconstructed"), psi=0, method="two-round")
    assert fit.loglik == pytest.approx(-584_426.2, abs=1)
    heat = fit.relative_risk("temperature", quantile=0.995, within=(0, 1)).sel(age="90-94")
    expected = [1.37, 1.17, 1.25, 1.02, 1.06, 1.23, 1.08, 1.00, 1.16, 1.17, 1.20, 1.18]
    np.testing.assert_allclose(heat, expected, atol=0.0051)


def test_parameter_counts_are_the_published_ones():
    panel = simulated().until(2019)

    def count(changes, interaction=False):
        bases = {name: CrossBasis.from_panel(wlc.Dlnm.default(name, **own), panel) for name, own in changes.items()}
        return Problem.build(
            panel, Model(bases, dict.fromkeys([*bases, *["interaction"] * interaction], 0))
        ).n_parameters

    both = {"temperature": {}, "ili": {}}
    counts = [count({}), count({"temperature": {}}), count({"ili": {}}), count(both), count(both, interaction=True)]
    assert counts == published("tableB_model_comparison")["n_parameters"].tolist() == [1131, 1380, 1188, 1437, 1686]
    for row in published("tableA1_dlnm_sensitivity").fillna("").itertuples():
        assert count(both | variants.SPECIFICATIONS[row.component][row.specification]) == row.n_parameters


def test_the_edf_runs_between_its_limits():
    panel = simulated().until(2019)
    assert wlc.fit(panel, psi=0).edf == 1437
    assert wlc.fit(panel, psi=1e10).edf == pytest.approx(1173, abs=0.1)


@pytest.mark.parametrize("family", ["nb", "poisson"])
def test_with_loadings_fixed_the_fit_is_a_glm(family):
    fit = wlc.fit(small_panel().select((2002, 2004), ["11"]), ["ili"], family=family, crises="keep")
    problem = fit.problem
    start = replace(problem.flat_start(), loadings={term.name: np.array([0.5, 1, 1.5]) for term in problem.terms})
    objective = problem.objective(start, loadings=False)
    # GLM has one dispersion, so hold ours at its starting value of 100.
    objective.free[objective.n_mean :] = False
    ours = objective.evaluate(maximise(objective, objective.pack(start), tolerance=1e-10).vector)

    columns = [np.kron(np.eye(3), np.ones((len(fit.panel.time), 1)))]
    columns += [np.kron([[0.5], [1], [1.5]], term.of_region(0)[term.free[0]].T) for term in problem.terms]
    law = sm.families.NegativeBinomial(alpha=0.01) if family == "nb" else sm.families.Poisson()
    theirs = sm.GLM(problem.counts.deaths.ravel(), np.hstack(columns), law, exposure=problem.exposure.ravel()).fit()
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    np.testing.assert_allclose(ours.means[0].ravel(), theirs.mu, rtol=1e-5)


def test_the_reported_parameters_obey_the_constraints_and_rebuild_the_baseline():
    fit = small_fit("two-round")
    table = fit.estimates()

    def named(parameter, *index):
        return table[table["parameter"] == parameter].set_index(list(index))["estimate"].to_xarray()

    assert all(named(name, "age")[0] == 1 for name in ("beta", "gamma", "delta", "epsilon"))
    kappa, season = named("kappa", "region", "year"), named("lambda", "region", "week")
    assert not kappa[:, 0].any() and not season[:, 0].any()
    year, week = fit.panel.deaths["year"].values - 2000, fit.panel.deaths["week"].values - 1
    log_rates = (
        named("alpha", "region", "age").values[:, None] + kappa.values[:, year, None] * named("beta", "age").values
    )
    log_rates += season.values[:, week, None] * named("gamma", "age").values
    np.testing.assert_allclose(log_rates, np.log(fit.rates(baseline=True)), atol=1e-10)
    np.testing.assert_allclose(np.log(fit.rates() / fit.rates(baseline=True)).mean("time"), 0, atol=1e-10)
    np.testing.assert_allclose(np.exp(named("phi_region", "region") + named("phi_age", "age")), fit.phi[:, 0])


def test_the_national_model_shares_its_rates_but_not_its_dispersion():
    fit = wlc.fit_model(small_panel(), 2)
    np.testing.assert_allclose(fit.rates().std("region"), 0, atol=1e-12)
    assert fit.phi.std("region").min() > 0
    mean, phi = fit.expected(), fit.phi
    assert fit.loglik == pytest.approx(stats.nbinom.logpmf(fit.panel.deaths, phi, phi / (phi + mean)).sum(), abs=1e-4)


def awkward_panels():
    panel = small_panel()
    warm = panel.drivers["temperature"].copy()
    warm[0] = warm[0].clip(min=12)
    late = {name: series.sel(time=panel.time) for name, series in panel.drivers.items()}
    return {
        "one region": panel.select(regions=["11"]),
        "one age": panel.select(ages=["90-94"]),
        "one year": panel.select(years=(2003, 2003)),
        "no week 53": panel.select(years=(2000, 2003)),
        "no neighbours": replace(panel, regions=replace(panel.regions, neighbours={})),
        "a region that is never cold": replace(panel, drivers=panel.drivers | {"temperature": warm}),
        "no overdispersion": replace(panel, deaths=small_fit().expected().round()),
        "a series of zeros": replace(
            panel, deaths=panel.deaths.where((panel.deaths.region != "24") | (panel.deaths.age != "80-84"), 0)
        ),
        "no history for the lags": replace(panel, drivers=late),
        "first and middle years left out": panel.without(2000, 2004),
    }


@pytest.mark.parametrize("method", ["joint", "two-round"])
@pytest.mark.warns("under three years")
def test_awkward_data_fits(method):
    for name, panel in awkward_panels().items():
        fit = wlc.fit(panel, ["temperature", "ili"][: 1 if name == "one year" else 2], psi=0, method=method)
        assert fit.converged and np.isfinite(fit.bic), name
        assert float(fit.expected().where(fit.residuals().notnull()).sum()) == pytest.approx(
            float(panel.deaths.where(fit.residuals().notnull()).sum()), rel=0.01
        ), name


def test_a_rank_deficient_lag_basis_gives_the_same_fit():
    six_columns = wlc.fit(small_panel(), [wlc.Dlnm.default("temperature", lag_basis="bs")], psi=0)
    assert six_columns.loglik == pytest.approx(wlc.fit(small_panel(), ["temperature"], psi=0).loglik, abs=0.05)


def test_weeks_left_out_do_not_inform_the_fit():
    panel = small_panel()
    spoiled = replace(panel, deaths=panel.deaths.where(panel.deaths.year != 2004, 9999))
    fit = wlc.fit(spoiled.without(2004))
    assert fit.loglik == wlc.fit(panel.without(2004)).loglik
    kappa = fit.estimates().query("parameter == 'kappa' and region == '11'").set_index("year")["estimate"]
    assert kappa[2004] == pytest.approx((kappa[2003] + kappa[2005]) / 2)


def test_a_fit_that_has_not_converged_says_so():
    with pytest.warns(wlc.ConvergenceWarning, match="NOT converged"):
        fit = wlc.fit(small_panel(), max_iterations=1)
    assert not fit.converged and "NOT CONVERGED" in fit.summary()


def test_the_grid_of_psi_equals_fits_from_cold_and_widens():
    search = selection.search_psi(small_fit().problem, ["temperature", "ili"], first_grid=(0.0, 0.5, 1.0))
    assert search["ili"].max() > 1 and search["bic"].is_monotonic_increasing
    for row in search.sample(4, random_state=0).itertuples():
        cold = wlc.fit(small_panel(), psi={"temperature": 10**row.temperature, "ili": 10**row.ili})
        assert (row.bic, row.edf) == pytest.approx((cold.bic, cold.edf), abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drivers": ["temprature"]}, "Did you mean 'temperature'"),
        ({"psi": -1}, "not negative"),
        ({"psi": {"flu": 1}}, "Unknown driver in psi"),
        ({"method": "tworound"}, "Did you mean 'two-round'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(wlc.DataError, match=message):
        wlc.fit(small_panel(), **options)


def test_a_saved_fit_opens_whole(tmp_path):
    fit = wlc.fit(small_panel(), psi={"temperature": "bic"}, method="two-round")
    fit.save(tmp_path / "fit.wlc")
    again = wlc.load_fit(tmp_path / "fit.wlc")
    assert (again.summary(), again.fingerprint) == (fit.summary(), fit.fingerprint)
    pd.testing.assert_frame_equal(again.search, fit.search)
    assert fit.bic == pytest.approx(fit.search["bic"].min(), abs=0.1)
    assert again.relative_risk("ili", 0.99).equals(fit.relative_risk("ili", 0.99))


@pytest.mark.parametrize("version", range(1, storage.VERSION + 1))
def test_a_fit_saved_in_each_format_still_opens(version):
    fit = wlc.load_fit(Path(__file__).parents[1] / "data" / f"fit-format-{version}.npz")
    specs = [basis.spec for basis in fit.model.bases.values()]
    options = {"season_drift": version == 2, "crises": [2002] if version >= 3 else "keep", "plus": version >= 4}
    again = wlc.fit(fit.panel, specs, **options)
    assert fit.model.plus == specs[0].daily == (fit.panel.daily_temperature is not None) == (version >= 4)
    assert fit.loglik == pytest.approx(again.loglik, abs=1e-3)
    np.testing.assert_allclose(
        *(each.relative_risk("temperature", 0.99, draws=False) for each in (fit, again)), rtol=1e-3
    )


def test_pickles_and_newer_formats_are_refused(tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps({}))
    with pytest.raises(wlc.DataError, match="not a saved wlc fit"):
        wlc.load_fit(tmp_path / "pickled")
    small_fit().save(tmp_path / "fit.npz")
    arrays = dict(np.load(tmp_path / "fit.npz"))
    header = json.loads(arrays["header"].item()) | {"version": 99}
    np.savez(tmp_path / "newer.npz", **arrays | {"header": json.dumps(header).encode()})
    with pytest.raises(wlc.DataError, match="version 99.*upgrade"):
        wlc.load_fit(tmp_path / "newer.npz")


def test_a_summary_credits_bic_only_with_the_weights_that_it_chose():
    text = wlc.fit(small_panel(), psi={"temperature": "bic", "ili": 500}).summary()
    assert text.count("by BIC") == 1 and "ili (ψ = 500)" in text
