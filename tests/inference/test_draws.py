import numpy as np
import pytest
from distributed import LocalCluster
from helpers import small_fit

import wlc
from wlc.inference import draws as uncertainty
from wlc.inference.draws import Replicator
from wlc.model.reporting import with_bounds


def assert_same_draws(first, second):
    for key, array in first.parameters.arrays().items():
        np.testing.assert_allclose(array, second.parameters.arrays()[key], rtol=0, atol=1e-9)


@pytest.fixture(scope="module")
def draws():
    return wlc.bootstrap(small_fit(), n=100, seed=1)


@pytest.mark.parametrize("method", ["joint", "two-round"])
def test_fast_replicates_equal_fits_from_cold(method):
    fit = small_fit(method)

    def identified(parameters):
        # Only the sums φ_x + φ_r are identified. One region is at the Poisson limit, where 1/φ settles and φ does not.
        arrays = parameters.arrays()
        by_age, regional = np.split(arrays["dispersion"], [len(fit.panel.ages)], axis=-1)
        return arrays | {"dispersion": np.exp(-regional[..., None] - by_age[..., None, :])}

    replicator, errors = Replicator(fit), identified(wlc.fisher_draws(fit, 500).parameters)
    for number in (0, 1, 2, uncertainty.EXACT_REPLICATES, uncertainty.EXACT_REPLICATES + 1):
        fast = identified(fit.problem.finished(replicator.refit(1, number).parameters))
        from_cold = fit.problem.with_deaths(replicator.deaths(1, number)).estimate()
        cold = identified(fit.problem.finished(from_cold.parameters))
        for key in fast:
            assert np.all(np.abs(fast[key] - cold[key]) <= 0.03 * errors[key].std(axis=0) + 1e-12), key


def test_results_do_not_depend_on_the_workers():
    alone = wlc.bootstrap(small_fit(), n=30, seed=2)
    assert_same_draws(alone, wlc.bootstrap(small_fit(), n=30, seed=2, n_jobs=2))
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert_same_draws(alone, wlc.bootstrap(small_fit(), n=30, seed=2, scheduler=cluster.scheduler_address))
        assert sum(
            cluster.scheduler.task_prefixes[name].state_counts["memory"] for name in cluster.scheduler.task_prefixes
        )


def test_an_interrupted_run_resumes(draws, tmp_path):
    wlc.bootstrap(small_fit(), n=50, seed=1, checkpoint=tmp_path)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.npz")}
    assert_same_draws(wlc.bootstrap(small_fit(), n=100, seed=1, checkpoint=tmp_path), draws)
    assert len(written) == 2 and all(path.stat().st_mtime_ns == time for path, time in written.items())


def test_failed_replicates_are_counted(tmp_path):
    wlc.bootstrap(small_fit(), n=4, seed=3, checkpoint=tmp_path)
    (batch,) = tmp_path.rglob("*.npz")
    np.savez(batch, **dict(np.load(batch)) | {"converged": np.arange(4) != 2})
    with pytest.warns(wlc.ConvergenceWarning, match="1 of 4"):
        result = wlc.bootstrap(small_fit(), n=4, seed=3, checkpoint=tmp_path)
    assert (len(result), result.failed) == (3, (2,))


def test_the_information_agrees_with_the_bootstrap_unless_it_is_conditional(draws):
    def width(each, parameter):
        rows = small_fit().estimates(each).query("parameter == @parameter and lower < upper")
        return (rows["upper"] - rows["lower"]).median()

    joint, conditional = (wlc.fisher_draws(small_fit(), 1000, conditional=flag) for flag in (False, True))
    for parameter in ("kappa", "lambda", "beta", "delta"):
        assert width(joint, parameter) == pytest.approx(width(draws, parameter), rel=0.3)
    assert width(conditional, "delta") < width(joint, "delta")
    assert draws.parameters.dispersion.std(axis=0).min() > 0


def test_in_sample_bounds_cover_the_deaths(draws):
    bounds, deaths = wlc.fitted_bounds(small_fit(), draws), small_fit().panel.deaths
    assert 0.93 < ((bounds.sel(bound="lower") <= deaths) & (deaths <= bounds.sel(bound="upper"))).mean() < 0.97


def test_draws_from_another_fit_are_refused(draws):
    with pytest.raises(wlc.DataError, match="another fit"):
        small_fit("two-round").estimates(draws)


def test_an_interval_from_few_draws_holds_a_further_draw_95_times_in_100():
    drawn = np.random.default_rng(0).normal(size=(51, 20_000))
    further, lower, upper = with_bounds(drawn[0], drawn[1:], 0.95)
    assert np.mean((lower < further) & (further < upper)) == pytest.approx(0.95, abs=0.007)
