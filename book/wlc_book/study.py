"""What a journal asks for: Table 1, the methods, and the tables and figures as files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

import wlc
from wlc.base.errors import listing, quietly
from wlc.base.files import spreadsheet_csv
from wlc.base.outputs import Output
from wlc.model.drivers import INTERACTION, SEASON_DRIFT, Dlnm
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.crisis import in_words
from wlc.panel.seasons import spring_week
from wlc.plot.style import driver_name
from wlc_book import page
from wlc_book.citations import cite, reference

_PEOPLE = {"female": "women", "male": "men", "total": "people of both sexes"}
_DEGREES = {1: "linear", 2: "quadratic", 3: "cubic", 4: "quartic"}
_UNITS: tuple[Literal["value", "percentile"], ...] = ("value", "percentile")
_CITED = ("robben2025", "lee1992", "gasparrini2010", "basagana2024", "gasparrini2014", "serfling1963")
CAPTIONS = {
    "table-1": "The deaths, and the exposures' percentiles. Over regions, those are means weighted by deaths.",
    "risks": "Relative risks over all lags and regions, with 95% intervals. Heat and cold are against the MMT.",
    "mmt": "The minimum-mortality temperature (MMT), in °C and as a percentile, with 95% intervals.",
    "attributable-percent": "Attributable deaths, in per cent of all deaths, with 95% intervals.",
    "seasons": "Attributable deaths by season, with 95% intervals.",
    "sensitivity": "Attributable fractions when one setting is changed. A lower BIC is better.",
}


def description(fit: Fit) -> pd.DataFrame:
    """Table 1: the deaths and the drivers of each region, and of all together."""
    panel = fit.panel
    deaths = panel.deaths.sum(["time", "age"]).values
    weekly = panel.deaths.sum("age", min_count=1).values
    columns = {"deaths": deaths, "deaths a week": np.nanmean(weekly, axis=1)}
    rows = pd.DataFrame(columns, pd.Index(panel.regions.names.values(), name="region"))
    whole = rows.sum()
    if panel.has_population:
        lived = panel.exposure.where(panel.deaths.notnull()).sum(["time", "age"]).values
        rows["per 1,000 a year"] = 1000 * deaths / lived
        whole["per 1,000 a year"] = 1000 * deaths.sum() / lived.sum()
    for name, basis in fit.model.bases.items():
        values = basis.spec.values(panel, panel.time)
        unit = " (°C)" if name == "temperature" else ""
        levels = {"1st": 0.01} if name == "temperature" else {}
        for label, level in (levels | {"50th": 0.5, "99th": 0.99}).items():
            title = f"{driver_name(name)}{unit}, {label}"
            rows[title] = np.nanquantile(values, level, axis=1)
            whole[title] = np.average(rows[title], weights=deaths)
    if len(rows) > 1:
        rows = pd.concat([rows, whole.to_frame("All").T]).rename_axis("region")
    return rows.round({"deaths": 0}).astype({"deaths": int})


def whole_seasons(panel: wlc.Panel) -> tuple[str, str]:
    """The first and the last week of the seasons that the panel holds whole."""
    seasons = weeks.year_from(panel.time.append(panel.time[-1:] + weeks.WEEK), spring_week(panel))
    before = weeks.year_from(panel.time[:1] - weeks.WEEK, spring_week(panel))[0]
    whole = panel.time[(seasons[:-1] > before) & (seasons[:-1] < seasons[-1])]
    return weeks.week_label(whole[0]), weeks.week_label(whole[-1])


def risks(fit: Fit) -> pd.DataFrame:
    """Each driver's pooled risks at the percentiles that papers quote, by age."""
    tables = {}
    for driver in fit.drivers:
        sides = (
            {"cold, 1st": 0.01, "heat, 99th": 0.99}
            if driver == "temperature"
            else {f"{driver_name(driver)}, 99th": 0.99}
        )
        for side, quantile in sides.items():
            risk = fit.relative_risk(driver, quantile, pooled=True, draws=fit.draws)
            tables[f"{side} percentile"] = wlc.table(risk if len(fit.panel.ages) > 1 else risk.sel(age=["all"]))
    return pd.concat(tables, names=["exposure"])


def risk_table(table: pd.DataFrame) -> page.Shown:
    cells = table.apply(page.interval, axis="columns", places=2).unstack("exposure", sort=False)
    return page.table(cells, CAPTIONS["risks"], download=table.reset_index())


def minimum_mortality(fit: Fit) -> pd.DataFrame:
    tables = {unit: wlc.table(fit.minimum_mortality(draws=fit.draws, unit=unit), fit.panel) for unit in _UNITS}
    return pd.concat(tables, names=["unit"]).rename(index={"value": "°C"}, level="unit")


