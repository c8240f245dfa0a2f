"""Figures of a fit: its parameters, its fitted rates and its residuals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from wlc.base.published import published
from wlc.inference.diagnostics import CELL_LIMIT
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.report import labels, page
from wlc.report.figures import style
from wlc.report.figures.style import styled

_PANELS = {
    "alpha": ("α: level", "age"),
    "kappa": ("κ: trend", "year"),
    "lambda": ("λ: season", "week"),
    "beta": ("β: loading on the trend", "age"),
    "gamma": ("γ: loading on the season", "age"),
    "delta": ("δ: loading on temperature", "age"),
    "epsilon": ("ε: loading on ILI", "age"),
}


@styled
def parameters(fit: Fit, draws: Draws, regions: Sequence[str], name: str = "Figure 6") -> page.Shown:
    panel, ours = fit.panel, fit.estimates(draws)
    theirs = published("figure06_parameters") if labels.has_paper_cells(panel) else ours.iloc[:0]
    shown = [
        p for p, (_, axis) in _PANELS.items() if p in set(ours["parameter"]) and (axis != "age" or len(panel.ages) > 1)
    ]
    drawing, axes = style.grid(-(-len(shown) // 3), min(len(shown), 3), height=2.2)
    for ax, parameter in zip(axes.flat, shown):
        title, axis = _PANELS[parameter]
        rows, printed = (table[table["parameter"] == parameter].fillna({"region": ""}) for table in (ours, theirs))

        def along(table: pd.DataFrame, axis: str = axis) -> np.ndarray:
            return (table["age"].map(panel.ages.index) if axis == "age" else table[axis]).to_numpy(float)

        for region, own in rows.groupby("region"):
            if region and region not in regions:
                ax.plot(along(own), own["estimate"], color=style.GREY, linewidth=0.5, zorder=0, label="Other regions")
                continue
            colour = style.COLOURS[list(regions).index(region) % len(style.COLOURS)] if region else style.INK
            ax.fill_between(along(own), own["lower"], own["upper"], color=colour, alpha=0.2, linewidth=0)
            ax.plot(along(own), own["estimate"], color=colour, label=panel.regions.names.get(region))
            _published_points(
                ax, along(printed[printed["region"] == region]), printed[printed["region"] == region], colour
            )
        ax.set(title=title, xlabel=axis.capitalize())
        if axis == "age":
            style.age_axis(ax, panel.ages)
        else:
            ax.locator_params(axis="x", integer=True, nbins=5)
    for ax in axes.flat[len(shown) :]:
        ax.remove()
    style.legend(drawing)
    caption = f"{name}. Estimates under the paper's constraints, with 95% intervals"
    caption += f" ({len(draws):,} draws from {draws.source})."
    caption += " Circles are the published estimates." * (not theirs.empty)
    caption += " With one age group, α and the loadings are left out." * (len(panel.ages) == 1)
    return page.figure(drawing, caption, "Small panels of the level, trend, season and age loadings, with intervals.")


def _published_points(ax: Axes, x: np.ndarray, rows: pd.DataFrame, colour: str) -> None:
    ax.plot(x, rows["estimate"], "o", color=colour, markersize=2.6, markerfacecolor="white", markeredgewidth=0.6)


@styled
def bic_surface(fit: Fit) -> page.Shown:
    if fit.search is None:
        return page.note(
            "No BIC surface: ψ was given, or no two regions share a border, so there is nothing to choose."
        )
    search = fit.search.assign(above=fit.search["bic"] - fit.search.at[0, "bic"])
    names = [name for name in fit.psi if name in search]
    drawing, axes = style.grid(height=3.3)
    ax = axes[0, 0]
    if len(names) == 2:
        surface = search.pivot(index=names[1], columns=names[0], values="above")
        levels = [0, 5, 20, 50, 100, 200, 400, 800, 1600]
        norm = BoundaryNorm(levels, 256, extend="max")
        mesh = ax.pcolormesh(surface.columns, surface.index, surface, cmap="cividis_r", norm=norm)
        drawing.colorbar(mesh, label="BIC above the lowest")
        ax.plot(*search.loc[0, names], "x", color=style.INK, markersize=9)
        ax.set(
            xlabel=f"log₁₀ ψ for {labels.driver_name(names[0])}", ylabel=f"log₁₀ ψ for {labels.driver_name(names[1])}"
        )
    else:
        for name in names:
            ax.plot(search.groupby(name)["above"].min(), marker="o", label=labels.driver_name(name))
        ax.set(xlabel="log₁₀ ψ", ylabel="BIC above the lowest")
        style.legend(drawing)
    chosen = " and ".join(f"{float(f'{fit.psi[name]:.3g}'):,.10g} for {labels.driver_name(name)}" for name in names)
    finding = page.say(
        f"Of {len(search)} points, BIC is lowest at ψ = {chosen}.",
        f"There the model spends {fit.edf:,.0f} effective parameters of its {fit.n_parameters:,}.",
        f"{(~search['converged']).sum()} points did not converge." * (not search["converged"].all()),
    )
    return (
        page.figure(drawing, "Figure C. BIC over the grid of ψ.", "BIC for each value of the smoothing parameters.")
        + finding
    )


def _rate_panels(fit: Fit, regions: Sequence[str], ages: Sequence[str]) -> tuple[Figure, np.ndarray]:
    panel = fit.panel
    drawing, axes = style.grid(len(ages), len(regions), height=1.8, sharex=True, sharey="row")
    observed = style.log_rate(panel.deaths, panel.exposure)
    for (i, j), ax in np.ndenumerate(axes):
        ax.plot(
            panel.time, observed.sel(region=regions[j], age=ages[i]), color=style.GREY, linewidth=0.4, label="Deaths"
        )
        style.date_axis(ax, 5)
        axes[i, 0].set_ylabel(f"Log rate, ages {ages[i]}")
    style.title_regions(axes, panel, regions)
    return drawing, axes


@styled
def fitted_rates(fit: Fit, regions: Sequence[str], ages: Sequence[str], name: str = "Figure 7. ") -> page.Shown:
    drawing, axes = _rate_panels(fit, regions, ages)
    layers = {
        "Full model": (xr.ufuncs.log(fit.rates()), style.RED),
        "Baseline": (xr.ufuncs.log(fit.rates(baseline=True)), style.BLUE),
    }
    for (i, j), ax in np.ndenumerate(axes):
        for label, (rates, colour) in layers.items():
            ax.plot(fit.panel.time, rates.sel(region=regions[j], age=ages[i]), color=colour, linewidth=0.6, label=label)
    style.legend(drawing)
    caption = f"{name}Weekly log death rates: the data, the seasonal baseline, and the full model with its drivers."
    return page.figure(drawing, caption, "Noisy weekly rates with the baseline and the full fit drawn over them.")


@styled
def fitted_bounds(fit: Fit, bounds: xr.DataArray, name: str = "Figure 9. ") -> page.Shown:
    regions, ages = bounds["region"].values.tolist(), bounds["age"].values.tolist()
    drawing, axes = _rate_panels(fit, regions, ages)
    rates = xr.ufuncs.log(bounds.clip(min=0.5) / fit.panel.exposure)
    for (i, j), ax in np.ndenumerate(axes):
        estimate, lower, upper = rates.sel(region=regions[j], age=ages[i]).transpose("bound", ...)
        ax.fill_between(fit.panel.time, lower, upper, color=style.SKY, alpha=0.45, linewidth=0, label="95% bounds")
        ax.plot(fit.panel.time, estimate, color=style.BLUE, linewidth=0.5, label="Full model")
    style.legend(drawing)
    deaths = fit.panel.deaths.sel(region=regions, age=ages).where(bounds.sel(bound="lower").notnull())
    inside = ((bounds.sel(bound="lower") <= deaths) & (deaths <= bounds.sel(bound="upper"))).sum() / deaths.count()
    caption = f"{name}Bounds from parameter and sampling uncertainty. A bound of zero is drawn at half a death."
    finding = page.say(f"The bounds hold {float(inside):.1%} of these counts.")
    return page.figure(drawing, caption, "Weekly rates inside a shaded 95% band.") + finding


@styled
def residual_map(fit: Fit, regions: Sequence[str], name: str = "Figure 8") -> page.Shown:
    panel, squares = fit.panel, fit.residuals() ** 2
    drawing, axes = style.grid(len(regions), 1, height=1.35, sharex=True)
    colours = ListedColormap(["#EAF2F8", style.ORANGE, style.INK])
    norm = BoundaryNorm([0, CELL_LIMIT, 10.83, 1e9], 3)
    extent = (*date2num(panel.time[[0, -1]]), -0.5, len(panel.ages) - 0.5)
    step = -(-len(panel.ages) // 4)
    for ax, region in zip(axes[:, 0], regions):
        cells = squares.sel(region=region).values.T
        image = ax.imshow(cells, colours, norm, aspect="auto", origin="lower", extent=extent, interpolation="nearest")
        ax.set_yticks(range(0, len(panel.ages), step), panel.ages[::step])
        ax.set(title=panel.regions.names[region], ylabel="Age")
        style.date_axis(ax, 8)
    bar = drawing.colorbar(
        image, ax=axes, label="Squared residual", ticks=norm.boundaries[:-1], format="%.3g", shrink=0.8
    )
    bar.minorticks_off()
    family = "Poisson" if fit.model.family == "poisson" else "negative binomial"
    caption = (
        f"{name}. Squared Pearson residuals of the {family} fit. By chance, 5% of cells pass 3.84, and 0.1% pass 10.8."
    )
    return page.figure(drawing, caption, "A grid of weeks by ages in which poorly fitted cells are coloured.")
