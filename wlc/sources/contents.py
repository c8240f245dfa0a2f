"""Whether a downloaded file is the data, and the whole of it. Servers send error pages with status 200."""

import gzip
import json
import re
import zipfile
import zlib
from pathlib import Path

_MAGIC = {".nc": (b"CDF", b"\x89HDF"), ".xlsx": (b"PK",), ".zip": (b"PK",), ".tif": (b"II", b"MM")}
_COMPLAINT = rb"(?i)error|not found|denied|forbidden|unauthori|too many|unavailable|maintenance"


def not_data(path: Path, name: str) -> str:
    """What the file is, if it is not data of the kind that its `name` says."""
    with path.open("rb") as stream:
        start = stream.read(600).lstrip(b"\xef\xbb\xbf \t\r\n")
    suffix = Path(name).suffix.lower()
    if not start or start.startswith(b"<"):
        return "a web page, or nothing"
    is_json_error = re.match(rb'\[?\s*\{\s*"', start) and (
        "json" not in suffix or (len(start) < 590 and b'"features"' not in start)
    )
    is_complaint = len(start) < 590 and start.count(b"\n") < 3 and re.search(_COMPLAINT, start)
    if is_json_error or is_complaint or not start.startswith(_MAGIC.get(suffix, b"")):
        return f"a message ({ascii(start[:100].decode('latin-1'))})"
    return ""


def is_cut_off(path: Path, name: str, has_length: bool = True) -> bool:
    """Most formats show where they end. Plain text does not, so unless its length was known, it must end a line."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        start = stream.read(64)
        stream.seek(max(size - 8, 0))
        end = stream.read()
    try:
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unpacked:
                unpacked.seek(0, 2)
        elif name.endswith("json"):
            json.loads(path.read_bytes().decode("utf-8-sig", "replace"))
    except (EOFError, OSError, ValueError, zlib.error):
        return True
    if start.startswith(b"PAR1"):
        return size < 12 or not end.endswith(b"PAR1")
    if start.startswith(b"PK\x03\x04"):
        return not zipfile.is_zipfile(path)
    if start.startswith(b"\x89HDF"):
        # The superblock gives the file's length, at a place that depends on its version.
        place = {0: 40, 1: 44}.get(start[8], 28) if size > 64 else 0
        return size < int.from_bytes(start[place : place + 8], "little")
    is_text = name.endswith((".csv", ".tsv", ".txt")) and not start.startswith(b"\x1f\x8b")
    return is_text and not has_length and not end.endswith((b"\n", b"\r"))
