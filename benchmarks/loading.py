"""How loading grows with the data.

Usage: python benchmarks/loading.py

Loads the embedded panel, and one with ten times its regions, each in a new process. Then loads a small workbook with
a stray cell in its last row and column.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from wlc.base.files import ROOT

LOAD = """
import resource, sys, time, wlc
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
before, began = peak(), time.perf_counter()
wlc.load(sys.argv[1])
print(time.perf_counter() - began, peak() - before)
"""


def write_copies(folder: Path, copies: int) -> None:
    for path in (ROOT / "data" / "simulated").glob("*.csv*"):
        if path.name != "regions.csv":
            table = pd.read_csv(path, dtype=str)
            many = pd.concat(table.assign(region=table["region"] + f"-{k}") for k in range(copies))
            many.to_csv(folder / path.name.removesuffix(".gz"), index=False)


def measure(copies: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        # A child inherits its parent's peak memory, so the parent must stay small.
        subprocess.run([sys.executable, __file__, folder, str(copies)], check=True)
        return list(map(float, subprocess.check_output([sys.executable, "-c", LOAD, folder]).split()))


def stray_cell() -> list[float]:
    book = openpyxl.Workbook()
    book.active.append(["date", "deaths"])
    for row in zip(pd.date_range("2015-01-05", periods=200, freq="7D"), np.random.default_rng(0).poisson(90, 200)):
        book.active.append(row)
    book.active["XFD1048576"] = " "
    with tempfile.TemporaryDirectory() as folder:
        book.save(Path(folder, "deaths.xlsx"))
        return list(map(float, subprocess.check_output([sys.executable, "-c", LOAD, folder]).split()))


if __name__ == "__main__":
    if sys.argv[1:]:
        write_copies(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        for unit, small, large in zip(("s", "MB"), measure(1), measure(10)):
            print(f"{small:.1f} {unit}, and {large:.1f} {unit} for ten times the panel: {large / small:.1f} times")
        print("{:.1f} s and {:.0f} MB more for the workbook with a stray cell".format(*stray_cell()))
