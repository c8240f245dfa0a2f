"""Time the cleaning of 30 million invented death records.

Usage: python benchmarks/death_records.py [millions]
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import duckdb

from wlc.sources import count_deaths

# One record in 180 repeats the one before it, and one birth date in 200 has no month or day.
RECORDS = """
    SELECT 'NOM' || hash(k) % 1000000 AS nom, 'PRENOM' || k % 5000 AS prenoms, ['M', 'F'][1 + k % 2] AS sexe,
        CASE WHEN k % 200 = 0 THEN '19300000'
            ELSE strftime(DATE '1900-01-01' + (hash(k, 1) % 20000)::INTEGER, '%Y%m%d') END AS date_naissance,
        '75056' AS code_insee_naissance,
        strftime(DATE '1970-01-01' + (hash(k, 2) % 20000)::INTEGER, '%Y%m%d') AS date_deces,
        lpad((1 + hash(k, 3) % 95)::VARCHAR, 2, '0') || '001' AS code_insee_deces
    FROM (SELECT i - (i % 180 = 1)::INTEGER AS k FROM range({n}) AS t(i))"""
NAME = "nom || '*' || prenoms || '/'"
SEX = "CASE sexe WHEN 'M' THEN '1' ELSE '2' END"
LAYOUTS = {
    "deces.parquet": ("*", "FORMAT parquet"),
    "deces.csv": (
        f"{NAME} AS nomprenom, {SEX}, date_naissance, code_insee_naissance, 'PARIS', '', "
        "date_deces, code_insee_deces, 1",
        "DELIMITER ';', FORCE_QUOTE *",
    ),
    "deces.txt": (
        f"rpad({NAME}, 80, ' ') || {SEX} || date_naissance || rpad(code_insee_naissance, 65, ' ') || date_deces "
        "|| code_insee_deces",
        "FORMAT csv, HEADER false",
    ),
}


def write(path: Path, n: int) -> None:
    columns, options = LAYOUTS[path.name]
    duckdb.sql(
        f"SET enable_progress_bar = false; COPY (SELECT {columns} FROM ({RECORDS.format(n=n)})) TO '{path}' ({options})"
    )


def clean(path: Path) -> str:
    began = time.perf_counter()
    _, report = count_deaths([path], {f"{code:02}": str(code % 12) for code in range(1, 96)}, range(50, 100, 5))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return f"{path.name}: {time.perf_counter() - began:.0f} s, {peak:.1f} GB, {report['kept']:,} kept"


if __name__ == "__main__":
    n = int(1e6 * float(sys.argv[1] if len(sys.argv) > 1 else 30))
    # A new process for each step keeps their peaks of memory apart.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in LAYOUTS:
            with tempfile.TemporaryDirectory() as folder:
                pool.submit(write, Path(folder) / name, n).result()
                print(pool.submit(clean, Path(folder) / name).result(), flush=True)
