"""Downloads that resume, retry passing faults, and never leave half a file under the final name."""

import glob
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from wlc.base.errors import DataError
from wlc.base.files import sha256
from wlc.base.workers import progress
from wlc.sources.catalogue import Source
from wlc.sources.contents import is_cut_off, not_data

ATTEMPTS = 6
FIRST_PAUSE_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 120
_PASSING = {408, 429, 500, 502, 503, 504}
_HEADERS = {"Accept-Encoding": "identity", "User-Agent": "wlc"}


class Refused(DataError):
    """The server answered with this `status` and `reply`, and would do so again."""

    def __init__(self, cause: str, status: int, reply: str = "") -> None:
        super().__init__(cause)
        self.status = status
        self.reply = reply


class _PassingFault(Exception):
    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


def local_path(source: Source, folder: Path) -> Path:
    if not source.is_remote:
        return Path(source.address)
    path = folder / source.filename
    while _newer(path).exists():
        path = _newer(path)
    return path


def obtain(source: Source, folder: Path, afresh: bool = False) -> Path:
    """The source's file. Unless `afresh`, one that is already in `folder`, downloaded or put there by hand, is used."""
    target = local_path(source, folder)
    if not source.is_remote and not target.is_file():
        raise DataError(f"{target}: no such file")
    # A receipt without its file means that the user deleted it, to get a newer edition than the neighbours'.
    if source.is_shared and not target.exists() and not _receipt(target).exists():
        _link_to_a_neighbours(target, source)
    if target.exists() and not (afresh and source.is_remote):
        if fault := _fault(target, source) or ("cut off" if is_cut_off(target, target.name) else ""):
            raise DataError(
                f"{target}: this is {fault}; replace it with the file itself, or delete it to fetch it again"
            )
        return target
    try:
        partial = download(source, folder)
        if fault := _fault(partial, source):
            partial.unlink()
            raise DataError(f"it sent {fault}, in place of the data")
    except DataError as error:
        advice = f"Fetch the file by hand ({source.licence}), save it as {target}, and run the command again."
        raise Refused(
            f"Could not download {source.address}: {error}.\n{advice}", getattr(error, "status", 0)
        ) from error
    return keep(partial, target, source) if source.is_shared or afresh else partial.replace(target)


def keep(partial: Path, target: Path, source: Source) -> Path:
    """Name a download that may later be fetched again. It goes beside a file that was put there by hand."""
    while target.exists() and not was_downloaded(target):
        target = _newer(target)
    _receipt(target).write_text(_receipt_text(partial, source), encoding="utf-8")
    return partial.replace(target)


def was_downloaded(path: Path) -> bool:
    """Tell whether wlc fetched this very file."""
    return _read_receipt(path).partition("\n")[0] == _size_and_time(path)


def _link_to_a_neighbours(target: Path, source: Source) -> None:
    """Use what another data set's folder of downloads has from this address, without taking its space twice."""
    neighbours = filter(Path.is_file, target.parent.parent.glob(f"*-downloads/{glob.escape(target.name)}"))
    copies = [path for path in neighbours if _read_receipt(path) == _receipt_text(path, source)]
    if not copies:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    # Where the file system has no links, the file is fetched as usual.
    with suppress(OSError):
        os.link(max(copies, key=os.path.getmtime), target)
        _receipt(target).write_text(_receipt_text(target, source), encoding="utf-8")


def _newer(path: Path) -> Path:
    return path.with_name(f"newer-{path.name}")


def _read_receipt(path: Path) -> str:
    return _receipt(path).read_text(encoding="utf-8", errors="replace") if _receipt(path).exists() else ""


def _receipt_text(path: Path, source: Source) -> str:
    return f"{_size_and_time(path)}\n{source.address}"


def _receipt(path: Path) -> Path:
    return path.with_name(f".{path.name}.downloaded")


def _size_and_time(path: Path) -> str:
    return f"{path.stat().st_size} {path.stat().st_mtime_ns}"


