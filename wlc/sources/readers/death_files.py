"""INSEE's three layouts of death records, each as batches that one SQL expression turns into the same fields."""

import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa
from pyarrow import compute, parquet

from wlc.base.errors import DataError

_BLOCK_BYTES = 32 * 2**20
_LONGEST_LINE = 10_000
# Blanks keep the fixed-width positions. 0x0A is the line break.
_CONTROL_BYTES = bytes.maketrans(bytes(range(10)) + bytes(range(11, 32)), b" " * 31)
_PARQUET_COLUMNS = [
    "nom",
    "prenoms",
    "sexe",
    "date_naissance",
    "code_insee_naissance",
    "date_deces",
    "code_insee_deces",
]

# Each query reads the table `batch`, and gives: name, sex, birth, birthplace, death, place.
_FROM_PARQUET = """
    SELECT concat(nom, prenoms) AS name, sexe::VARCHAR AS sex, date_naissance::VARCHAR AS birth,
        code_insee_naissance::VARCHAR AS birthplace, date_deces::VARCHAR AS death, code_insee_deces::VARCHAR AS place
    FROM batch"""
# Quotes cannot be trusted, and a birth commune may hold a semicolon, so count the last fields from the right.
_FROM_CSV = """
    SELECT f[1] AS name, f[2] AS sex, f[3] AS birth, f[4] AS birthplace,
        CASE WHEN len(f) >= 9 THEN f[-3] END AS death, f[-2] AS place
    FROM (SELECT string_split(replace(line, '"', ''), ';') AS f FROM batch WHERE trim(line) <> '')
    WHERE lower(trim(f[1])) <> 'nomprenom'"""
_FROM_FIXED_WIDTH = """
    SELECT line[1:80] AS name, line[81] AS sex, line[82:89] AS birth, line[90:94] AS birthplace,
        line[155:162] AS death, line[163:167] AS place
    FROM batch WHERE trim(line) <> ''"""


def record_batches(path: Path) -> Iterator[tuple[pa.Table, str]]:
    """Batches of a Parquet, CSV or fixed-width file, or of a zip of the last two, each with its query."""
    try:
        with path.open("rb") as stream:
            magic = stream.read(4)
            stream.seek(0)
            if magic == b"PAR1":
                table = parquet.ParquetFile(stream)
                if absent := [name for name in _PARQUET_COLUMNS if name not in table.schema_arrow.names]:
                    raise DataError(f"{path}: the column {absent[0]!r} is missing")
                for batch in table.iter_batches(500_000, columns=_PARQUET_COLUMNS):
                    yield pa.Table.from_batches([batch]), _FROM_PARQUET
            elif magic.startswith(b"PK"):
                with zipfile.ZipFile(stream) as archive:
                    for name in archive.namelist():
                        if name.lower().endswith((".csv", ".txt")) and Path(name).name.lower().startswith("deces"):
                            with archive.open(name) as member:
                                yield from _text_batches(path, member)
            else:
                yield from _text_batches(path, stream)
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, pa.ArrowException) as error:
        # The library's own message could quote a record.
        raise DataError(f"{path}: the file cannot be read ({type(error).__name__}); download it again") from None


def _text_batches(path: Path, stream: IO[bytes]) -> Iterator[tuple[pa.Table, str]]:
    query = None
    while block := stream.read(_BLOCK_BYTES):
        rest = stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise DataError(f"{path}: a line is over {_LONGEST_LINE:,} bytes long, so these are not death records")
        block = (block + rest).removeprefix(b"\xef\xbb\xbf").translate(_CONTROL_BYTES)
        query = query or (_FROM_CSV if block.partition(b"\n")[0].count(b";") >= 8 else _FROM_FIXED_WIDTH)
        lines = compute.split_pattern(pa.array([block], pa.binary()), b"\n").flatten()
        try:
            text = lines.cast(pa.string())
        except pa.ArrowInvalid:
            text = pa.array([_decode(line) for line in lines.to_pylist()], pa.string())
        # Slices let DuckDB give each thread a part.
        yield pa.Table.from_batches(pa.table({"line": text}).to_batches(30_000)), query


def _decode(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1")
