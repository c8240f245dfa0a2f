"""What wlc raises and warns about."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr


class DataError(ValueError):
    """Bad input. The message names the file, the place in it and the cause.

    Examples
    --------
    >>> import wlc
    >>> try:
    ...     wlc.load("simulated", sex="male")
    ... except wlc.DataError as error:
    ...     cause = str(error)
    """


class DataWarning(UserWarning):
    """A result could be computed, but should not be trusted as it stands. The text is also in the result's `notes`.

    Examples
    --------
    >>> import warnings, wlc
    >>> with warnings.catch_warnings(action="error", category=wlc.DataWarning):
    ...     fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    """


class ConvergenceWarning(DataWarning):
    """A fit, or some of its replicates, stopped short of the maximum.

    Examples
    --------
    >>> import warnings, wlc
    >>> with warnings.catch_warnings(action="error", category=wlc.ConvergenceWarning):
    ...     fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    """


def outside_level() -> int:
    """Find the `stacklevel` at which a warning points to the user's own line."""
    frame = sys._getframe(1)
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("wlc."):
        frame = frame.f_back
        level += 1
    return level


def quietly() -> warnings.catch_warnings:
    """For inner steps whose results the user never sees."""
    return warnings.catch_warnings(action="ignore", category=DataWarning)


def listing(names: Iterable[object], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    texts = [str(name) for name in names]
    texts = texts if len(texts) <= most + 1 else [*texts[:most], f"{len(texts) - most} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def check_choice(what: str, given: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest one."""
    known = list(choices)
    if given in known:
        return
    names = [str(choice) for choice in known]
    nearest = difflib.get_close_matches(str(given), names, n=1, cutoff=0.5)
    hint = f" Did you mean {known[names.index(nearest[0])]!r}?" if nearest else ""
    raise DataError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(names) or 'none'}.")


def check_count(what: str, given: object, least: int = 1) -> None:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise DataError(f"{what} must be a whole number of at least {least}, not {given!r}.")


def as_labels(given: Any) -> list[str]:
    """Take one label, several, or none as a list of texts."""
    if given is None:
        return []
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [str(given)]
    return [str(label) for label in (given.values.ravel() if isinstance(given, xr.DataArray) else given)]


def choose(what: str, given: Any, known: Sequence[str]) -> list[str]:
    """Read a selection of regions or ages: one label, several, or None for all. Each counts once."""
    if given is None:
        return list(known)
    chosen = list(dict.fromkeys(as_labels(given)))
    if not chosen:
        raise DataError(f"No {what} is chosen. Name at least one, or pass None for all.")
    for label in chosen:
        check_choice(what, label, known)
    return chosen


def check_one_of(**given: object) -> None:
    """Refuse arguments that conflict, if more than one of them is given."""
    if len(names := [f"`{name}`" for name, value in given.items() if value is not None]) > 1:
        raise DataError(f"Give {' or '.join(names)}, but not both.")


def as_numbers(what: str, given: Any) -> np.ndarray:
    """Take a number or a list of them as an array, and refuse anything else."""
    try:
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        raise DataError(f"{what} must be a number or a list of numbers, not {given!r}.")
    return numbers


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(f"This needs {module}. Install wlc with its {extra!r} extra.") from error