def download(source: Source, folder: Path) -> Path:
    """The whole reply, whatever it holds, in a file that ends in `.part`."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / (source.filename + ".part")
    stamp = folder / (source.filename + ".part.version")
    pause = folder / (source.filename + ".wait")
    if pause.exists() and (seconds := float(pause.read_text() or 0) - time.time()) > 0:
        raise DataError(f"the server asked for no more requests for now; wait {seconds / 60:.0f} more minutes")
    pause.unlink(missing_ok=True)
    failures = furthest = 0
    while True:
        try:
            _download(source, partial, stamp, pause)
            stamp.unlink(missing_ok=True)
            return partial
        except _PassingFault as fault:
            size = partial.stat().st_size if partial.exists() else 0
            # A connection that keeps dropping but keeps delivering will get there.
            failures = 1 if size > furthest else failures + 1
            furthest = max(size, furthest)
            if failures == ATTEMPTS:
                raise DataError(f"{fault}, {ATTEMPTS} times in a row") from fault
            if fault.pause > _LONGEST_PAUSE_SECONDS or pause.exists():
                seconds = max(fault.pause, float(pause.read_text()) - time.time() if pause.exists() else 0)
                raise DataError(f"{fault}, and asked for a pause; try again in {seconds / 60:.0f} minutes") from fault
            time.sleep(max(fault.pause, FIRST_PAUSE_SECONDS * 2 ** (failures - 1)))


def has_changed(source: Source, path: Path) -> bool:
    """Whether the server now has a file of another length. Only the headers are read."""
    with suppress(DataError, _PassingFault), _reply(source, {}) as reply:
        length = reply.headers.get("Content-Length", "")
        return reply.status_code == 200 and length.isdigit() and int(length) != path.stat().st_size
    return False


def _fault(path: Path, source: Source) -> str:
    if source.sha256 and (found := sha256(path)) != source.sha256:
        return f"a file with the wrong hash (SHA-256 {found[:12]}…, where {source.sha256[:12]}… is pinned)"
    return not_data(path, source.filename if source.is_remote else path.name)


@contextmanager
def _reply(source: Source, headers: dict[str, str]) -> Iterator[requests.Response]:
    try:
        with requests.get(source.address, headers=_HEADERS | headers, stream=True, timeout=60) as reply:
            yield reply
    except (
        requests.ConnectionError,
        requests.Timeout,
        requests.exceptions.ChunkedEncodingError,
        requests.exceptions.ContentDecodingError,
    ) as error:
        if isinstance(error, requests.exceptions.SSLError) and "certificate" in str(error).lower():
            raise DataError("its certificate cannot be verified; behind a proxy, set REQUESTS_CA_BUNDLE") from error
        raise _PassingFault("the connection failed or was cut") from error
    except requests.RequestException as error:
        raise DataError(str(error)) from error


def _download(source: Source, partial: Path, stamp: Path, pause: Path) -> None:
    # Resume only if the server can confirm that the file is still the same one, or its hash will.
    version = stamp.read_text() if stamp.exists() else ""
    done = partial.stat().st_size if partial.exists() and (version or source.sha256) else 0
    with _reply(
        source, {"Range": f"bytes={done}-"} | ({"If-Range": version} if version else {}) if done else {}
    ) as reply:
        # An encoded reply's ranges count encoded bytes, but the file holds them decoded.
        resumed = reply.status_code == 206
        encoded = reply.headers.get("Content-Encoding", "identity") != "identity"
        if reply.status_code == 416 or (resumed and (encoded or not _continues(reply, done))):
            partial.unlink(missing_ok=True)
            raise _PassingFault("the server could not resume")
        _check_status(source, reply, pause)
        if not resumed:
            done = 0
        length = reply.headers.get("Content-Length", "")
        total = done + int(length) if length.isdigit() and not encoded else None
        with partial.open("ab" if resumed else "wb") as stream:
            if not resumed:
                tag = reply.headers.get("ETag", "W/")
                # A weak tag does not promise the same bytes.
                stamp.write_text(
                    "" if encoded else reply.headers.get("Last-Modified", "") if tag.startswith("W/") else tag
                )
            with progress(None, source.filename, total=total, initial=done, unit="B", unit_scale=True) as bar:
                for chunk in reply.iter_content(2**14):
                    bar.update(stream.write(chunk))
        has_length = length.isdigit() or "chunked" in reply.headers.get("Transfer-Encoding", "") or bool(source.sha256)
    is_short = total is not None and partial.stat().st_size < total
    if is_short or (not not_data(partial, source.filename) and is_cut_off(partial, source.filename, has_length)):
        raise _PassingFault("the file was cut off")


def _continues(reply: requests.Response, done: int) -> bool:
    """Whether a partial reply is the whole of the rest."""
    span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("Content-Range", ""))
    return span is not None and int(span[1]) == done and int(span[2]) + 1 == int(span[3])


def _check_status(source: Source, reply: requests.Response, pause: Path) -> None:
    status = reply.status_code
    asked = _seconds(reply.headers.get("Retry-After", ""))
    cause = f"the server answered {status} {reply.reason}"
    if not source.retry_when_limited and (status == 429 or reply.headers.get("x-ratelimit-remaining") == "0"):
        # Kept on disk, so that running the command again does not ask too soon either.
        if seconds := max(asked, _seconds(reply.headers.get("x-ratelimit-reset", ""))):
            pause.write_text(str(time.time() + seconds))
        if status not in (200, 206):
            wait = f"{seconds / 60:.0f} minutes" if seconds else "ten minutes or more"
            raise Refused(f"{cause}; wait {wait}, as it blocks clients that keep asking", status)
    if status in _PASSING:
        raise _PassingFault(cause, asked)
    if status not in (200, 206):
        raise Refused(cause, status, next(reply.iter_content(2000), b"").decode("utf-8", "replace"))


def _seconds(header: str) -> float:
    """From now until the time in a header: a number of seconds, a Unix time or a date."""
    if re.fullmatch(r"\d+(\.\d+)?", header.strip()):
        seconds = float(header)
        return max(seconds - time.time(), 0) if seconds > 1e9 else seconds
    for parse in (parsedate_to_datetime, datetime.fromisoformat):
        with suppress(ValueError):
            moment = parse(header)
            return max(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time(), 0)
    return 0
