"""The stored tests that the verdict shows: of the authors' code, and of the paper's claims in other countries."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wlc.base.errors import listing
from wlc.plot import style
from wlc_book import page
from wlc_book.claims import CLAIMS, CONTRADICTED, OPEN, SUPPORTED, Claim, judge, pooled_verdicts
from wlc_book.tables.plus import stored_results

_HALVES = {"reporting": "Reporting half", "choosing": "Choosing half"}
_CASES = {
    "baseline": "No drivers",
    "unpenalised": "Two rounds, no penalty",
    "penalised": "Two rounds, penalised",
    "from_maximum": "Joint, then one of their rounds",
}
# With so few, Student's law makes the mean's interval over twice as wide.
_FEW_COUNTRIES = 3
# A phone shows a figure of this width whole, with labels that can still be read.
_NARROW_INCHES = 5.2


@page.unstamped()
def agreement() -> page.Shown:
    gaps = stored_results("outside_authors").max(numeric_only=True)
    return page.say(
        f"On the same data, wlc and the authors' own R functions differ by at most {gaps['loglik']:.2f} in the",
        f"log-likelihood, {gaps['risks']:.3f}% in a relative risk and {gaps['deaths']:.3f}% in a week's fitted deaths.",
    )


@page.unstamped()
def authors_code() -> page.Shown:
    names = {"theirs": "their code", "ours": "wlc", "risks": "risks, %", "deaths": "fitted deaths, %"}
    rows = stored_results("outside_authors").set_index("case").rename(index=_CASES).rename_axis("fit")
    caption = "Penalised log-likelihoods on the reconstruction of France, and the largest gaps in a sample of results."
    return agreement() + page.table(rows[list(names)].rename(columns=names), caption, 3)


def _tests(half: str = "") -> pd.DataFrame:
    rows = stored_results("claims")
    return rows[rows["half"] == half] if half else rows


def _of_the_paper(rows: pd.DataFrame) -> pd.DataFrame:
    return pooled_verdicts(rows[rows["claim"].map(lambda key: bool(CLAIMS[key].section))])


def _needs(claim: Claim) -> str:
    low, high = claim.range
    return f"under {high}" if np.isinf(low) else f"over {low}" if np.isinf(high) else f"{low} to {high}"


def _in_one_country(claim: Claim, pooled: pd.Series, own: pd.DataFrame) -> str:
    """Give the prediction interval, or else the few countries' own verdicts."""
    if len(own) > _FEW_COUNTRIES:
        return " to ".join(page.number(pooled[end], claim.scale.places) for end in ("new_lower", "new_upper"))
    return "; ".join(f"{listing(rows['country'])}: {verdict}" for verdict, rows in own.groupby("verdict", sort=False))


def _in_words(claim: Claim, pooled: pd.Series, own: pd.DataFrame) -> dict[str, object]:
    bounds = pooled[["estimate", "lower", "upper"]]
    return {
        "verdict": pooled["verdict"],
        "needs": f"{claim.quantity}: {_needs(claim)}",
        "mean": page.interval(bounds, claim.scale.places) if bounds.notna().all() else "–",
        "countries": len(own),
        "in one country": _in_one_country(claim, pooled, own),
    }


def _table_of(rows: pd.DataFrame, which: str) -> page.Shown:
    words = {
        CLAIMS[str(key)].words: _in_words(CLAIMS[str(key)], pooled, rows[rows["claim"] == key])
        for key, pooled in _of_the_paper(rows).iterrows()
    }
    caption = f"{which}: each claim's mean with its 95% interval. The CSV has each country, and the paper's section."
    described = {name: [getattr(CLAIMS[key], name) for key in rows["claim"]] for name in ("section", "quantity")}
    shown = pd.DataFrame.from_dict(words, orient="index").rename_axis("claim")
    return page.table(shown, caption, download=rows.assign(**described), words=True)


@page.unstamped()
def table() -> page.Shown:
    groups = {**_HALVES, "": "All countries"}
    return page.tabs({name: _table_of(_tests(half), name) for half, name in groups.items()})


def _quoted(keys: Sequence[str] | pd.Index) -> str:
    return listing([f"“{CLAIMS[key].words}”" for key in keys], len(keys))


@page.unstamped()
def summary() -> page.Shown:
    """The headline, which rests on the reporting half alone."""
    rows = _tests("reporting")
    verdicts = _of_the_paper(rows)
    supported, contradicted, undecided = (
        verdicts.index[verdicts["verdict"] == each] for each in (SUPPORTED, CONTRADICTED, OPEN)
    )
    anywhere = [
        key for key in supported if judge(CLAIMS[key], *verdicts.loc[key, ["new_lower", "new_upper"]]) == SUPPORTED
    ]
    few = (verdicts.loc[undecided, "countries"] <= _FEW_COUNTRIES).sum()
    return page.say(
        f"In {rows['country'].nunique()} countries that chose no setting, {len(supported)} of the paper's",
        f"{len(verdicts)} claims hold on average, and",
        f"these are contradicted: {_quoted(contradicted)}." if len(contradicted) else "none is contradicted.",
        f"The other {len(undecided)} stay open, {few} of them tested in at most {_FEW_COUNTRIES} countries.",
        f"Only these can be counted on in a further country: {_quoted(anywhere)}." if anywhere else "",
    )


