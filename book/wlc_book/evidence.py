"""The stored studies on the observed data sets, which the scripts in `benchmarks/` write, each with its reading."""

import pandas as pd

from wlc.base.errors import listing
from wlc.plot import style
from wlc_book import labels, page, verdict
from wlc_book.page import Shown, interval, say
from wlc_book.tables import plus


def _span(values: pd.Series, form: str = ".0f") -> str:
    return " to ".join(dict.fromkeys(f"{value:z{form}}".replace("-", "−") for value in (values.min(), values.max())))


def stored_results(name: str) -> pd.DataFrame:
    rows = plus.stored_results(name)
    return rows.assign(data=rows["data"].map(labels.set_name)) if "data" in rows else rows


def _changes(rows: pd.DataFrame, across: str = "data") -> pd.DataFrame:
    """Models down, and changes in CRPS with their intervals across."""
    text = rows.assign(
        text=rows[["change", "lower", "upper"]].apply(interval, axis="columns"),
        model=rows["model"].map(labels.model_name),
    )
    return text.pivot_table("text", across, "model", aggfunc="first", sort=False)


@style.styled
@page.unstamped()
def placebo() -> Shown:
    rows = stored_results("placebo")
    shares = 100 * rows.pivot_table("share", "data", "intervals", sort=False)
    axes = style.grid(height=3.3)
    shares[::-1].plot.barh(
        ax=axes[0, 0], color=[style.GREY, style.ORANGE, style.BLUE], width=0.8, legend=False, ylabel=""
    )
    axes[0, 0].axvline(5, color=style.INK, linewidth=0.8, linestyle="--")
    axes[0, 0].set_xlabel("Tests that find an effect (%)")
    pooled = placebo_shares()
    caption = (
        "How often a 95% confidence interval finds an effect of a placebo, on observed deaths and on the simulation. "
        "The dashed line is the 5% that it should."
    )
    return page.figure(style.finish(axes, caption)) + say(
        f"With one set for each country, and each counted equally, the paper's bootstrap finds an effect in "
        f"{pooled['bootstrap']:.0%} of tests, and the information in {pooled['information']:.0%}.",
        f"Robust intervals do in {pooled['robust']:.1%}.",
    )


def placebo_shares() -> pd.Series:
    rows = plus.stored_results("placebo")
    return rows[rows["data"].isin(["france-totals", "spain", "poland", "london"])].groupby("intervals")["share"].mean()


@page.unstamped()
def plus_fit() -> Shown:
    widths = stored_results("placebo_widths").set_index("data")["ratio"]
    observed = widths[~widths.index.str.contains("imulat")]
    tests = pd.DataFrame({
        "The paper's model": stored_results("placebo_shares").sum(numeric_only=True),
        "Plus": stored_results("placebo_plus").sum(numeric_only=True),
    }).T  # fmt: skip
    titles = {"significant": "A placebo gets deaths", "planted_found": "A planted risk of 1.03 is found"}
    gain = stored_results("placebo_gain").query("half == 'reporting'")
    cold, heat = gain[["cold_width", "heat_width"]].median()
    caption = f"Robust intervals in {tests['tests'].iloc[0]:.0f} placebo tests on nine countries' observed deaths."
    return page.table(tests[list(titles)].rename(columns=titles), caption, 0) + say(
        f"On observed deaths, the paper's model has robust intervals {_span(observed, '.1f')} times as wide as its",
        f"information's. In the {len(gain)} countries that chose none of the settings, with weekly temperatures, plus",
        f"makes them {cold:.2f} times as wide for cold and {heat:.2f} times for heat, in the median. Its weekly",
        f"forecasts of the next year have {gain['error'].mean():.2f} times the error ({_span(gain['error'], '.2f')}).",
    )


@page.unstamped()
def coverage() -> Shown:
    rows = stored_results("coverage").set_index(["method", "intervals"])
    risks = rows[["heat", "cold", "ILI"]]
    caption = "The per cent of 95% confidence intervals that cover the true relative risk, on simulated data."
    return page.table(risks, caption, 1) + say(
        f"Where the model is true, a joint fit's robust ones cover {_span(risks.loc['joint', 'robust'])}% of the time.",
        f"The paper's two rounds with its bootstrap cover {_span(risks.loc['two-round', 'bootstrap'])}%.",
    )


def tails() -> Shown:
    rows = stored_results("curves_tails").set_index(["data", "basis"]).loc[["Poland", "Poland, men"]]
    shown = rows[["below_one", "lowest"]].set_axis(["regions below 1", "lowest risk"], axis="columns")
    return page.table(shown, "The oldest age's risk at each region's record low, in Poland's 16 regions.")