def lowest(fit: Fit) -> page.Shown:
    """Say where mortality is lowest, in degrees and as a percentile."""
    if "temperature" not in fit.drivers:
        return page.NOTHING
    degrees, percentile = (fit.minimum_mortality(draws=fit.draws, unit=unit) for unit in _UNITS)
    if len(degrees) == 1:
        where = f"{page.interval(degrees[0], 1)} °C, which is percentile {page.interval(percentile[0])}"
    else:
        low, high = (np.array([pick(each[:, 0].values) for each in (degrees, percentile)]) for pick in (min, max))
        where = (
            f"{low[0]:.1f} to {high[0]:.1f} °C by region, which is percentile {low[1]:.0f} to {high[1]:.0f}; "
            "the figure marks the mean"
        )
    return page.say(f"Mortality is lowest at {where}.", "The risks' intervals hold that reference fixed.")


def sensitivity(table: pd.DataFrame) -> pd.DataFrame:
    """The shares of `wlc.sensitivity` in per cent, beside the change in BIC."""
    shares = 100 * table.filter(like="_fraction")
    shares = shares.rename(columns=lambda name: f"{driver_name(name.removesuffix('_fraction'))} (%)")
    shares["ΔBIC"] = table["bic_change"]
    return shares.rename(index=lambda name: _capital(driver_name(name)), level="component")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def methods(fit: Fit) -> str:
    """Write the methods from the fit's own settings."""
    return " ".join(filter(None, [*_on_data(fit), *_on_model(fit), *_on_results(fit)]))


def references(text: str) -> list[str]:
    return sorted(reference(key) for key in _CITED if cite(key) in text)


def _on_data(fit: Fit) -> list[str]:
    panel = fit.panel
    n_regions = len(panel.regions.codes)
    kind = f"{panel.origin.kind} " if panel.origin.kind in ("simulated", "reconstructed") else ""
    where = f" in {n_regions} regions" if n_regions > 1 else ""
    ages = f"in {len(panel.ages)} age groups ({panel.ages[0]} to {panel.ages[-1]})"
    if len(panel.ages) == 1:
        ages = "of all ages" if panel.ages[0] in ("0+", "all") else f"aged {panel.ages[0]}"
    return [
        f"The data were {float(panel.deaths.sum()):,.0f} {kind}deaths of {_PEOPLE[panel.sex]} {ages}{where}, "
        f"by week from {panel.period}.",
        panel.origin.credit,
        f"The fit left out {in_words(panel, fit.model.crises)}, as times of crisis." if fit.model.crises else "",
    ]


def _on_model(fit: Fit) -> list[str]:
    model = fit.model
    panel = fit.panel
    is_regional = len(panel.regions.codes) > 1
    family = "negative binomial" if model.family == "nb" else "Poisson"
    terms = ["a level for each year", *(["a term for each week of the year"] if model.season else [])]
    terms += ["a linear change in the season"] if SEASON_DRIFT in model.psi else []
    terms += ["the person-years as an offset"] if panel.has_population else []
    sentences = [
        f"Counts were modelled as {family}, with a weekly Lee-Carter model ({cite('lee1992')}; {cite('robben2025')}) "
        f"that had {listing(terms)}.",
        "Each region had its own terms." if is_regional else "",
        "Each age had its own level, and one loading on each term's whole curve." if len(panel.ages) > 1 else "",
        f"Exposures entered as distributed lag non-linear terms ({cite('gasparrini2010')}).",
        *(_on_driver(basis.spec) for basis in model.bases.values()),
        "Temperature and ILI interacted." if INTERACTION in model.psi else "",
    ]
    if panel.laplacian.any() and any(model.psi.values()):
        weights = listing(f"{psi:,.6g} for {driver_name(name)}" for name, psi in model.psi.items())
        chosen = "" if fit.search is None else ", chosen by BIC"
        sentences.append(f"Differences between neighbouring regions' curves were penalised (ψ = {weights}{chosen}).")
    if model.plus:
        sentences.append("The estimates allowed for a weekly ARMA(1,1) shock, common to all the series.")
    return sentences


def _on_driver(spec: Dlnm) -> str:
    exposure = f"weekly {driver_name(spec.name)}"
    lags = f"0 to {spec.max_lag} weeks"
    if spec.name == "ili":
        exposure = "weekly influenza-like illness (ILI)"
    if spec.daily:
        exposure = "daily mean temperature"
        lags = f"0 to {7 * spec.max_lag} days, and its cross-basis was averaged over each week ({cite('basagana2024')})"
    if spec.anomaly is not None:
        exposure += f", measured from its {_percentiles([spec.anomaly])} in that week of the year,"
    degree = _DEGREES.get(spec.degree, f"degree-{spec.degree}")
    shape = {"ns": "natural cubic spline", "bs": f"{degree} B-spline", "ps": f"{degree} P-spline"}.get(
        spec.basis, f"{degree} term"
    )
    if spec.basis in ("ns", "bs") and spec.knots:
        shape += f" with {'knots' if len(spec.knots) > 1 else 'a knot'} at the {_percentiles(spec.knots)}"
    lag_knots = listing(f"{spec.steps * knot:g}" for knot in spec.lag_knots if 0 < knot < spec.max_lag)
    lag_shape = {"ns": "natural spline", "bs": "B-spline", "ps": "P-spline"}.get(spec.lag_basis, "polynomial")
    unit = "days" if spec.daily else "weeks"
    on_lags = f"Its lags followed a {lag_shape}" + (f", with knots at {lag_knots} {unit}." if lag_knots else ".")
    drift = " Its curve could change linearly over the years." if spec.drift else ""
    return f"{_capital(exposure)} had a {shape}, over lags of {lags}. {on_lags}{drift}"