@page.unstamped()
def changes() -> page.Shown:
    """Name the verdicts that change when the choosing half joins in."""
    reported, overall = (_of_the_paper(_tests(half))["verdict"] for half in ("reporting", ""))
    changed = overall[overall != reported.reindex(overall.index)]
    words = [f"{_quoted([str(key)])} to {verdict}" for key, verdict in changed.items()]
    return page.say(f"Pooling all countries changes {listing(words, len(words)) or 'no verdict'}.")


@page.unstamped()
def totals() -> page.Shown:
    row = pooled_verdicts(_tests("reporting")).loc["totals"]
    covered = page.interval(row[["estimate", "lower", "upper"]], 1)
    return page.say(f"In the reporting half, its 95% intervals cover {covered} per cent of the weekly totals.")


def _draw_half(ax: Axes, key: str, rows: pd.DataFrame, places: pd.Series, pooled_at: int) -> None:
    own = rows[rows["claim"] == key]
    if own.empty:
        return
    ax.hlines(own["country"].map(places), own["lower"], own["upper"], color=style.BLUE, linewidth=1)
    ax.plot(own["estimate"], own["country"].map(places), "o", markersize=3, color=style.BLUE)
    mean = pooled_verdicts(own).loc[key]
    corners = mean[["lower", "estimate", "upper", "estimate"]].to_numpy(float)
    ax.fill(corners, pooled_at + np.array([0, 0.4, 0, -0.4]), color=style.RED, linewidth=0.5)


@style.styled
@page.unstamped()
def forest(keys: Sequence[str], halves: Sequence[str] = tuple(_HALVES)) -> page.Shown:
    axes = style.grid(1, len(keys), sharey=True)
    labels: list[str] = []
    for half in halves:
        rows = _tests(half).query("claim in @keys", local_dict={"keys": keys})
        countries = sorted(set(rows["country"]))
        places = pd.Series(len(labels) + np.arange(len(countries)), countries)
        labels += [*countries, _HALVES[half], ""]
        for ax, key in zip(axes[0], keys):
            _draw_half(ax, key, rows, places, len(labels) - 2)
    for ax, claim in zip(axes[0], map(CLAIMS.__getitem__, keys)):
        for limit in filter(np.isfinite, claim.range):
            ax.axvline(limit, color=style.INK, linewidth=0.6)
        ax.set_title(textwrap.fill(claim.words, 24), fontsize=8.5)
        ax.set_xlabel(claim.quantity, fontsize=8.5)
        ax.tick_params(axis="y", length=0)
    axes[0, 0].set_yticks(range(len(labels)), labels)
    for label in axes[0, 0].get_yticklabels():
        label.set_fontweight("bold" if label.get_text() in _HALVES.values() else "normal")
    axes[0, 0].set_ylim(len(labels) - 1.3, -0.7)
    axes[0, 0].figure.set_size_inches(_NARROW_INCHES / 2 * max(len(keys), 2), 0.9 + 0.15 * len(labels))
    description = "95% intervals by country. A diamond pools three or more, and the vertical line is the claim's limit."
    return page.figure(style.finish(axes, description), for_phones=False)


def picture() -> page.Shown:
    return forest(["heat", "cold"], ["reporting"])


@style.styled
@page.unstamped()
def curves() -> page.Shown:
    by_country = stored_results("country_curves").groupby("country")
    axes = style.grid(-(-len(by_country) // 5), 5, 1.15, sharex=True, sharey=True)
    for ax, (country, own) in zip(axes.flat, by_country):
        colour, label = (style.BLUE, "Daily") if own["lags"].iloc[0] == "day" else (style.GREEN, "Weekly")
        ax.fill_between(own["celsius"], own["lower"], own["upper"], color=colour, alpha=0.22, linewidth=0)
        ax.plot(own["celsius"], own["estimate"], color=colour, label=f"{label} temperatures")
        ax.axhline(1, color=style.GREY, linewidth=0.6, zorder=0)
        ax.set_title(str(country), fontsize=8.5)
    axes[-1, 2].set_xlabel("Mean temperature (°C)")
    axes[len(axes) // 2, 0].set_ylabel("Relative risk")
    description = (
        "Each country's pooled risk against its MMT, between its 0.5th and 99.5th percentiles, with 95% intervals."
    )
    return page.figure(style.finish(axes, description), for_phones=False)
