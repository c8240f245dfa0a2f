"""Costly results, kept on disk by data, settings and code version."""

import functools
import hashlib
import inspect
import os
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import joblib
from filelock import FileLock

from wlc.base.errors import DataWarning
from wlc.base.files import atomic

P = ParamSpec("P")
T = TypeVar("T")
_NO_EFFECT_ON_RESULTS = ("n_jobs", "scheduler", "checkpoint")


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wlc"
    return Path(os.environ.get("WLC_CACHE") or default)


@functools.cache
def code_version() -> str:
    """A hash of wlc's source and of the versions of the libraries that shape its results."""
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "pandas", "xarray"))).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """Wrap a wlc function so that its results are kept in `$WLC_CACHE` (by default `~/.cache/wlc`).

    The key holds the arguments, the content of any panel or fit among them, and the version of the code.
    A result's warnings are given again each time.
    The entries are pickles: keep the folder to yourself, and use `Fit.save` for what must last.
    """

    @functools.wraps(function)
    def recall(*args: P.args, **kwargs: P.kwargs) -> T:
        call = inspect.signature(function).bind(*args, **kwargs)
        call.apply_defaults()
        settings = {name: value for name, value in call.arguments.items() if name not in _NO_EFFECT_ON_RESULTS}
        entry = cache_folder() / code_version() / f"{function.__name__}-{joblib.hash(_key(settings))}.pkl"
        entry.parent.mkdir(parents=True, exist_ok=True)
        # Chapters run side by side, and the second to ask should wait rather than compute again.
        with FileLock(entry.with_suffix(".lock")):
            if entry.exists():
                result, said = joblib.load(entry)
            else:
                with warnings.catch_warnings(record=True, action="always", category=DataWarning) as heard:
                    result = function(*args, **kwargs)
                said = [each.message for each in heard or ()]
                with atomic(entry) as draft:
                    joblib.dump((result, said), draft)
        for warning in said:
            warnings.warn(warning, stacklevel=2)
        return result

    return recall


def _key(value: Any) -> Any:
    if isinstance(value, dict):
        return repr([(name, _key(item)) for name, item in value.items()])
    if isinstance(value, list | tuple):
        return repr([_key(item) for item in value])
    return getattr(value, "fingerprint", None) or joblib.hash(value)
