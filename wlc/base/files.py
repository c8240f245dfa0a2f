"""Where the compendium's files are, and how outputs are written."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

_BESIDE_PACKAGE = Path(__file__).resolve().parents[2]
# A checkout holds the book beside the package; a wheel installs it as wlc_compendium.
ROOT = _BESIDE_PACKAGE if (_BESIDE_PACKAGE / "_toc.yml").exists() else _BESIDE_PACKAGE / "wlc_compendium"


@contextmanager
def atomic(target: str | Path) -> Iterator[Path]:
    """Yield the path of a file to write. It replaces `target` only if the block succeeds."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield draft
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a tidy table as CSV. Equal tables give equal bytes, compressed or not."""
    compression = {"method": "gzip", "mtime": 0, "filename": ""} if path.suffix == ".gz" else None
    with atomic(path) as draft, draft.open("wb") as stream:
        table.to_csv(stream, index=False, compression=compression, lineterminator="\n")


def spreadsheet_csv(table: pd.DataFrame) -> str:
    """CSV text in which no label can be taken for a formula."""

    def as_text(value: object) -> object:
        is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if is_formula else value

    return table.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n")
