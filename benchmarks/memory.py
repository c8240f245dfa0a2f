"""The time and peak memory of a command with all its processes: python benchmarks/memory.py COMMAND..."""

import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def peak_memory() -> Iterator[list[float]]:
    """Yields a list that fills with the resident gigabytes of this process and its descendants."""
    samples = [0.0]
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.2):
            with suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                samples.append(sum(process.memory_info().rss for process in family) / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        finished.set()


if __name__ == "__main__":
    began = time.perf_counter()
    with peak_memory() as gigabytes:
        subprocess.run(sys.argv[1:], check=True)
    print(f"{time.perf_counter() - began:.0f} s, {max(gigabytes):.2f} GB")
