"""The one shape of an interval: the dimension `bound`, with an estimate, a lower and an upper bound."""

from numbers import Real

import numpy as np
import xarray as xr

from wlc.base.errors import DataError

BOUNDS = ["estimate", "lower", "upper"]


def tails(confidence: float) -> list[float]:
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise DataError(f"confidence must lie between 0 and 1, not {confidence!r}.")
    return [(1 - confidence) / 2, (1 + confidence) / 2]


def with_bounds(estimate: np.ndarray, drawn: np.ndarray, confidence: float) -> np.ndarray:
    """Stack an estimate and the percentile interval of its draws along a new first axis."""
    # The (n + 1)p-th of n draws keeps the coverage right when n is small; NumPy's default gives 91% for n = 50.
    return np.stack([estimate, *np.quantile(drawn, tails(confidence), axis=0, method="weibull")])


def along_bound(estimate: xr.DataArray, lower: xr.DataArray, upper: xr.DataArray) -> xr.DataArray:
    """Join three labelled arrays along a last dimension `bound`."""
    return xr.concat([estimate, lower, upper], "bound").assign_coords(bound=BOUNDS).transpose(..., "bound")
