"""Tables of the data and of a fit."""

from collections.abc import Mapping

import pandas as pd

from wlc.base.published import published
from wlc.inference import diagnostics
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel.panel import Panel
from wlc.simulate import Truth
from wlc_book import labels, page

_CURVES = ["alpha", "beta", "kappa", "gamma", "lambda", "delta", "epsilon"]
ESTIMATE_KEYS = ["parameter", "region", "age", "year", "week"]


def by_region_and_age(values: pd.DataFrame, panel: Panel, caption: str, name: str, column: str) -> page.Shown:
    """A table of regions × ages, with the published one and the gap to it in tabs if the cells are the paper's."""
    named = {"index": panel.regions.names}
    ours = page.table(values.rename(**named), caption)
    if not labels.has_paper_cells(panel):
        return ours
    theirs = published(name).pivot(index="region", columns="age", values=column).reindex_like(values)
    gap = values - theirs
    panes = {
        "Ours": ours,
        "Published": page.table(theirs.rename(**named), "As published by Robben and Barigou, from their own data."),
        "Difference": page.table(gap.rename(**named), "Ours less the published."),
    }
    if panel.origin.kind != "observed":
        # A reconstruction was made from the published estimates, so its closeness to them proves nothing.
        return page.tabs(panes)
    return page.tabs(panes) + page.say(
        f"The median absolute gap to the published values is {gap.abs().stack().median():.2f}."
    )


def dispersion_index(panel: Panel) -> page.Shown:
    index = diagnostics.dispersion_index(panel)
    caption = "Table 1. Variance over mean of the weekly deaths. Poisson counts with a steady mean would give 1."
    finding = f"The ratio runs from {index.min(axis=None):.2f} to {index.max(axis=None):.1f}." if index.size > 1 else ""
    return by_region_and_age(index, panel, caption, "table1_dispersion_index", "dispersion_index") + page.say(finding)


def parameter_counts(fit: Fit) -> page.Shown:
    problem = fit.problem
    table = diagnostics.parameter_counts(fit)
    dispersion = fit.n_parameters - table.sum(axis=None)
    finding = f"With {dispersion} for the dispersion, that makes {fit.n_parameters:,} for {problem.n_cells:,} cells."
    return page.table(table, "Free parameters, once the constraints are met.") + page.say(finding)


def compare_fits(fits: Mapping[str, Fit], caption: str) -> page.Shown:
    table = diagnostics.compare_fits(fits)
    best = pd.DataFrame({"BIC": table["BIC"] == table["BIC"].min(), "loglik": table["loglik"] == table["loglik"].max()})
    first, second = table["BIC"].nsmallest(2).index
    finding = f"BIC favours {first}, by {table.at[second, 'BIC'] - table.at[first, 'BIC']:,.0f} points."
    return page.table(table.rename_axis("fit"), caption, {"EDF": 0, "loglik": 0, "BIC": 0}, best) + page.say(finding)


def recovery(fits: Mapping[str, tuple[Fit, Draws]], truth: Truth | None) -> page.Shown:
    if truth is None:
        return page.note("Left out: only the embedded simulation, over 1990–2019, has a known truth to recover.")
    true = truth.fit.estimates().set_index(ESTIMATE_KEYS)["estimate"].rename("truth")
    columns = {}
    for name, (fit, draws) in fits.items():
        both = fit.estimates(draws).query("parameter in @_CURVES and lower < upper").merge(true.reset_index())
        checks = pd.DataFrame({
            "mean absolute error": (both["estimate"] - both["truth"]).abs(),
            "share covered": both["truth"].between(both["lower"], both["upper"]),
        })  # fmt: skip
        columns[name] = checks.groupby(both["parameter"], sort=False).mean()
    caption = "Estimates against the simulation's truth, and the share of 95% intervals that cover it."
    return page.table(pd.concat(columns, axis="columns"), caption, {"mean absolute error": 3})


def interval_widths(fit: Fit, draws: Mapping[str, Draws]) -> page.Shown:
    widths = {}
    for name, each in draws.items():
        rows = fit.estimates(each).query("parameter in @_CURVES and lower < upper")
        widths[name] = (rows["upper"] - rows["lower"]).groupby(rows["parameter"], sort=False).median()
    return page.table(pd.DataFrame(widths), "The median width of the 95% intervals, by parameter.", 3)


def chi_square(fits: Mapping[str, Fit]) -> page.Shown:
    tests = pd.DataFrame({name: diagnostics.chi_square_test(fit) for name, fit in fits.items()}).T
    shares = {name: 100 * diagnostics.large_residual_share(fit) for name, fit in fits.items()}
    findings = [
        f"The test {'rejects' if tests.at[name, 'p_value'] < 0.05 else 'does not reject'} the {name} fit at 5%."
        + (f" By region, {share.min():.1f}% to {share.max():.1f}% of its cells pass 3.84." if len(share) > 1 else "")
        for name, share in shares.items()
    ]
    shown = tests.assign(share_large=100 * tests["share_large"])
    shown.columns = ["sum of squares", "95% limit", "p-value", "cells over 3.84 (%)"]
    digits = {"sum of squares": 0, "95% limit": 0, "p-value": 3}
    return page.table(shown.rename_axis("fit"), "The chi-square test of the Pearson residuals.", digits) + page.say(
        *findings
    )


def weekly_totals(fit: Fit) -> page.Shown:
    check = diagnostics.weekly_total_check(fit)
    return page.say(
        f"In sample, the 95% interval for the weekly total covers {check['coverage']:.0%} of the weeks,",
        f"and the total's residuals have a correlation of {check['lag_1_correlation']:z.2f} from one week to the next.",
    )
