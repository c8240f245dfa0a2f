"""Read one country out of an invented Eurostat table of 2.65 million cells.

Usage: python benchmarks/eurostat.py
"""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

from wlc import sources
from wlc.panel import weeks

if __name__ == "__main__":
    periods = [weeks.week_label(monday) for monday in weeks.mondays_of_years(2000, 2024)][:1250]
    geos = [f"{country}{k}" for country in ("AT", "BE", "DK", "FR", "IT", "NL", "PL", "SE") for k in range(11, 18)]
    ages = ["Y_LT5", *(f"Y{age}-{age + 4}" for age in range(5, 90, 5)), "Y_GE90"]
    rng = np.random.default_rng(1)
    lines = ["freq,age,sex,unit,geo\\TIME_PERIOD\t" + " \t".join(periods)]
    for age, sex, geo in itertools.product(ages, "FM", geos):
        lines.append(f"W,{age},{sex},NR,{geo}\t" + " \t".join(map(str, rng.poisson(40, len(periods)))))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "deaths.tsv")).write_text("\n".join(lines))
        began = time.perf_counter()
        table = sources.read_eurostat(path, country="IT", nuts_level=2)
    print(f"{len(table):,} of {(len(lines) - 1) * len(periods):,} cells in {time.perf_counter() - began:.1f} s")
