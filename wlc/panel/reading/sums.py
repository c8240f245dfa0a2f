"""Regions whose deaths are the sum of others', such as a country among its states."""

import re

import numpy as np
import pandas as pd
import scipy  # It loads scipy.optimize, which is slow, only when that is used.
from scipy.linalg import solve_triangular

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading.rows import Tidy

_FEWEST_CELLS = 8
_MOST_REGIONS_TO_SEARCH = 150


def without_sums(deaths: Tidy, notes: list[str]) -> tuple[Tidy, list[str]]:
    """Drop each region that holds others."""
    if deaths.rows["region"].nunique() < 2:
        return deaths, []
    cells = deaths.rows.pivot(index=["time", "age"], columns="region", values="value")
    wholes = _holding_by_code(cells)
    rest = cells.drop(columns=wholes)
    rest = rest[rest.mean().sort_values(kind="stable").index]
    complete = rest.dropna()
    if len(complete) >= 2 * rest.shape[1]:
        wholes += _holding_by_regression(complete, deaths)
    else:
        wholes += _holding_in_few_cells(rest)
    wholes += _holding_all_others(rest.drop(columns=wholes, errors="ignore"))
    if wholes:
        _check_split_once(deaths, cells[cells[wholes].sum().idxmax()], cells.drop(columns=wholes))
        notes.append(f"{deaths.name}: left out region {listing(wholes, 12)}, whose deaths are the sum of others'.")
    return deaths.leave_out(deaths.rows["region"].isin(wholes), f"region {listing(wholes)}, a sum of others"), wholes


def _check_split_once(deaths: Tidy, whole: pd.Series, parts: pd.DataFrame) -> None:
    """Refuse parts that add up to twice their whole, or more times. A short table does not show which go together."""
    both = pd.concat([whole, parts.sum(axis="columns", skipna=False)], axis="columns").dropna().to_numpy()
    n_times = round(both[:, 1].sum() / max(both[:, 0].sum(), 1))
    if n_times > 1 and len(both) >= _FEWEST_CELLS and _is_sum(both[:, 1], both[:, 1] - n_times * both[:, 0]):
        deaths.sheet.fail(
            f"its other regions add up to {n_times} times {whole.name}, so they split the same deaths in several ways; "
            f"leave out all but one way, as with values={{'region': {{{parts.columns[-1]!r}: None}}}}"
        )


def _holding_by_code(cells: pd.DataFrame) -> list[str]:
    """Find those whose code begins others', as in NUTS, and whose counts agree with that."""
    codes = list(cells.columns)
    wholes = []
    for code in sorted(codes, key=len, reverse=True):
        if parts := [other for other in codes if other != code and other.startswith(code) and other not in wholes]:
            both = cells[[code, *parts]].dropna()
            rest = both[code] - both[parts].sum(axis="columns")
            is_nuts = re.fullmatch(r"[A-Z]{2}[0-9A-Z]{0,2}", code) and any(re.search(r"\d", part) for part in parts)
            if len(both) and (
                _is_sum(both[code].to_numpy(), rest.to_numpy()) or (is_nuts and (rest >= 0).mean() > 0.99)
            ):
                wholes.append(code)
    return wholes


def _holding_by_regression(cells: pd.DataFrame, deaths: Tidy) -> list[str]:
    """From the smallest up, regress each region on the smaller ones. A sum gets weights of 0 and 1, and no noise."""
    counts = cells.to_numpy()
    wholes: list[str] = []
    twins: list[str] = []
    leaves: list[int] = []
    gram = counts.T @ counts
    factor = np.zeros((counts.shape[1],) * 2)
    for k, code in enumerate(cells.columns):
        n = len(leaves)
        projected = solve_triangular(factor[:n, :n], gram[leaves, k], lower=True) if n else np.zeros(0)
        left = gram[k, k] - projected @ projected
        if n and left < 0.3 * counts[:, k].sum():
            weights = solve_triangular(factor[:n, :n].T, projected).round()
            # What stands with the region on its side of the equation has the weight -1.
            side = counts[:, k] + counts[:, leaves] @ (weights == -1)
            if set(weights) <= {-1, 0, 1} and _is_sum(side, side - counts[:, leaves] @ (weights == 1)):
                if -1 in weights:
                    others = cells.columns[leaves]
                    _refuse_stacked(deaths, list(others[weights == 1]), [*others[weights == -1], code])
                (wholes if weights.sum() > 1 else twins).append(code)
                continue
        if left > 1e-9 * gram[k, k]:
            factor[n, : n + 1] = *projected, np.sqrt(left)
            leaves.append(k)
    # A city that is also a state has a twin. With no sums about, twins are only alike.
    return wholes + twins if wholes else []


