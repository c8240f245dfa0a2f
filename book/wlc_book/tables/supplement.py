"""The tables of the paper's supplement."""

from collections.abc import Mapping

import pandas as pd

from wlc.base.published import published
from wlc.panel.panel import Panel
from wlc_book import labels, page

_NAMES = {"n_parameters": "parameters", "bic": "BIC", "bic_change": "ΔBIC"}


def _beside(ours: page.Shown, panel: Panel, theirs: pd.DataFrame, digits: int = 2) -> page.Shown:
    if not labels.has_paper_cells(panel):
        return ours
    caption = "As published by Robben and Barigou, from their own data."
    return page.tabs({"Ours": ours, "Published": page.table(theirs.rename(columns=_NAMES), caption, digits)})


def _unconverged(table: pd.DataFrame) -> str:
    return f"{(~table['converged']).sum()} of these fits did not converge." if not table["converged"].all() else ""


def _lowest_in_groups(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Mark each row's lowest value under each top heading. Values that print alike are tied."""
    rounded = table.round(digits)
    return rounded == rounded.T.groupby(level=0).transform("min").T


def sensitivity(by_method: Mapping[str, pd.DataFrame], panel: Panel) -> page.Shown:
    first = next(iter(by_method.values()))
    table = pd.DataFrame({"parameters": first["n_parameters"]})
    changes = pd.DataFrame({f"ΔBIC, {method}": each["bic_change"] for method, each in by_method.items()})
    table = table.join(changes)
    if labels.has_paper_cells(panel):
        theirs = published("tableA1_dlnm_sensitivity").fillna("").set_index(table.index.names)
        table["published parameters"] = theirs["n_parameters"]
        table["published ΔBIC"] = theirs["bic"] - theirs["bic"].iloc[0]
    findings = [
        f"Under the {method} method, {(each['bic_change'] < -1).sum()} of {len(each) - 1} alternatives lower the BIC"
        + (f"; the best is “{': '.join(each['bic'].idxmin())}”" if each["bic_change"].min() < -1 else "")
        + f". {_unconverged(each)}".rstrip()
        for method, each in by_method.items()
    ]
    caption = "Table A.1. The change in BIC from the final specification. The CSV has the log-likelihoods too."
    download = pd.concat(by_method, names=["method"]).round(1).reset_index()
    return page.table(table, caption, 0, changes == changes.min(), download, words=True) + page.say(*findings)


def ranked_fits(table: pd.DataFrame, panel: Panel, caption: str, name: str) -> page.Shown:
    """Table B, or the log-likelihoods of Table G."""
    shown = table.drop(columns="converged").rename(columns=_NAMES)
    ours = page.table(shown, caption, 0, (shown[["BIC"]] == shown["BIC"].min()))
    finding = page.say(f"BIC is lowest for “{table['bic'].idxmin()}”.", _unconverged(table))
    return _beside(ours, panel, published(name).set_index(table.index.name), 0) + finding


def penalty_errors(errors: pd.DataFrame, panel: Panel, sample: str) -> page.Shown:
    def arranged(table: pd.DataFrame) -> pd.DataFrame:
        columns = [(score, fit) for score in ("rmse", "mae") for fit in ("unpenalised", "penalised")]
        return pd.DataFrame({(s.upper(), fit): table[f"{s}_{fit}"] for s, fit in columns}).rename(
            index=panel.regions.names
        )

    table = arranged(errors[sample])
    best = _lowest_in_groups(table, 3)
    gain = 1 - table["RMSE", "penalised"] / table["RMSE", "unpenalised"]
    finding = page.say(
        f"The penalty lowers the RMSE in {(~best['RMSE', 'unpenalised']).sum()} of {len(gain)} regions.",
        f"Its median effect is a change of {-100 * gain.median():+z.2f}%.",
    )
    if not panel.laplacian.any():
        finding = page.say("No two regions share a border here, so the penalty does nothing.")
    if sample == "in":
        return page.table(table, "Errors in the weekly deaths of the fitted years.", 3, best) + finding
    ours = page.table(
        table, "Table C. Errors in the weekly deaths of the held-out years, with observed drivers.", 3, best
    )
    return _beside(ours, panel, arranged(published("tableC_penalty_errors").set_index("region"))) + finding


def regressors(bics: pd.DataFrame, panel: Panel) -> page.Shown:
    def arranged(table: pd.DataFrame) -> pd.DataFrame:
        series = {"ili": "ILI", "kappa": "κ"}
        columns = {(series[name.split("_")[0]], name.split("_")[1].upper()): table[name] for name in table}
        return pd.DataFrame(columns).rename(index=panel.regions.names)

    table = arranged(bics)
    findings = [
        f"For {series}, regressors lower the BIC in "
        f"{(table[series].iloc[:, 1] < table[series].iloc[:, 0]).sum()} of {len(table)} regions."
        for series in table.columns.unique(0)
        if table[series].shape[1] == 2
    ]
    ours = page.table(table, "Table E. BIC without and with regressors.", 2, _lowest_in_groups(table, 2))
    return _beside(ours, panel, arranged(published("tableE_sarimax_bic").set_index("region"))) + page.say(*findings)


def extreme_errors(errors: pd.DataFrame, panel: Panel) -> page.Shown:
    def arranged(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(score=rows["score"].str.upper()).pivot_table(
            "value", "age", ["score", "measure"], sort=False
        )[["RMSE", "MAE"]]

    panes = {}
    winners = []
    theirs = published("tableG_extreme_errors")
    for weeks, rows in errors.groupby("weeks", sort=False):
        table = arranged(rows)
        best = _lowest_in_groups(table, 2)
        panes[weeks] = page.table(table, f"Table G.2. Errors of the fitted deaths in weeks of {weeks}.", 2, best)
        if labels.has_paper_cells(panel):
            panes[weeks] += page.table(arranged(theirs[theirs["weeks"] == weeks]), f"As published, for {weeks}.")
        winners.append(f"“{table.loc['Overall', 'RMSE'].idxmin()}” in {weeks}")
    return page.tabs(panes) + page.say(f"The measure with the lowest overall RMSE is {', '.join(winners)}.")
