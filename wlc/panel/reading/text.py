"""A file's bytes, unpacked within the size limit, and its text in whatever encoding it has."""

import codecs
import gzip
import re
import zipfile
from pathlib import Path, PurePath

import chardet

from wlc.base.errors import DataError

MAX_BYTES = 1_000_000_000
_LATIN_PAGES = ["cp1252", "cp1250", "iso8859-2", "cp1254", "cp1257"]
_CODE_PAGES = [*_LATIN_PAGES, "cp1251", "koi8-r", "cp1253", "cp932", "euc_jis_2004", "gb18030", "big5hkscs", "cp949"]
# One or two accents cannot tell the Latin pages apart, and the Western one is the commonest.
_LEAST_CONFIDENCE = 0.03


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("wlc-western", _as_western)


def check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{path}: the table is over the limit of {MAX_BYTES / 1e9:g} GB, uncompressed; give fewer years"
        )


def unpack(path: Path) -> tuple[bytes, str]:
    """The content of a file, a gzip or a zip of one table, and that table's own suffix."""
    check_size(path, path.stat().st_size)
    with path.open("rb") as stream:
        compressed = stream.read(2) == b"\x1f\x8b"
    if compressed:
        # The size that a gzip file states can be wrong, so count without keeping anything.
        with gzip.open(path) as unpacked:
            check_size(path, unpacked.seek(MAX_BYTES + 1))
        return gzip.decompress(path.read_bytes()), PurePath(path.name.lower().removesuffix(".gz")).suffix
    if path.suffix.lower() != ".zip":
        return path.read_bytes(), path.suffix.lower()
    with zipfile.ZipFile(path) as archive:
        pattern = r"(.*/)?(?!\.|readme|licen[cs]e)[^/]*\.(csv|tsv|txt|xlsx?|parquet)"
        members = [each for each in archive.infolist() if re.fullmatch(pattern, each.filename, re.IGNORECASE)]
        stem = path.name.lower().partition(".")[0]
        members = [each for each in members if PurePath(each.filename).stem.lower() == stem] or members
        if len(members) != 1:
            raise DataError(f"{path}: it holds {len(members)} tables; zip only the one, or name it {stem}.csv")
        # zipfile stops at the size that the archive states.
        check_size(path, members[0].file_size)
        return archive.read(members[0]), PurePath(members[0].filename).suffix.lower()


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(path, unpack(path)[0], encoding)[0]


def decode(path: Path, raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and a note if that took a guess. A byte-order mark, and valid UTF-8, go before `encoding`."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16"), ""
    if raw[:200].count(0) > len(raw[:200]) / 3:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be"), ""
    if 0 in raw:
        raise DataError(f"{path}: this is not a text file; it holds a zero byte at offset {raw.index(0)}")
    try:
        return raw.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        if encoding:
            return _as_told(path, raw, encoding), ""
    # Digits and repeats would drown the few names.
    words = list(dict.fromkeys(word for word in re.findall(rb"[^,;\t\r\n\"0-9]{1,200}", raw) if not word.isascii()))
    sample = b" ".join(words)[:100_000]
    read = sample.decode("utf-8", "replace")
    n_stray = read.count("\ufffd")
    if (
        raw.startswith(codecs.BOM_UTF8)
        or len(re.findall("[\xa0-\ufffc]", read)) >= 2 * n_stray
        or _is_latin_utf8(read, n_stray)
    ):
        return raw.decode("utf-8-sig", "wlc-western"), "a few bytes are not UTF-8, and were read as Windows-1252."
    page = _code_page(sample)
    return raw.decode(page, "replace"), f"read as {page}; if names look wrong, pass encoding=."


def _code_page(words: bytes) -> str:
    # Other scripts write whole words beyond ASCII, where a Latin one has an accent here and there.
    runs = re.findall(rb"[\x80-\xff]+", words)
    is_latin = sum(len(run) == 1 for run in runs) > sum(len(run) for run in runs) / 2
    if is_latin and re.search(rb"(^|\s)\xe0(\s|$)", words):
        # Alone, this is the French à. No other Latin page has a word there.
        return "cp1252"
    guess = chardet.detect(words, include_encodings=_CODE_PAGES)
    if is_latin and guess["confidence"] < 0.5:
        guess = chardet.detect(words, include_encodings=_LATIN_PAGES)
    page = codecs.lookup(guess["encoding"] or "cp1252").name
    return "cp1252" if page in _LATIN_PAGES and guess["confidence"] < _LEAST_CONFIDENCE else page


def _is_latin_utf8(read: str, n_stray: int) -> bool:
    """An accented Latin letter hardly ever arises by chance from the bytes of another code page."""
    return len(re.findall("[a-zA-Z][\xc0-\u017f]|[\xc0-\u017f][a-z]", read)) >= n_stray


def _as_told(path: Path, raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError as error:
        raise DataError(f"Unknown encoding {encoding!r}; give a name such as 'cp1250'.") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise DataError(f"{path}, row {line}: this is not {encoding}; give another encoding, or none") from error
