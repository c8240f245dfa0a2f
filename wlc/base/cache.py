"""Costly results, kept on disk or in memory under a hash of everything that they depend on."""

import functools
import hashlib
import inspect
import os
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from filelock import FileLock

from wlc.base.config import CONFIG
from wlc.base.errors import DataWarning, outside_level
from wlc.base.files import atomic, sha256
from wlc.base.keys import NoKey, content_key

P = ParamSpec("P")
T = TypeVar("T")
_NO_EFFECT_ON_RESULTS = ("n_jobs", "scheduler", "checkpoint")
# The steps of a result that is being stored are not stored again.
_is_storing = ContextVar("is_storing", default=False)
# By function: its key as its last call left it, and for each call, the key that the function had at the time.
_last_seen: WeakKeyDictionary[Any, tuple[str, dict[str, str]]] = WeakKeyDictionary()
# Later protocols give arrays that are views of the file's bytes, unaligned or read-only.
_PROTOCOL = 4
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    if isinstance(CONFIG.cache, Path):
        return CONFIG.cache
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wlc"
    return Path(os.environ.get("WLC_CACHE") or default)


@functools.cache
def code_version() -> str:
    """Hash wlc's source and the versions of the libraries that shape its results."""
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "pandas", "xarray"))).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """Keep one function's results on disk, whether or not the cache is on for the others.

    Parameters
    ----------
    function : callable
        A function of wlc's, a method such as ``fit.relative_risk``, or a function of your own.

    Returns
    -------
    callable
        The same function, which computes a result once and then reads it back, with its warnings.

    See Also
    --------
    set_config : Turn the cache on for all costly calls, or choose its folder.

    Notes
    -----
    The key is content: that of each argument, of the file or folder that an argument names, of a method's own object,
    and of a function's code, defaults and enclosed variables. Files that your function opens by itself, and its global
    variables, are not in the key. If any of that content cannot be pickled, the call warns and is not cached.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2015, 2019))
    >>> fit = wlc.cached(wlc.fit)(panel, drivers=["temperature"])
    """

    @functools.wraps(function)
    def recall(*args: P.args, **kwargs: P.kwargs) -> T:
        arguments = _arguments(function, args, kwargs)
        # A function that reads files, such as `load`, knows best which ones.
        files_read = getattr(function, "files_read", None)
        files = files_read(arguments) if files_read else _named_files(arguments)
        compute = functools.partial(function, *args, **kwargs)
        try:
            call = content_key([arguments, files])
            now = content_key(function)
        except NoKey as error:
            warnings.warn(f"This call is not cached: {error}", RuntimeWarning, stacklevel=2)
            return compute()
        name = getattr(function, "__name__", type(function).__name__)
        if not inspect.isfunction(function):
            return _from_disk(name, [call, now], compute)
        # What a function changes by running, such as a log of its calls, does not make it another function.
        left, by_call = _last_seen.get(function, ("", {}))
        by_call = by_call if left == now else {}
        result = _from_disk(name, [call, by_call.setdefault(call, now)], compute)
        with suppress(NoKey):
            _last_seen[function] = (content_key(function), by_call)
        return result

    return recall


def cacheable(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a costly function, whose results are kept on disk once the user turns the cache on."""

    @functools.wraps(function)
    def maybe_recall(*args: P.args, **kwargs: P.kwargs) -> T:
        if not CONFIG.cache or _is_storing.get():
            return function(*args, **kwargs)
        arguments = _arguments(function, args, kwargs)
        files_read = getattr(maybe_recall, "files_read", None)
        identity = [arguments, files_read(arguments) if files_read else None]
        return _from_disk(function.__name__, identity, functools.partial(function, *args, **kwargs))

    return maybe_recall


def remembered(size: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep a function's latest results in memory, by the content of its arguments."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        results: dict[str, T] = {}

        @functools.wraps(function)
        def recall(*args: P.args, **kwargs: P.kwargs) -> T:
            key = content_key([args, kwargs])
            result = results.pop(key) if key in results else function(*args, **kwargs)
            results[key] = result
            for oldest in list(results)[:-size]:
                results.pop(oldest, None)
            return result

        return recall

    return decorate


def _arguments(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    call = inspect.signature(function).bind(*args, **kwargs)
    call.apply_defaults()
    return {name: value for name, value in call.arguments.items() if name not in _NO_EFFECT_ON_RESULTS}


def _named_files(value: Any) -> list[Any]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [_named_files(item) for item in value]
    if not isinstance(value, str | Path) or not os.path.exists(os.path.expanduser(value)):
        return []
    place = Path(value).expanduser()
    paths = sorted(place.rglob("*")) if place.is_dir() else [place]
    return [(str(path), sha256(path)) for path in paths if path.is_file() and cache_folder() not in path.parents]


def _from_disk(name: str, identity: Any, compute: Callable[[], T]) -> T:
    digest = hashlib.sha256(content_key(identity).encode()).hexdigest()[:32]
    entry = cache_folder() / code_version() / f"{name.strip('<>')}-{digest}.pkl"
    entry.parent.mkdir(parents=True, exist_ok=True)
    # Chapters run side by side, and the second to ask should wait rather than compute again.
    with FileLock(entry.with_suffix(".lock")):
        stored = _read_entry(entry)
        if stored is None:
            token = _is_storing.set(True)
            try:
                with warnings.catch_warnings(record=True, action="always", category=DataWarning) as heard:
                    stored = (compute(), [each.message for each in heard or ()])
            finally:
                _is_storing.reset(token)
            content = pickle.dumps(stored, _PROTOCOL)
            with atomic(entry) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
    result, said = stored
    for warning in said:
        warnings.warn(warning, stacklevel=outside_level())
    return result


def _read_entry(entry: Path) -> tuple[Any, list[Any]] | None:
    """Read a result and its warnings. An entry that is missing or damaged gives None, and is computed again."""
    # Unpickling can raise anything, as when the class of a user's own result has moved.
    with suppress(Exception), entry.open("rb") as stream:
        checksum = stream.read(_CHECKSUM_BYTES)
        content = stream.read()
        if hashlib.sha256(content).digest() == checksum:
            return pickle.loads(content)
    return None
