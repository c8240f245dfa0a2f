"""Parallel work and seeds, arranged so that results do not depend on the number of workers."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the thread pools are listed)
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from wlc.base.config import CONFIG
from wlc.base.errors import DataError, check_count, import_extra

T = TypeVar("T")
_DELAY_SECONDS = 2
# Under a batch scheduler, workers may wait in a queue for hours.
_WORKER_WAIT_SECONDS = 12 * 3600
_thread_pools = functools.cache(ThreadpoolController)


def generator(seed: int, *stream: int) -> np.random.Generator:
    """The random numbers of one numbered piece of work."""
    check_count("seed", seed, least=0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


def one_thread() -> AbstractContextManager[Any]:
    """Our matrices are small: BLAS threads slow them down, and change the order of sums."""
    return _thread_pools().limit(limits=1)


class _Lines(tqdm):
    """Progress as whole lines, since a bar's carriage returns would garble a log."""

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        if msg is None:
            print(
                f"{self.desc}: {self.n:,}" + (f" of {self.total:,}" if self.total else ""), file=sys.stderr, flush=True
            )
        return False


def in_notebook() -> bool:
    """Whether a Jupyter kernel runs this code. A script may import ipykernel without being one."""
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def progress(items: Iterable[T] | None, label: str, **options: Any) -> Any:
    """A bar, or lines in a log, once work has lasted two seconds, unless `$WLC_QUIET` is set."""
    shown = tqdm if sys.stderr.isatty() or in_notebook() else functools.partial(_Lines, mininterval=5)
    options = {"delay": _DELAY_SECONDS} | options
    return shown(items, desc=label, leave=False, disable=bool(os.environ.get("WLC_QUIET")), **options)


def run_each(
    function: Callable[[Any], T],
    tasks: Sequence[Any],
    label: str,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[T]:
    """Yield `function(task)` in order, from local workers or from the Dask cluster at `scheduler`."""
    if n_jobs is None:
        n_jobs = CONFIG.n_jobs
        scheduler = scheduler or CONFIG.scheduler
    with ExitStack() as stack:
        if scheduler:
            try:
                client = stack.enter_context(import_extra("distributed", "dask").Client(scheduler))
            except OSError as error:
                raise DataError(f"No Dask scheduler answers at {scheduler}: {error}") from error
            if not client.ncores():
                print(f"{label}: waiting for a worker to join {scheduler}", file=sys.stderr, flush=True)
            stack.enter_context(joblib.parallel_config(backend="dask", wait_for_workers_timeout=_WORKER_WAIT_SECONDS))
        parallel = joblib.Parallel(n_jobs=-1 if scheduler else n_jobs, return_as="generator")
        results = parallel(joblib.delayed(_run_on_one_thread)(function, task) for task in tasks)
        yield from progress(results, label, total=len(tasks))


def _run_on_one_thread(function: Callable[[Any], T], task: Any) -> T:
    with one_thread():
        return function(task)
