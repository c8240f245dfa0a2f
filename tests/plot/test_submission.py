"""What a journal asks of a figure, measured on the figure as it is drawn."""

import functools
import io
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from figure_measures import drawn_texts, faults
from helpers import small_fit, small_panel
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import wlc
from wlc.panel.regions import Regions


@pytest.fixture(autouse=True)
def closed_afterwards():
    yield
    pyplot.close("all")


@functools.cache
def plus_fit():
    return wlc.fit(small_panel(), ["temperature"], plus=True)


def toll(dim, labels, name="attributable_deaths", sex="female", size=1e5):
    estimates = size * np.random.default_rng(0).uniform(0.1, 1, (2, len(labels), 1))
    coords = {"cause": ["heat", "cold"], dim: labels, "bound": ["estimate", "lower", "upper"]}
    return xr.DataArray(estimates * [1, -0.2, 2], coords, name=name, attrs={"sex": sex})


def legend_of(ax):
    return [text.get_text() for text in (ax.get_legend() or ax.figure.legends[0]).texts]


def test_the_measures_can_fail():
    ax = Figure().subplots()
    ax.fill_between([0, 1], 0, 2)
    ax.set_ylim(0, 1)
    for words, x in {"one": 0.5, "two": 0.51, "far": 1.2}.items():
        ax.text(x, 0.5, words)
    assert faults(ax.figure) == ["'one' meets 'two'", "'far' is cut", "a band of '' is clipped"]


@pytest.mark.parametrize("is_users", [False, True])
def test_a_plain_savefig_embeds_truetype(is_users):
    figure = wlc.plot.totals(small_fit(), 2003, ax=Figure().subplots() if is_users else None)
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_a_page_of_a_longer_pdf_is_written_for_that_files_fonts():
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(pdf := io.BytesIO()) as pages:
        pages.savefig(wlc.plot.totals(small_fit(), 2003))
    # TrueType text has two bytes a letter, which a Type 3 font would garble.
    assert b"/Type3" in pdf.getvalue() and b"\x00D" not in pdf.getvalue()


@pytest.mark.parametrize(
    ("dim", "labels"),
    [
        ("region", [f"Province number {k}" for k in range(103)]),
        ("region", [f"Prefecture {k}" for k in range(47)]),
        ("year", list(range(1990, 2020))),
        ("season", [f"{year}/{(year + 1) % 100:02}" for year in range(1990, 2020)]),
        ("time", pd.date_range("1990-01-01", periods=1500, freq="7D")),
        ("age", [f"{age}-{age + 4}" for age in range(0, 100, 5)]),
    ],
)
def test_many_bars_keep_their_labels_apart(dim, labels):
    figure = wlc.plot.attributable(toll(dim, labels))
    assert faults(figure) == []
    if dim == "region":
        assert set(labels) <= {words for words, _ in drawn_texts(figure)}


def test_each_rate_has_its_unit_of_time():
    rate = wlc.plot.attributable(toll("region", ["11"], "attributable_rate")).axes[0].get_ylabel()
    fitted = wlc.plot.fitted(small_fit(), ["11"], ["90-94"], period=2003).axes[0].get_ylabel()
    assert "person-year" in rate and "person-year" in fitted
    assert "a week" in wlc.plot.driver(small_panel(), "ili", ["11"]).axes[0].get_ylabel()


def test_a_share_is_drawn_in_per_cent():
    share = toll("year", [2003], "attributable_fraction", size=0.1)
    ax = wlc.plot.attributable(share).axes[0]
    assert "%" in ax.get_ylabel() and ax.patches[0].get_height() == pytest.approx(100 * share[0, 0, 0])


@pytest.mark.parametrize("corners", [(-72, -55, -70, -53), (10, 45, 12, 46)], ids=["north to south", "west to east"])
def test_a_thin_country_has_every_name_beside_it(corners):
    names = {str(k): f"Región número {k}" for k in range(16)}
    step = np.array([0, 2, 0, 2] if corners[0] < 0 else [2, 0, 2, 0])
    outlines = {code: shapely.box(*(corners + int(code) * step)).__geo_interface__ for code in names}
    cells = {name: getattr(small_panel(), name).isel(region=[0] * 16) for name in ("deaths", "exposure")}
    cells = {name: each.assign_coords(region=list(names)) for name, each in cells.items()}
    panel = replace(small_panel(), regions=Regions(names, outlines=outlines), drivers={}, **cells)
    figure = wlc.plot.map(pd.Series(1000.0 * np.arange(16), list(names)), panel)
    assert faults(figure) == []
    land = figure.axes[0].dataLim.transformed(figure.axes[0].transData)
    boxes = [box for words, box in drawn_texts(figure) if words.startswith("Región")]
    assert len(boxes) == 16 and not any(box.overlaps(land) for box in boxes)


