"""The Jupyter kernels that run the chapters."""

import json
import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelClient, KernelManager
from jupyter_core.utils import run_sync
from nbformat import NotebookNode

from wlc.base.files import atomic

# For a start, or for a cell's last output. A kernel's death is seen at once, so only a busy machine waits this long.
_PATIENCE_SECONDS = 600
# Frozen, the libraries' million objects are not searched for garbage again and again.
_PREPARE = "import gc; gc.disable(); import wlc_book; gc.freeze(); gc.enable()"
_FORGET = "get_ipython().reset(new_session=True)"
# glibc would hand each large array back to the system, and then fault its pages in again for the next one.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


@contextmanager
def running(out: Path) -> Iterator[None]:
    """Kernels started in here use this Python, show no progress bars, and keep their files under `out`."""
    cache = out.resolve() / "cache"
    kernel = {"argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=50"]}
    with atomic(cache / "jupyter" / "kernels" / "python3" / "kernel.json") as draft:
        draft.write_text(json.dumps(kernel | {"display_name": "Python 3", "language": "python"}))
    before = dict(os.environ)
    for name, value in {"WLC_CACHE": str(cache), **_KEEP_MEMORY}.items():
        os.environ.setdefault(name, value)
    os.environ.update(WLC_QUIET="1", JUPYTER_PATH=str(cache / "jupyter"), IPYTHONDIR=str(cache / "jupyter"))
    # papermill would log each failure that it also raises.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


class _Client(AsyncKernelClient):
    def start_channels(self, *_: Any, **__: Any) -> None:
        # The manager watches the kernel's process, so a heartbeat would only cost a thread and its files.
        super().start_channels(hb=False)


class Kernel(KernelManager):
    """A kernel for one notebook after another. Given one, papermill would leave each notebook's channels open."""

    def __init__(self) -> None:
        super().__init__(kernel_name="python3")
        self.client_factory = _Client
        self._client: Any = None
        self._first_step = _PREPARE

    def client(self, **options: Any) -> Any:
        self._client = super().client(**options)
        return self._client

    def run(self, notebook: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
        import papermill

        try:
            return papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                kernel_name="python3",
                progress_bar=False,
                km=self,
                start_timeout=_PATIENCE_SECONDS,
                iopub_timeout=_PATIENCE_SECONDS,
                on_notebook_start=self._begin,
            )
        finally:
            if self._client is not None:
                self._client.stop_channels()
                self._client = None

    def _begin(self, **_: Any) -> None:
        # A kernel takes its requests in order, so the first cell need not wait for this one's reply.
        self._client.execute(self._first_step, silent=True, stop_on_error=False)
        self._first_step = _FORGET


class KernelPool:
    """Kernels for several threads. Each is used again, since starting one takes longer than most chapters do."""

    def __init__(self) -> None:
        self._idle: list[Kernel] = []
        self._busy: set[Kernel] = set()
        self._is_closed = False
        self._lock = threading.Lock()

    @contextmanager
    def kernel(self) -> Iterator[Kernel]:
        """Lend a kernel. If the block fails, the kernel is shut down."""
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the run was stopped")
            if not self._idle:
                kernel = Kernel()
                kernel.start_kernel()
                self._idle.append(kernel)
            kernel = self._idle.pop()
            self._busy.add(kernel)
        is_sound = False
        try:
            yield kernel
            is_sound = True
        finally:
            with self._lock:
                self._busy.remove(kernel)
                if is_sound and not self._is_closed:
                    self._idle.append(kernel)
                elif kernel.has_kernel:
                    kernel.shutdown_kernel(now=True)

    def close(self) -> None:
        """Shut down the idle kernels, and kill the busy ones, whose threads then fail and clean up."""
        with self._lock:
            self._is_closed = True
            for kernel in self._busy:
                if kernel.provisioner:
                    run_sync(kernel.provisioner.kill)()
            while self._idle:
                self._idle.pop().shutdown_kernel(now=True)
