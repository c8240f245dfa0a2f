"""Settings that hold for every later call: the cache, and the workers."""

from dataclasses import dataclass
from pathlib import Path

from wlc.base.errors import check_count


@dataclass
class Config:
    cache: bool | Path = False
    n_jobs: int | None = None
    scheduler: str | None = None


CONFIG = Config()


def set_config(
    *, cache: bool | str | Path | None = None, n_jobs: int | None = None, scheduler: str | None = None
) -> None:
    """Turn the cache on or off, and choose the workers, for every later call.

    Parameters
    ----------
    cache : bool or path, optional
        Keep loaded data, fits, draws and backtests on disk, and reuse them. ``True`` uses ``$WLC_CACHE``, or else
        ``~/.cache/wlc``. The cache is off until you turn it on.
    n_jobs : int, optional
        The number of workers for calls that do not give their own. -1 uses every core.
    scheduler : str, optional
        The address of a Dask scheduler for those calls. ``""`` goes back to local workers.

    Notes
    -----
    A setting that is not given stays as it is. None of them changes a result: an entry's key is the content of the
    files that were read, of the panel or the fit, of the other arguments, and of wlc's own code. Entries are pickles,
    so keep the folder to yourself, and use `Fit.save` for what must last.

    Examples
    --------
    >>> import wlc
    >>> wlc.set_config(cache=True)
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))  # The next run reads both from disk.
    """
    if cache is not None:
        CONFIG.cache = cache if isinstance(cache, bool) else Path(cache).expanduser()
    if n_jobs is not None:
        check_count("n_jobs", abs(n_jobs) if isinstance(n_jobs, int) else n_jobs)
        CONFIG.n_jobs = n_jobs
    if scheduler is not None:
        CONFIG.scheduler = scheduler or None
