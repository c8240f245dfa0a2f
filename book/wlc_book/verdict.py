"""The stored tests of the paper's claims, as `benchmarks/claims.py` writes them."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wlc.plot import style
from wlc_book import page
from wlc_book.claims import CLAIMS
from wlc_book.tables.plus import stored_results

_MARKS = {
    "supported": {"marker": "o", "color": style.BLUE},
    "contradicted": {"marker": "X", "color": style.RED},
    "too little data": {"marker": "o", "color": style.GREY, "markerfacecolor": "white"},
}
_PAPERS = [key for key, claim in CLAIMS.items() if claim.section]


def _tests() -> tuple[pd.DataFrame, list[str]]:
    rows = stored_results("claims")
    return rows, rows["country"].unique().tolist()


@style.styled
@page.unstamped()
def picture() -> page.Shown:
    rows, countries = _tests()
    axes = style.grid(height=5.2)
    ax = axes[0, 0]
    for verdict, marks in _MARKS.items():
        own = rows[(rows["verdict"] == verdict) & rows["claim"].isin(_PAPERS)]
        places = own["country"].map(countries.index), own["claim"].map(_PAPERS.index)
        ax.plot(*places, linestyle="", markersize=7, label=verdict.capitalize(), **marks)
    ax.set_xticks(range(len(countries)), countries, rotation=90)
    ax.set_yticks(range(len(_PAPERS)), [CLAIMS[key].words for key in _PAPERS])
    ax.axvspan(-0.5, 0.5, color="#EEEEEE", zorder=0)
    ax.set(xlim=(-0.5, len(countries) - 0.5), ylim=(len(_PAPERS) - 0.5, -0.5))
    ax.xaxis.tick_top()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    description = "The paper's claims by country, on observed deaths. A blank means that the country lacks the data."
    return page.figure(style.finish(axes, description), for_phones=False)


@page.unstamped()
def table() -> page.Shown:
    rows, _ = _tests()
    counts = pd.crosstab(rows["claim"], rows["verdict"]).reindex(index=_PAPERS, columns=list(_MARKS), fill_value=0)
    shown = pd.DataFrame(
        {
            "section": [CLAIMS[key].section for key in _PAPERS],
            "in France": rows.query("country == 'France'").set_index("claim")["verdict"].reindex(_PAPERS),
            **counts,
        }
    )
    shown = shown.rename(index=lambda key: CLAIMS[key].words).rename_axis("claim")
    download = rows.assign(quantity=[CLAIMS[key].quantity for key in rows["claim"]])
    caption = (
        "Each claim's section of the paper, and its number of countries. The CSV has every estimate and its data set."
    )
    return page.table(shown, caption, download=download, words=True)


@style.styled
@page.unstamped()
def forest(keys: Sequence[str]) -> page.Shown:
    rows, countries = _tests()
    countries = [country for country in countries if country in set(rows["country"][rows["claim"].isin(keys)])]
    axes = style.grid(1, len(keys), 0.6 + 0.17 * len(countries), sharey=True)
    for ax, key in zip(axes[0], keys):
        own = rows[rows["claim"] == key]
        for verdict, marks in _MARKS.items():
            alike = own[own["verdict"] == verdict]
            places = alike["country"].map(countries.index)
            ax.hlines(places, alike["lower"], alike["upper"], color=marks["color"], linewidth=1)
            ax.plot(alike["estimate"], places, linestyle="", markersize=4, label=verdict.capitalize(), **marks)
        for limit in CLAIMS[key].range:
            if np.isfinite(limit) and not (limit == 0 and CLAIMS[key].range[1] == 1):
                ax.axvline(limit, color=style.INK, linewidth=0.6)
        ax.set_title(textwrap.fill(CLAIMS[key].words, 90 // len(keys)), fontsize=8.5)
    axes[0, 0].set_yticks(range(len(countries)), countries)
    axes[0, 0].set_ylim(len(countries) - 0.5, -0.5)
    quantities = " ".join(f"({k}) {CLAIMS[key].quantity}." for k, key in enumerate(keys, start=1))
    return page.figure(
        style.finish(axes, f"Estimates with 95% intervals, from the left: {quantities}"), for_phones=False
    )


@style.styled
@page.unstamped()
def curves() -> page.Shown:
    by_country = stored_results("country_curves").groupby("country", sort=False)
    axes = style.grid(-(-len(by_country) // 5), 5, 1.15, sharex=True, sharey=True)
    for ax, (country, own) in zip(axes.flat, by_country):
        ax.fill_between(own["celsius"], own["lower"], own["upper"], color=style.BLUE, alpha=0.22, linewidth=0)
        ax.plot(own["celsius"], own["estimate"], color=style.BLUE)
        ax.axhline(1, color=style.GREY, linewidth=0.6, zorder=0)
        ax.set_title(str(country), fontsize=8.5)
        ax.set_ylim(0.92, 1.55)
    axes[-1, 2].set_xlabel(style.driver_axis("temperature"))
    axes[len(axes) // 2, 0].set_ylabel("Relative risk")
    description = (
        "Each country's pooled risk against its MMT, between its 0.5th and 99.5th percentiles, with 95% intervals."
    )
    return page.figure(style.finish(axes, description), for_phones=False)
