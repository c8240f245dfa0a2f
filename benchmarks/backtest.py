"""Time the nine-column backtest on two workers.

Usage: python benchmarks/backtest.py [PATHS] [DATA]
"""

import sys
import time

from memory import peak_memory

import wlc

if __name__ == "__main__":
    n_paths = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
    panel = wlc.load(sys.argv[2] if len(sys.argv) > 2 else "simulated", years=(1990, 2019))
    began = time.perf_counter()
    with peak_memory() as gigabytes:
        wlc.backtest(panel, 2014, covariates=["observed", "simulated"], n_paths=n_paths, n_jobs=2)
    print(f"{n_paths:,} paths: {time.perf_counter() - began:.0f} s, {max(gigabytes):.2f} GB")
