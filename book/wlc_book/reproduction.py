"""wlc against the results of the authors' own R functions, which `data/authors-code` holds and describes."""

from typing import Any

import numpy as np
import pandas as pd

from wlc.base.files import ROOT
from wlc.model.fitting import fit
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.panel import Panel

_PSI = {"temperature": 100, "ili": 10_000}
# The arguments of `wlc.fit` that answer to each run of their code.
_CASES: dict[str, dict[str, Any]] = {
    "baseline": {"drivers": []},
    "unpenalised": {"psi": 0, "method": "two-round"},
    "penalised": {"psi": _PSI, "method": "two-round"},
    "from_maximum": {"psi": _PSI},
}


def authors_results(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "data" / "authors-code" / f"{name}.csv", dtype={"region": str})


def gaps(panel: Panel) -> pd.DataFrame:
    """Fit `france-reconstructed` as each run of their code did, and give the largest gaps by case.

    Those of the risks and the fitted deaths are in per cent, and missing where there is nothing to compare.
    """
    logliks = authors_results("loglik").set_index("case")
    risks, deaths = map(authors_results, ("relative_risks", "fitted_deaths"))
    rows = {}
    for case, arguments in _CASES.items():
        ours = fit(panel, **arguments)
        theirs = logliks.loc[case]
        rows[case] = {
            "theirs": theirs["penalized_loglik"],
            "ours": ours.penalized_loglik,
            "loglik": max(abs(getattr(ours, name) - theirs[name]) for name in ("loglik", "penalized_loglik")),
            "risks": _risk_gap(ours, risks[risks["case"] == case]),
            "deaths": _deaths_gap(ours, deaths[deaths["case"] == case]),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")


def _risk_gap(ours: Fit, theirs: pd.DataFrame) -> float:
    ratios = []
    for (region, driver, reference), rows in theirs.groupby(["region", "driver", "reference"]):
        risks = ours.relative_risk(driver, value=rows["value"], reference=reference, regions=[region])
        cells = risks.sel(region=region, age=rows["age"].to_numpy()).to_numpy()
        ratios += list(np.diag(cells) / rows["relative_risk"])
    return _largest_gap(np.array(ratios))


def _deaths_gap(ours: Fit, theirs: pd.DataFrame) -> float:
    cells = theirs.assign(time=weeks.monday(theirs["year"].to_numpy(), theirs["week"].to_numpy())).to_xarray()
    expected = ours.expected().sel({dim: cells[dim].variable for dim in ("region", "time", "age")})
    return _largest_gap(expected.to_numpy() / theirs["fitted"].to_numpy())


def _largest_gap(ratios: np.ndarray) -> float:
    return 100 * float(np.abs(ratios - 1).max()) if ratios.size else np.nan
