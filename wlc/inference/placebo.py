"""A test of the intervals on any data: how often they find an effect of a driver that can have none."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, check_choice, check_count, quietly
from wlc.base.workers import run_each
from wlc.inference.draws import bootstrap, fisher_draws
from wlc.model.drivers import CrossBasis, Dlnm
from wlc.model.fitting import OTHER_PSI, estimate
from wlc.model.jackknife import robust_draws
from wlc.model.result import Fit
from wlc.panel import weeks

PLACEBO = "placebo"
_KINDS = {
    "information": functools.partial(fisher_draws, n=1000),
    "bootstrap": functools.partial(bootstrap, n=39),
    "robust": functools.partial(robust_draws, n=1000),
}
_FEWEST_YEARS = 4


@cacheable
def placebo_test(
    fit: Fit,
    n_shifts: int = 6,
    kinds: Sequence[str] = tuple(_KINDS),
    seed: int = 1,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Count how often each kind of interval finds an effect of a driver that can have none.

    Parameters
    ----------
    fit : Fit
        The fitted model, of four years or more.
    n_shifts : int
        The number of placebos. Regions share their weather, so a few give only an imprecise share.
    kinds : list of {"information", "bootstrap", "robust"}
        The kinds of interval to test.
    seed : int
        The seed.
    n_jobs : int, optional
        The number of workers. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.

    Returns
    -------
    pandas.DataFrame
        For each kind: its `tests`, its `false_positives` and their `share`, which should be near 0.05, and the
        `median_width` of the log risk's interval.

    Notes
    -----
    A placebo is the temperature's departure from its seasonal mean (or the first driver's), moved by a whole number of
    years, and added to the fit's model. A test asks whether the 95% interval of its risk at the 5th or 95th
    percentile, against zero, leaves out 1, in one region at the age with most deaths.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2005, 2012)).select(regions=["11", "24"], ages=["85-89"]))
    >>> wlc.placebo_test(fit, n_shifts=2)["tests"].to_dict()
    {'information': 8, 'bootstrap': 8, 'robust': 8}
    """
    check_count("n_shifts", n_shifts)
    panel = fit.panel
    for kind in kinds:
        check_choice("kind of interval", kind, _KINDS)
    if not panel.drivers or fit.model.national:
        raise DataError(f"A placebo is made from a driver, and added to a regional model of {panel.origin.name}.")
    series = panel.drivers.get("temperature", next(iter(panel.drivers.values())))
    n_years = int(len(panel.time) / weeks.WEEKS_PER_YEAR + 0.1)
    if n_years < _FEWEST_YEARS:
        raise DataError(f"A placebo needs {_FEWEST_YEARS} years or more, but {panel.origin.name} has {n_years}.")
    # Last year's weather may really matter, as a hard winter leaves fewer frail people for the next.
    shifts = np.unique(np.linspace(2, n_years - 2, n_shifts).round().astype(int))
    work = functools.partial(_test_shift, fit, series, n_years, kinds, seed)
    tests = pd.concat(run_each(work, shifts.tolist(), "Placebos", n_jobs, scheduler)).groupby("intervals", sort=False)
    return tests.agg(
        tests=("wrong", "size"),
        false_positives=("wrong", "sum"),
        share=("wrong", "mean"),
        median_width=("width", "median"),
    )


def shifted_anomalies(series: xr.DataArray, shift: int, n_years: int) -> xr.DataArray:
    """Departures from a trend and a season, `shift` years later. The last `n_years` wrap round."""
    years = weeks.in_years(series["time"].values)
    design = np.column_stack([years**0, years - years[0], weeks.harmonics(years, 3)])
    known = np.isfinite(series.values)
    usual = [design @ np.linalg.lstsq(design[seen], row[seen])[0] for row, seen in zip(series.values, known)]
    cycle = min(round(n_years * weeks.WEEKS_PER_YEAR), len(years))
    places = (np.arange(-len(years), 0) - round(shift * weeks.WEEKS_PER_YEAR)) % cycle - cycle
    return series.copy(data=np.nan_to_num(series.values - usual)[:, places])


def _test_shift(
    fit: Fit, series: xr.DataArray, n_years: int, kinds: Sequence[str], seed: int, shift: int
) -> pd.DataFrame:
    panel = replace(fit.panel, drivers=fit.panel.drivers | {PLACEBO: shifted_anomalies(series, shift, n_years)})
    bases = fit.model.bases | {PLACEBO: CrossBasis.from_panel(Dlnm(PLACEBO), panel)}
    age = panel.ages[int(fit.problem.counts.age_shares.argmax())]
    tests = []
    with quietly():
        larger = estimate(panel, replace(fit.model, bases=bases, psi=fit.psi | {PLACEBO: OTHER_PSI}))
        for kind in kinds:
            risk = larger.relative_risk(
                PLACEBO, [0.05, 0.95], reference=0, draws=_KINDS[kind](larger, seed=seed + shift)
            )
            _, lower, upper = np.log(risk.sel(age=age).transpose("bound", ...).values).reshape(3, -1)
            tests.append(pd.DataFrame({"intervals": kind, "wrong": (lower > 0) | (upper < 0), "width": upper - lower}))
    return pd.concat(tests)