def test_bands_are_shown_whole_and_a_wide_one_on_a_log_scale():
    fit = small_fit()
    figure = wlc.plot.relative_risk(fit, "temperature", fit.draws, regions=fit.panel.regions.codes)
    assert faults(figure) == []
    axes = wlc.plot.style.grid()
    axes[0, 0].fill_between([0, 1], [1, 0.02], [1, 90])
    wlc.plot.style.risk_axis(axes)
    assert faults(axes[0, 0].figure) == []
    assert axes[0, 0].get_yscale() == "log" and "log scale" in axes[0, 0].get_ylabel()


def test_two_curves_on_one_axes_have_two_colours_and_two_names():
    women = small_fit()
    men = wlc.fit(replace(small_panel().select(ages=["85-89", "90-94"]), sex="male"))
    ax = Figure(layout="constrained").subplots()
    for fit in (women, men):
        wlc.plot.relative_risk(fit, "temperature", fit.draws, pooled=True, ages=["all"], ax=ax)
    curves = [to_hex(line.get_color()) for line in ax.lines if len(line.get_xdata()) > 2]
    assert len(set(curves)) == 2 and [to_hex(band.get_facecolor()) for band in ax.collections] == curves
    assert legend_of(ax)[::2] == ["Women: All ages", "Men: All ages"]
    assert faults(ax.figure) == []


def test_calls_are_named_by_what_differs_or_else_counted():
    ax = wlc.plot.lag_risk(small_fit(), regions=["11"], ages=["90-94"]).axes[0]
    wlc.plot.lag_risk(small_fit(), regions=["24"], ages=["90-94"], ax=ax)
    names = small_panel().regions.names
    assert legend_of(ax) == [f"{names[code]}: Ages 90-94" for code in ("11", "24")]
    assert len(ax.figure.legends) == 1 and not ax.get_title("left")
    ax = Figure().subplots()
    for quantile in (0.9, 0.99):
        wlc.plot.risk_by_age(small_fit(), quantile=quantile, ax=ax)
    assert legend_of(ax) == ["(1)", "(2)"]


def test_two_calls_bars_stand_side_by_side_at_their_own_categories():
    ax = Figure().subplots()
    wlc.plot.attributable(toll("season", ["2003/04", "2004/05"]), ax)
    wlc.plot.attributable(toll("season", ["2004/05", "2005/06"], sex="male"), ax)
    middles = [bar.get_center()[0] for bar in ax.patches]
    np.testing.assert_allclose(middles, [-0.2, 0.8, 1.2, 2.2])
    np.testing.assert_allclose([line[0, 0] for each in ax.collections for line in each.get_segments()], middles)
    assert legend_of(ax) == ["Women", "Men"] and len({bar.get_facecolor() for bar in ax.patches}) == 2


@pytest.mark.parametrize("name", ["relative_risk", "lag_risk", "risk_by_age", "drift", "parameters", "fitted"])
def test_a_plus_fit_is_drawn_with_its_intervals_unasked(name):
    draw = functools.partial(getattr(wlc.plot, name), plus_fit(), **({} if name == "drift" else {"regions": ["11"]}))
    assert draw().axes[0].collections and not draw(draws=False).axes[0].collections


def test_a_daily_fit_says_so_on_its_axes():
    surface = wlc.plot.risk_surface(plus_fit(), regions=["11"]).axes[0]
    assert surface.get_ylabel() == wlc.plot.lag_risk(plus_fit(), pooled=True).axes[0].get_xlabel() == "Lag (days)"
    for ax in (surface, wlc.plot.relative_risk(plus_fit(), pooled=True).axes[0]):
        assert re.match("Daily mean temperature", ax.get_xlabel())
