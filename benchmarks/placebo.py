"""The placebo test on each data set under $WLC_DATA, and on the simulation: python benchmarks/placebo.py"""

import pandas as pd
from observed import OBSERVED, observed, store

import wlc

SETS = [*OBSERVED, "poland men", "poland-ili", "raw/london-daily-1993-2006.csv.gz", "simulated"]

if __name__ == "__main__":
    tables = {}
    for name in SETS:
        panel = wlc.load(name) if "london" in name else observed(name)
        tables["london" if "london" in name else name] = wlc.placebo_test(wlc.fit(panel), n_shifts=16, n_jobs=-1)
    store("placebo", pd.concat(tables, names=["data"]))
