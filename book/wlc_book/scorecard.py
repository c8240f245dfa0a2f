"""Each table and figure of the paper: its published value, ours, and a verdict from a stated tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
import pandas as pd

from wlc.base.errors import quietly
from wlc.base.published import published
from wlc.evaluation.backtest import backtest
from wlc.evaluation.comparisons import penalty_comparison, regressor_comparison
from wlc.inference import diagnostics, variants
from wlc.inference.draws import fisher_draws
from wlc.model.fitting import fit
from wlc.model.result import Fit
from wlc.model.solver.curvature import Curvature
from wlc.panel.panel import Panel
from wlc_book import labels, page
from wlc_book.labels import PUBLISHED_UNITS
from wlc_book.tables.fitted import ESTIMATE_KEYS

_METHOD: Final = "two-round"
_TRAIN_END = 2014
# The paper seeks the lowest mortality over the whole range.
_WHOLE = (0.0, 1.0)
# From the paper's text: the EDF at its ψ, and the per cent of large residuals in regions 32, 53 and 84.
_EDF = 1339
_LARGE_NB = (4.74, 5.11, 4.68)
_LARGE_POISSON = (6.09, 6.17, 6.54)


@dataclass(frozen=True)
class Row:
    """`theirs` and `ours` are paired values. They agree if their mean absolute gap is within `tolerance`.

    A tolerance given as text, like "3%", is a share of the mean published size. `by_age` marks a result that
    depends on how deaths are split over ages.
    """

    item: str
    page: str
    what: str
    theirs: object = None
    ours: object = None
    tolerance: float | str = 0.0
    by_age: bool = False


def scorecard(panel: Panel, n_paths: int, seed: int, **workers: Any) -> pd.DataFrame:
    """Needs the paper's regions and ages. The costly parts are the chapters' own cached results."""
    full = fit(panel, psi="bic", method=_METHOD, **workers)
    # As in the paper, whose held-out years had their say in its one ψ.
    trained = fit(panel.until(_TRAIN_END), psi=full.psi, method=_METHOD, **workers)
    # The paper's ways are followed here on purpose, whatever wlc would say of them.
    with quietly():
        rows = [
            *_data(panel),
            *_estimates(full),
            *_forecasts(panel, trained, n_paths, seed, workers),
            *_supplement(full, trained, seed),
        ]
    return pd.DataFrame([judge(row, panel.origin.kind) for row in rows]).set_index("item")


def judge(row: Row, kind: str) -> dict[str, object]:
    described = {"item": row.item, "page": row.page, "compared": row.what}
    if row.theirs is None:
        return described | {"data": kind, "verdict": "cannot test"}
    theirs = np.ravel(np.asarray(row.theirs, dtype=float))
    ours = np.ravel(np.asarray(row.ours, dtype=float))
    gap = np.mean(np.abs(ours - theirs))
    limit = row.tolerance
    if isinstance(limit, str):
        limit = float(limit.rstrip("%")) / 100 * np.mean(np.abs(theirs))
    built_in = kind == "simulated" or (kind == "reconstructed" and row.by_age)
    places = (
        0 if np.mean(np.abs(theirs)) >= 100 or np.all(theirs % 1 == 0) else 3 if np.mean(np.abs(theirs)) < 0.5 else 2
    )
    return described | {
        "published": page.number(float(theirs.mean()), places),
        "ours": page.number(float(ours.mean()), places),
        "gap": f"{gap / np.mean(np.abs(theirs)):.1%}"
        if isinstance(row.tolerance, str)
        else page.number(float(gap), max(places, 3 * (0 < gap < 0.1))),
        "tolerance": row.tolerance if isinstance(row.tolerance, str) else f"{row.tolerance:g}",
        "data": "observed totals" if kind == "reconstructed" and not row.by_age else kind,
        "verdict": ("agrees, built in" if built_in else "agrees") if gap <= limit else "differs",
    }


def show(card: pd.DataFrame) -> page.Shown:
    links = (card["page"] + ".html").to_dict()
    is_tested = card["verdict"] != "cannot test"
    columns = ["compared", "verdict", "published", "ours", "gap", "tolerance"]
    caption = "The scorecard. Where several values are compared, it shows their means, and the mean gap of the pairs."
    panes = {
        "Compared": page.table(card[is_tested][columns], caption, download=card.reset_index(), links=links, words=True),
        "Nothing to compare": page.table(
            card[~is_tested][["compared"]].rename(columns={"compared": "what it is"}),
            "These print no number, or show data that may not ship with wlc.",
            links=links,
            words=True,
        ),
    }
    verdicts = card["verdict"][is_tested]
    built_in = (verdicts == "agrees, built in").sum()
    counts = page.say(
        f"Of {len(verdicts)} comparisons, {(verdicts != 'differs').sum()} are within their tolerance",
        f"({built_in} of them built in)" if built_in else "",
        f"and {(verdicts == 'differs').sum()} are not.",
    )
    return counts + page.tabs(panes)


def _paired(theirs: pd.DataFrame, ours: pd.DataFrame, keys: list[str], column: str) -> tuple[pd.Series, pd.Series]:
    both = theirs.merge(ours.astype(theirs.dtypes[keys].to_dict()), on=keys, suffixes=("", "_ours"))
    return both[column], both[f"{column}_ours"]


def _data(panel: Panel) -> Iterator[Row]:
    yield Row("Figure 1", "data", "regions", 12, len(panel.regions.codes))
    for number, content in ((2, "deaths and exposure"), (3, "death rates"), (4, "temperature"), (5, "ILI")):
        yield Row(f"Figure {number}", "data", f"the input: {content}")
    ours = diagnostics.dispersion_index(panel).stack().rename("dispersion_index").reset_index()
    pair = _paired(published("table1_dispersion_index"), ours, ["region", "age"], "dispersion_index")
    yield Row("Table 1", "data", "variance over mean", *pair, "5%", by_age=True)


def _large_residuals(fitted: Fit) -> pd.Series:
    return 100 * diagnostics.large_residual_share(fitted)[["32", "53", "84"]]


def _estimates(full: Fit) -> Iterator[Row]:
    theirs = published("figure06_parameters")
    ours = full.estimates()
    for what, names in (
        ("α", ["alpha"]),
        ("κ and λ", ["kappa", "lambda"]),
        ("loadings", ["beta", "gamma", "delta", "epsilon"]),
    ):
        pair = _paired(theirs[theirs["parameter"].isin(names)], ours, ESTIMATE_KEYS, "estimate")
        yield Row("Figure 6", "calibration", what, *pair, "1%" if what == "α" else "10%", by_age=True)
    yield Row("Figure 7", "goodness-of-fit", "fitted rates, only drawn")
    yield Row(
        "Figure 8", "goodness-of-fit", "% of large residuals", _LARGE_NB, _large_residuals(full), 0.5, by_age=True
    )
    yield Row("Figure 9", "goodness-of-fit", "bounds, only drawn")

    for item, name in (("Figure 10", "figure10_overall_rr"), ("Figure 11", "figure11_lag_rr")):
        for driver, curves in published(name).groupby("driver", sort=False):
            risks = []
            for (region, age), curve in curves.groupby(["region", "age"], sort=False):
                if "lag" in curve:
                    risk = full.relative_risk(driver, 0.995, by_lag=True, regions=[region], within=_WHOLE).sel(
                        lag=curve["lag"].values
                    )
                else:
                    risk = full.relative_risk(
                        driver, value=curve["value"] * PUBLISHED_UNITS[driver], regions=[region], within=_WHOLE
                    )
                risks.append(pd.Series(risk.sel(region=region, age=age).values, curve.index))
            what = (
                f"{'ILI' if driver == 'ili' else driver} risk, "
                f"{'in single weeks' if 'lag' in curves else 'summed over lags'}"
            )
            yield Row(
                item,
                "relative-risk",
                what,
                curves["rr"],
                pd.concat(risks)[curves.index],
                0.01 if "lag" in curves else 0.03,
            )
    heat = full.relative_risk("temperature", 0.995, within=_WHOLE).to_dataframe("rr").reset_index()
    yield Row(
        "Table 2",
        "relative-risk",
        "risk at the 99.5th percentile",
        *_paired(published("table2_heat_rr"), heat, ["region", "age"], "rr"),
        0.03,
    )
    yield Row("Figure 12", "relative-risk", "surfaces, only drawn")


def _forecasts(panel: Panel, trained: Fit, n_paths: int, seed: int, workers: dict[str, Any]) -> Iterator[Row]:
    options: dict[str, Any] = {"n_paths": n_paths, "seed": seed, "psi": trained.psi, "method": _METHOD} | workers
    scores = backtest(panel, _TRAIN_END, None, ["observed", "simulated"], **options)
    theirs = published("tables3to6_forecast_scores")
    checks: list[tuple[int, str, float | str]] = [
        *((3, "rmse", "3%"), (3, "mae", "3%"), (4, "crps", "3%"), (4, "log_score", "3%")),
        *((5, "coverage", 0.01), (5, "interval_score", "3%"), (6, "process_share", 0.03)),
    ]
    for number, name, tolerance in checks:
        # The paper's coverage appears to leave out the ends of the interval.
        our_name = "coverage_strict" if name == "coverage" else name
        ours = scores[scores["score"] == our_name]
        pair = _paired(theirs[theirs["score"] == name], ours, ["model", "covariates", "age"], "value")
        yield Row(
            f"Table {number}", "predictive-performance", labels.score_name(our_name), *pair, tolerance, by_age=True
        )
    yield Row("Figure 13", "predictive-performance", "forecasts, only drawn")
    yield Row("Figure 14", "excess-mortality", "2020–2024, only drawn")


def authors_edf(fitted: Fit) -> float:
    """Their code measures the penalty's shrinkage in the drivers' block alone, as if the baseline were known."""
    drivers = fitted.problem.objective(fitted.parameters, "drivers")
    curvature = Curvature(drivers.hessian(drivers.evaluate(drivers.pack(fitted.parameters))))
    return fitted.n_parameters - curvature.shrinkage()


def _supplement(full: Fit, trained: Fit, seed: int) -> Iterator[Row]:
    panel = full.panel
    for item, name, ours in (
        ("Table A.1", "tableA1_dlnm_sensitivity", variants.sensitivity(panel, _METHOD)),
        ("Table B", "tableB_model_comparison", variants.term_comparison(panel, _METHOD)),
    ):
        theirs = published(name)
        where = f"supplement-{item[6].lower()}"
        yield Row(item, where, "parameter counts", theirs["n_parameters"], ours["n_parameters"])
        yield Row(
            item,
            where,
            f"BIC of other {'terms' if item == 'Table B' else 'lags and splines'}",
            (theirs["bic"] - theirs["bic"][0])[1:],
            ours["bic_change"].iloc[1:],
            "25%",
        )
    yield Row("Figure C", "supplement-c", "EDF, counted as their code does", _EDF, authors_edf(full), "5%")
    theirs = published("tableC_penalty_errors").set_index("region")
    errors = penalty_comparison(trained, panel)["out"].reindex_like(theirs)
    yield Row("Table C", "supplement-c", "errors by region", theirs, errors, "3%", by_age=True)

    def widths(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(width=table["upper"] - table["lower"]).query(
            "parameter in ['beta', 'gamma', 'delta', 'epsilon']"
        )

    ours = widths(full.estimates(fisher_draws(full, 1000, seed, conditional=True)))
    pair = _paired(widths(published("figure06_parameters")), ours, ["parameter", "age"], "width")
    yield Row("Figure D", "supplement-d", "the loadings' widths, against Figure 6's", *pair, "25%", True)
    theirs = published("tableE_sarimax_bic").set_index("region")
    bics = regressor_comparison(trained)
    for what, columns, tolerance in (
        ("BIC of the ILI series", ["ili_sarima"], 0.05),
        ("BIC of ILI with temperature", ["ili_sarimax"], 1.0),
        ("BIC of the trend κ", ["kappa_arima", "kappa_arimax"], "5%"),
    ):
        yield Row("Table E", "supplement-e", what, theirs[columns], bics[columns], tolerance, by_age="κ" in what)
    poisson = fit(panel, psi=full.psi, method=_METHOD, family="poisson")
    yield Row("Figure F", "supplement-f", "% of large residuals", _LARGE_POISSON, _large_residuals(poisson), 0.5, True)
    overall, extremes = variants.measure_comparison(panel, full.psi, _METHOD)
    theirs = published("tableG_temperature_loglik").set_index("measure")["loglik"]
    losses = [(loglik - loglik["mean"]).reindex(theirs.index[1:]) for loglik in (theirs, overall["loglik"])]
    yield Row("Table G.1", "supplement-g", "log-likelihood lost by the other measures", losses[0], losses[1], "25%")
    pair = _paired(published("tableG_extreme_errors"), extremes, ["weeks", "score", "measure", "age"], "value")
    yield Row("Table G.2", "supplement-g", "errors in extreme weeks", *pair, "5%", by_age=True)
    yield Row("Online appendix", "online-appendix", "figures only")
