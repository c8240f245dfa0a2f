"""Parallel work and seeds, arranged so that results do not depend on the number of workers."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from wlc.base.errors import DataError, check_count, import_extra

T = TypeVar("T")
_thread_pools = functools.cache(ThreadpoolController)


def generator(seed: int, *stream: int) -> np.random.Generator:
    """The random numbers of one numbered piece of work."""
    check_count("seed", seed, least=0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


def one_thread() -> AbstractContextManager[Any]:
    """Our matrices are small: BLAS threads slow them down, and change the order of sums."""
    return _thread_pools().limit(limits=1)


def progress(items: Iterable[T] | None, label: str, **options: Any) -> Any:
    """A progress bar that appears once work has lasted two seconds, unless `$WLC_QUIET` is set."""
    return tqdm(items, desc=label, delay=2, leave=False, disable=bool(os.environ.get("WLC_QUIET")), **options)


def run_each(
    function: Callable[[Any], T], tasks: Sequence[Any], label: str, n_jobs: int = 1, scheduler: str | None = None
) -> Iterator[T]:
    """Yield `function(task)` in order, from local workers or from the Dask cluster at `scheduler`."""
    with ExitStack() as stack:
        if scheduler:
            try:
                stack.enter_context(import_extra("distributed", "dask").Client(scheduler))
            except OSError as error:
                raise DataError(f"No Dask scheduler answers at {scheduler}: {error}") from error
            stack.enter_context(joblib.parallel_config(backend="dask"))
        parallel = joblib.Parallel(n_jobs=-1 if scheduler else n_jobs, return_as="generator")
        results = parallel(joblib.delayed(_run_on_one_thread)(function, task) for task in tasks)
        yield from progress(results, label, total=len(tasks))


def _run_on_one_thread(function: Callable[[Any], T], task: Any) -> T:
    with one_thread():
        return function(task)
