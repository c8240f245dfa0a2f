import signal
from dataclasses import fields, replace

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import small_fit, warns_if

import wlc
from wlc.base.bounds import with_bounds
from wlc.inference import draws as uncertainty
from wlc.inference.draws import Replicator
from wlc.model.solver.problem import Problem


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

    with warns_if(method == "two-round", "Two rounds stop short"):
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


@pytest.fixture
def replicates_begun(monkeypatch):
    """Lists each replicate as it takes its seed. The first to be numbered 60 is interrupted, as by Ctrl-C."""
    begun, seed_sequence = [], np.random.SeedSequence

    def watched(seed, spawn_key):
        begun.extend(spawn_key)
        if begun == list(range(61)):
            signal.raise_signal(signal.SIGINT)
        return seed_sequence(seed, spawn_key=spawn_key)

    monkeypatch.setattr(np.random, "SeedSequence", watched)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield begun
    signal.signal(signal.SIGINT, before)


def test_an_interrupted_run_resumes(draws, replicates_begun, tmp_path, monkeypatch):
    monkeypatch.setenv("WLC_CACHE", str(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        wlc.bootstrap(small_fit(), n=100, seed=1)
    assert_same_draws(wlc.bootstrap(small_fit(), n=100, seed=1), draws)
    assert replicates_begun[61:] == list(range(50, 100)) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("damage", ["empty", "cut off", "one bit", "another archive"])
def test_a_damaged_checkpoint_is_computed_again(damage, replicates_begun, tmp_path):
    first = wlc.bootstrap(small_fit(), n=2, seed=1, checkpoint=tmp_path)
    (batch,) = tmp_path.rglob("*.npz")
    content = bytearray(batch.read_bytes())
    content[content.index(first.parameters.level.tobytes()) + 6] ^= 1
    batch.write_bytes({"cut off": content[:-100], "one bit": content}.get(damage, b""))
    if damage == "another archive":
        np.savez(batch, converged=[True, True])
    for _ in range(2):
        assert_same_draws(wlc.bootstrap(small_fit(), n=2, seed=1, checkpoint=tmp_path), first)
    assert replicates_begun == [0, 1, 0, 1]


def test_failed_replicates_are_counted_and_left_out(draws):
    fit = replace(small_fit())
    third = Replicator(fit).deaths(1, 2)

    class FailingOnTheThird(Problem):
        def estimate(self, *arguments, **options):
            estimate = super().estimate(*arguments, **options)
            return replace(estimate, converged=not np.array_equal(self.counts.deaths, third))

    vars(fit)["problem"] = FailingOnTheThird(**{each.name: getattr(fit.problem, each.name) for each in fields(Problem)})
    with pytest.warns(wlc.ConvergenceWarning, match="1 of 4"):
        result = wlc.bootstrap(fit, n=4, seed=1)
    assert result.failed == (2,)
    np.testing.assert_allclose(result.parameters.level, draws.parameters.level[[0, 1, 3]], rtol=0, atol=1e-9)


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