def variant(*names: str) -> Shown:
    """Each variant's backtest against the paper's curves."""
    rows = stored_results("curves_backtest").round()  # "Clearly" must agree with the printed bounds.
    panes = {}
    sentences = []
    for name in names:
        own = rows[rows["model"] == name]
        table = _changes(own.assign(model=own["level"]))
        panes[name] = page.table(
            table,
            f"The per cent change in the CRPS of weekly totals from {name}, "
            "a year ahead in 2010–2019. Below zero is better.",
        )
        for level, of_level in own.groupby("level", sort=False):
            gains = listing(of_level["data"][of_level["upper"] < 0])
            losses = listing(of_level["data"][of_level["lower"] > 0])
            clear = [f"{verb} in {sets}" for verb, sets in {"helps": gains, "harms": losses}.items() if sets]
            if clear:
                weeks = level if level == "all weeks" else f"the {level}"
                sentences.append(f"Over {weeks}, {name} clearly {', and '.join(clear)}.")
    return (page.tabs(panes) if len(names) > 1 else panes[names[0]]) + say(*sentences)


def drift() -> Shown:
    rows = stored_results("curves_drift").query("quantity in ['change', 'season change']").round(2)
    rows = rows.assign(text=rows[["estimate", "lower", "upper"]].apply(interval, axis="columns", places=2))
    table = rows.pivot_table("text", ["data", "years"], "quantity", aggfunc="first", sort=False).set_axis(
        ["heat risk", "winter over summer"], axis="columns"
    )
    falls = rows.query("quantity == 'change' and years != 'all' and upper < 1")["data"]
    seasons = rows.query("quantity != 'change' and (upper < 1 or lower > 1)")
    checks = stored_results("curves_drift_coverage").set_index("fade")
    return page.table(
        table,
        "The last year over the first: the oldest age's heat risk, and the season's swing apart from the drivers.",
    ) + say(
        f"Even without 2003, the heat risk clearly falls in {listing(falls)}.",
        f"The season clearly changes in {len(seasons) or 'none'} of these fits.",
        "On 100 simulated data sets with a known drift, "
        f"such an interval covered it {checks['covered'].iloc[1]:.0f} times;",
        f"of 100 with none, it found a drift in {checks['reported'].iloc[0]:.0f}.",
    )


def forecasts(name: str, level: str = "week") -> Shown:
    rows = stored_results(name).query("level == @level", local_dict={"level": level})
    covered = 100 * rows.assign(model=rows["model"].map(labels.model_name)).pivot_table(
        "share_covered", "data", "model", sort=False
    )
    panes = {
        "Change in CRPS": page.table(
            _changes(rows[rows["model"] != "6"]).T,
            "The per cent change in CRPS from Model 6, with 95% intervals. Below zero is better.",
        ),
        "Coverage": page.table(covered.T, "The per cent of outcomes inside the 95% interval.", 0),
    }
    plus = rows[rows["model"] == "plus"]
    best = rows.loc[rows.groupby("data", sort=False)["crps"].idxmin()]
    winners = (
        f"{labels.model_name(model)} in {listing(own['data'])}" for model, own in best.groupby("model", sort=False)
    )
    return page.tabs(panes) + say(
        f"plus changes the CRPS by {_span(plus['change'])}%, "
        f"and is clearly better than Model 6 in {(plus['upper'] < 0).sum()} of {len(plus)} sets.",
        f"Its intervals cover {_span(covered['plus'])}%, and Model 6's {_span(covered['Model 6'])}%.",
        f"The lowest CRPS is that of {'; '.join(winners)}.",
    )


@page.unstamped()
def cold_share() -> Shown:
    rows = stored_results("outside_cold").set_index("method")
    truth = rows["truth"].iloc[0]
    (spline,), (both,) = (rows[rows.index.str.contains(words)].itertuples() for words in ("a spline", "and the spline"))
    table = rows[["percent", "simulated"]].set_axis(["observed deaths", "simulated deaths"], axis="columns")
    caption = (
        f"The per cent of Spanish women's deaths due to cold, with weekly lags. In the simulations, which are drawn "
        f"from the paper's fit, it is {truth:.1f}; their mean's standard error is under "
        f"{rows['standard_error'].max() + 0.005:.2f}."
    )
    return page.table(table, caption, 1, download=rows.reset_index()) + say(
        f"Where the truth is known, the spline alone misses it by {spline.simulated / truth - 1:+z.0%},",
        f"and the spline with a season by {both.simulated / truth - 1:+z.0%}.",
        f"On observed deaths, adding the spline to the season moves the share from {rows['percent'].iloc[1]:.1f}%",
        f"to {both.percent:.1f}%.",
    )


def monitor() -> Shown:
    rows = plus.stored_results("monitor_scores")
    names = {"covered": "covered", "error": "mean error", "interval_score": "interval score"}
    scores = rows.pivot_table("interval_score", "data", "method", sort=False)
    by_country = scores.drop("pooled")
    rival = scores.loc["pooled"].drop("monitor").idxmin()
    change = scores.at["pooled", "monitor"] / scores.at["pooled", rival] - 1
    pooled = rows[rows["data"] == "pooled"].set_index("method")[list(names)]
    caption = f"Weekly national totals, in per cent: the mean of {len(by_country)} countries' last five years to 2019."
    return page.table(pooled.rename(index=labels.model_name, columns=names), caption, 1, download=rows) + say(
        f"Against the best of the others, {labels.model_name(rival)}, the monitor's interval score changes by",
        f"{change:+.0%}. It is the lower in {(by_country['monitor'] < by_country[rival]).sum()} of the countries.",
    )


def claims() -> Shown:
    return verdict.picture() + verdict.table()
