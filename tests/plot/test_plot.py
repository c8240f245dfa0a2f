import functools

import matplotlib
import numpy as np
import pandas as pd
import pytest
from figure_measures import faults
from helpers import real_panel, small_fit, small_panel
from matplotlib import pyplot
from matplotlib.figure import Figure

import wlc

PANELS = {
    "one region": lambda: small_panel().select(regions=["11"]),
    "one age": lambda: small_panel().select(ages=["85-89"]),
    "poland": lambda: real_panel("poland", (2011, 2019)),
}


@functools.cache
def arguments(name):
    panel = PANELS[name]()
    fit = wlc.fit(panel.until(panel.years[1] - 1))
    forecast = wlc.predict(fit, panel, plus=True)
    given = dict.fromkeys(["deaths", "rates", "driver", "neighbours", "cross_basis", "driver_paths"], (panel,))
    given |= dict.fromkeys(
        ["parameters", "fitted", "totals", "residuals", "relative_risk", "lag_risk", "risk_surface", "risk_by_age"],
        (fit,),
    )
    return given | {
        "map": (fit.minimum_mortality(), panel),
        "bic_surface": (wlc.fit(small_panel(), ["temperature"], psi="bic"),),
        "attributable": (wlc.attributable_deaths(fit),),
        "forecast": (forecast,),
        "forecast_rates": (forecast, panel),
        "drift": (fit,),
        "monitor": (wlc.monitor(panel),),
        "life_table": (wlc.life_table(forecast, 200),),
        "portfolio": (
            wlc.portfolio(
                forecast,
                pd.DataFrame({"region": panel.regions.codes, "age": 87, "lives": 900}),
                level=0.95,
                n_paths=100,
            ),
        ),
        "pit": (wlc.score(forecast, panel, n_paths=50),),
        "excess": (wlc.excess(fit, panel, plus=True, n_paths=200),),
    }


@pytest.fixture(autouse=True)
def closed_afterwards():
    yield
    pyplot.close("all")


ONE_AGE = pytest.param("one age", marks=pytest.mark.filterwarnings("ignore:One age group"))


@pytest.mark.parametrize("data", ["one region", ONE_AGE, "poland"])
@pytest.mark.parametrize("name", wlc.plot.__all__)
def test_each_plot_works_with_its_defaults_and_leaves_the_style_alone(name, data):
    pyplot.get_backend()
    before = dict(matplotlib.rcParams)
    figure = getattr(wlc.plot, name)(*arguments(data)[name])
    assert faults(figure) == []
    assert isinstance(figure, Figure) and figure.axes[0].has_data() and figure.get_label()
    assert dict(matplotlib.rcParams) == before


def test_plots_draw_the_numbers_on_the_users_axes():
    figure, fit = Figure(), small_fit()
    left, right = figure.subplots(1, 2)
    assert wlc.plot.relative_risk(fit, "ili", regions=["24"], ages=["90-94"], ax=left) is figure
    np.testing.assert_allclose(left.lines[0].get_ydata(), fit.relative_risk("ili").sel(region="24", age="90-94"))
    lowest = fit.minimum_mortality().sel(region=["28", "11"])
    wlc.plot.map(lowest, fit.panel, ax=right)
    np.testing.assert_array_equal(right.collections[0].get_array().filled(0), [lowest[1], 0, 0, lowest[0]])
    assert not pyplot.get_fignums() and not figure.legends
    with pytest.raises(wlc.DataError, match="one value a region"):
        wlc.plot.map(fit.relative_risk("ili", 0.9), fit.panel)


def test_a_caption_names_only_what_is_drawn():
    alone = small_panel().select(regions=["11"], ages=["85-89"])
    assert "stacked" not in wlc.plot.deaths(alone).get_label()
    assert "Lines" not in wlc.plot.neighbours(alone).get_label()
    assert "loadings" not in wlc.plot.parameters(wlc.fit(alone, [])).get_label()