def _ordinal(level: float) -> str:
    number = f"{100 * level:g}"
    return number + ("th" if number[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th"))


def _percentiles(levels: tuple[float, ...] | list[float]) -> str:
    return f"{listing(map(_ordinal, levels), 10)} percentile{'s' if len(levels) > 1 else ''}"


def _on_results(fit: Fit) -> list[str]:
    compared = {
        "temperature": "the minimum-mortality temperature (MMT), sought within each region's 25th to 99th percentiles",
        "ili": f"ILI's level outside epidemics at that time of year ({cite('serfling1963')})",
    }
    is_regional = len(fit.panel.regions.codes) > 1
    worlds = [compared.get(name, f"the 10th percentile of {driver_name(name)}") for name in fit.drivers]
    return [
        f"Attributable deaths ({cite('gasparrini2014')}) were counted against {', and against '.join(worlds)}.",
        "Weeks of crisis were counted at the trend's level." if fit.model.crises else "",
        f"Seasons began in week {spring_week(fit.panel)}.",
        "Pooled log risks were weighted by deaths." if fit.panel.deaths[:, 0].size > 1 else "",
        "Regions were pooled at equal percentiles, each against its own reference." if is_regional else "",
        "The 95% confidence intervals are from a jackknife that left out each season in turn.",
        "Sensitivity analyses changed one setting at a time, and a further model let the curve change linearly.",
        f"We used wlc {wlc.__version__}.",
    ]


def more_figures(fit: Fit) -> dict[str, Figure]:
    """The figures that the chapter has no room for: the other drivers' curves, the lags and the ages."""
    with quietly():
        pooled: dict[str, Any] = {"draws": fit.draws, "pooled": True, "ages": ["all"]}
        figures = {
            f"curve-{k}": wlc.plot.relative_risk(fit, name, **pooled) for k, name in enumerate(fit.drivers[1:], 2)
        }
        figures["lags"] = wlc.plot.lag_risk(fit, quantile=0.99, **pooled)
        if len(fit.panel.ages) > 1:
            figures["ages"] = wlc.plot.risk_by_age(fit, fit.draws, quantile=0.99)
    return figures


def more_captions(fit: Fit, warming: float, year: int) -> dict[str, str]:
    """What the saved files need to be read without the chapter."""
    driver = fit.drivers[0]
    rise = f"{warming:g} °C" if driver == "temperature" else f"{warming:g} in {driver_name(driver)}"
    captions = {
        "warming.csv": f"Deaths added in {year} by a steady rise of {rise} over five years, with the curve's past "
        "change stopped or continued. The 95% intervals are over the weather and the risk curves."
    }
    if len(fit.panel.regions.codes) > 1:
        captions["curve.pdf"] = (
            "The values and the dotted reference are means over the regions, so the curve need not be lowest there."
        )
    return captions


def save(
    folder: str | Path,
    tables: Mapping[str, pd.DataFrame | xr.DataArray],
    figures: Mapping[str, Figure],
    text: str,
    more: Mapping[str, str] | None = None,
) -> None:
    """Write each table as CSV, each figure as PDF, and the methods with the references, captions and cautions.

    `more` adds to the caption of a file.
    """
    labels = {f"{name}.csv": CAPTIONS.get(name, "") for name in tables}
    labels |= {f"{name}.pdf": str(figure.get_label()) for name, figure in figures.items()}
    parts_of = {file: filter(None, (label, (more or {}).get(file))) for file, label in labels.items()}
    captions = [f"{file}: {caption}" for file, own in parts_of.items() if (caption := " ".join(own))]
    cautions = dict.fromkeys(note for table in tables.values() for note in table.attrs.get("notes", ()))
    with Output(Path(folder), "study").writing() as draft:
        for name, table in tables.items():
            rows = table if isinstance(table, pd.DataFrame) else wlc.table(table)
            (draft / f"{name}.csv").write_text(spreadsheet_csv(rows.round(5).reset_index()), encoding="utf-8-sig")
        for name, figure in figures.items():
            figure.savefig(draft / f"{name}.pdf")
            pyplot.close(figure)
        parts = [text, *map("\n".join, (references(text), captions, (f"Caution: {note}" for note in cautions)))]
        (draft / "methods.txt").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
