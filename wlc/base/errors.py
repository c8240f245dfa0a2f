"""What wlc raises and warns about."""

import difflib
import importlib
from collections.abc import Iterable
from numbers import Integral
from types import ModuleType


class DataError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


class ConvergenceWarning(UserWarning):
    """A fit, or some bootstrap replicates, stopped short of the maximum."""


def check_choice(what: str, given: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest one."""
    known = list(choices)
    if given in known:
        return
    names = [str(choice) for choice in known]
    nearest = difflib.get_close_matches(str(given), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise DataError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(names) or 'none'}.")


def check_count(what: str, given: object, least: int = 1) -> None:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise DataError(f"{what} must be a whole number of at least {least}, not {given!r}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(f"This needs {module}. Install wlc with its {extra!r} extra.") from error
