from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import small_panel
from hypothesis import given
from hypothesis import strategies as st

import wlc
from wlc.model.bases import Basis, cross_basis

# Output of R 4.2's splines and of dlnm 2.4.10.
R_VALUES = pd.read_csv(Path(__file__).parents[1] / "data" / "r_basis_values.csv")
KNOTS, BOUNDARY = (3.5, 19.5), (-13.5, 30)
CUBIC = Basis("bs", BOUNDARY, KNOTS)
LAGS = {lag: Basis("ns", (0, lag), (0.5, 1.5), intercept=True) for lag in (3, 7)}
OURS = {
    **{f"bs(degree={d}; knots=3.5 19.5; boundary=-13.5 30)": Basis("bs", BOUNDARY, KNOTS, d) for d in (1, 2, 3, 4)},
    **{f"ns(knots=0.5 1.5; boundary=0 {lag}; intercept)": basis for lag, basis in LAGS.items()},
    "ns(knots=3.5 19.5; boundary=-13.5 30)": Basis("ns", BOUNDARY, KNOTS),
    "ps(df=5; degree=3; range=-8.5 30)": Basis("ps", (-8.5, 30), df=5),
    "crossbasis(cubic bs x lag-3 ns; x is the series)": lambda x: cross_basis(CUBIC(x), LAGS[3](np.arange(4))),
}


@pytest.mark.parametrize("case", R_VALUES["case"].unique())
def test_bases_equal_those_of_r(case):
    rows = R_VALUES[R_VALUES["case"] == case]
    expected = rows["value"].to_numpy().reshape(rows["column"].max(), -1).T
    np.testing.assert_allclose(OURS[case](rows["x"][: len(expected)]), expected, atol=1e-9, rtol=0)


@given(st.floats(0.1, 50), st.sampled_from([(-13.5, -1), (30, 1)]))
def test_a_spline_goes_on_along_its_tangent(distance, side):
    edge, outward = side
    inside, at, beyond = CUBIC([edge - outward * 1e-6, edge, edge + outward * distance])
    np.testing.assert_allclose((beyond - at) / distance, (at - inside) / 1e-6, atol=1e-6)


def test_forecasting_and_fitting_build_the_same_curves():
    fit = wlc.fit(small_panel(), interaction=True)
    calendar = fit.model.calendar(fit.panel.time)
    curves = calendar.curves(fit.parameters.coefficients, calendar.columns(calendar.values(fit.panel)))
    assert list(curves) == ["temperature", "ili", "interaction"]
    for name, curve in curves.items():
        np.testing.assert_allclose(curve, fit.problem.curves(fit.parameters)[name], atol=1e-10)


@pytest.mark.parametrize(
    "basis",
    [
        Basis("ns", (-8, 31), (2, 11, 17, 21)),
        Basis("bs", (-13, 26), (3, 20)),
        Basis("bs", (-13, 26), (3, 20), degree=2),
        Basis("bs", (0, 30), (5, 5)),
        Basis("ps", (0, 30), df=8),
    ],
)
def test_many_values_get_the_columns_that_few_do(basis):
    x = np.random.default_rng(0).normal(11, 12, (6, 5000))
    x[0, 0] = np.nan
    np.testing.assert_allclose(basis(x), [basis(row) for row in x], rtol=0, atol=1e-10)