def _refuse_stacked(deaths: Tidy, *sides: list[str]) -> None:
    """Two sets of labels have the same sum, as when one column holds both states and age groups."""
    # What looks like ages or sexes is not offered as the regions.
    others = [
        side
        for side in sides
        if all(re.search(r"\d ?[-–+]", code) or (labels.sex(code) and not code.isdigit()) for code in side)
    ]
    ordered = others or sorted(sides, key=lambda side: not any(re.search(r"\d ?[-–+]", code) for code in side))
    deaths.sheet.fail(
        f"its regions {listing(sides[0])} hold the same deaths as {listing(sides[1])}, split in another way; "
        "leave out one of the two sets with values=",
        ({"values": {"region": dict.fromkeys(side)}} for side in ordered),
    )


def _holding_in_few_cells(cells: pd.DataFrame) -> list[str]:
    """Do the same with weights that cannot be negative, which need fewer cells. Only an exact sum counts."""
    wholes: list[str] = []
    if cells.shape[1] > _MOST_REGIONS_TO_SEARCH:
        return wholes
    for k, code in enumerate(cells.columns[2:], start=2):
        own = cells[code].dropna()
        smaller = cells.iloc[:, :k].drop(columns=wholes).loc[own.index]
        smaller = smaller.loc[:, smaller.notna().mean() > 0.5]
        if len(own) < _FEWEST_CELLS or smaller.shape[1] < 2 or own.nunique() < 3:
            continue
        # A gap filled with its region's median is wrong by little, so the weights still round to the right ones.
        weights = scipy.optimize.nnls(smaller.fillna(smaller.median()), own, maxiter=100 * k)[0]
        parts = smaller.loc[:, weights > 0.5]
        rest = (own - parts.sum(axis="columns", skipna=False)).dropna()
        if parts.shape[1] > 1 and len(rest) >= _FEWEST_CELLS and (rest.abs() < 0.5).all():
            wholes.append(code)
    return wholes


def _holding_all_others(cells: pd.DataFrame) -> list[str]:
    """Test the largest region against all the others, each of whose gaps is taken at its usual share."""
    cells = cells[cells.iloc[:, -1] > 0]
    whole = cells.iloc[:, -1].to_numpy()
    parts = cells.iloc[:, :-1].to_numpy()
    if parts.shape[1] < 2 or not len(whole):
        return []
    is_known = np.isfinite(parts)
    shares = np.nansum(parts, axis=0) / np.maximum(whole @ is_known, 1e-9)
    guessed = whole * (~is_known @ shares)
    rest = whole - np.nansum(parts, axis=1) - guessed
    # Where little had to be guessed, chance alone would keep unrelated counts much further apart.
    telling = guessed < 0.15 * whole
    if telling.sum() < _FEWEST_CELLS:
        is_exact = ~guessed.astype(bool) & (whole >= 50)
        is_sum = is_exact.sum() >= 2 and not rest[is_exact].any()
    else:
        is_sum = _is_sum(whole[telling], rest[telling], allowance=2 * guessed[telling].mean())
    return [cells.columns[-1]] if is_sum else []


def _is_sum(whole: np.ndarray, rest: np.ndarray, allowance: float = 0.0) -> bool:
    """Tell whether what the parts leave is a few deaths of unknown place, where unrelated counts differ by chance."""
    return bool(
        whole.sum() > 0
        and abs(rest.mean()) <= 0.05 * whole.mean()
        and np.var(rest - whole * rest.mean() / whole.mean()) < 0.1 * whole.mean() + allowance
    )
