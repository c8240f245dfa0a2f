"""A key for any value, which two values share only if their content is the same."""

import functools
import hashlib
import inspect
import pickle
from contextlib import suppress
from types import FunctionType
from typing import Any

import joblib

# All of a function's code but the place where it was written, which in a notebook changes from run to run.
_CODE_PARTS = ("code", "consts", "names", "varnames", "freevars", "cellvars", "exceptiontable", "argcount", "flags")


class NoKey(TypeError):
    """A value's content cannot be read."""


def content_key(value: Any, _within: tuple[int, ...] = ()) -> str:
    if isinstance(value, str | int | float | None):
        return repr(value)
    if hasattr(type(value), "fingerprint"):
        return value.fingerprint
    if inspect.ismodule(value):
        return value.__name__
    if id(value) in _within:
        # A recursive function encloses itself.
        return f"<{_within.index(id(value))}>"
    parts = _parts(value)
    if parts is None:
        try:
            return joblib.hash(value)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise NoKey(f"the content of a {type(value).__name__} cannot be pickled") from error
    keys = [content_key(part, (*_within, id(value))) for part in parts]
    return hashlib.sha256(repr([type(value).__name__, keys]).encode()).hexdigest()


def _parts(value: Any) -> list[Any] | None:
    """Take apart what is or may hold a function, as pickle knows a function only by its name."""
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.iscode(value):
        return [getattr(value, f"co_{name}") for name in _CODE_PARTS]
    if inspect.isfunction(value):
        named = [value.__module__, value.__qualname__, value.__code__, value.__defaults__, value.__kwdefaults__]
        return [*named, _enclosed(value), vars(value)]
    if isinstance(value, functools._lru_cache_wrapper):
        return [value.__wrapped__]
    return None


def _enclosed(function: FunctionType) -> dict[str, Any]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    return variables
