"""Downloads that resume, retry passing faults, and never leave half a file under the final name."""

import re
import time
from pathlib import Path

import requests

from wlc.base.errors import DataError
from wlc.base.workers import progress
from wlc.sources.catalogue import Source

ATTEMPTS = 6
FIRST_PAUSE_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 120
_PASSING = {408, 429, 500, 502, 503, 504}


class _PassingFault(Exception):
    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


def local_path(source: Source, folder: Path) -> Path:
    return folder / source.filename if source.is_remote else Path(source.address)


def obtain(source: Source, folder: Path) -> Path:
    """The source's file. One that is already in `folder`, downloaded or put there by hand, is used as it is."""
    target = local_path(source, folder)
    if not source.is_remote and not target.is_file():
        raise DataError(f"{target}: no such file")
    if target.exists():
        if _is_web_page(target):
            raise DataError(f"{target}: this is a web page or is empty, not data; replace it with the file itself")
        return target
    folder.mkdir(parents=True, exist_ok=True)
    partial, stamp = (target.with_name(target.name + suffix) for suffix in (".part", ".part.version"))
    try:
        _download_patiently(source, partial, stamp)
        if _is_web_page(partial):
            partial.unlink()
            raise DataError("it sent a web page, or nothing, in place of data")
    except DataError as error:
        raise DataError(
            f"Could not download {source.address}: {error}.\n"
            f"Fetch the file by hand ({source.licence}), save it as {target}, and run the command again."
        ) from error
    stamp.unlink(missing_ok=True)
    return partial.replace(target)


def _download_patiently(source: Source, partial: Path, stamp: Path) -> None:
    failures = furthest = 0
    while True:
        try:
            return _download(source, partial, stamp)
        except _PassingFault as fault:
            size = partial.stat().st_size if partial.exists() else 0
            # A connection that keeps dropping but keeps delivering will get there.
            failures, furthest = 1 if size > furthest else failures + 1, max(size, furthest)
            if failures == ATTEMPTS:
                raise DataError(f"{fault}, {ATTEMPTS} times in a row") from fault
            time.sleep(min(max(fault.pause, FIRST_PAUSE_SECONDS * 2 ** (failures - 1)), _LONGEST_PAUSE_SECONDS))


def _download(source: Source, partial: Path, stamp: Path) -> None:
    headers = {"Accept-Encoding": "identity", "User-Agent": "wlc"}
    # Resume only if the server can confirm that the file is still the same one.
    done = partial.stat().st_size if partial.exists() and stamp.exists() and stamp.read_text() else 0
    if done:
        headers |= {"Range": f"bytes={done}-", "If-Range": stamp.read_text()}
    try:
        with requests.get(source.address, headers=headers, stream=True, timeout=60) as reply:
            resumed = reply.status_code == 206
            if reply.status_code == 416 or (resumed and not _continues(reply, done)):
                partial.unlink(missing_ok=True)
                raise _PassingFault("the server could not resume")
            _check_status(source, reply)
            done *= resumed
            with partial.open("ab" if resumed else "wb") as stream:
                if not resumed:
                    stamp.write_text(reply.headers.get("ETag") or reply.headers.get("Last-Modified") or "")
                length = reply.headers.get("Content-Length", "")
                total = done + int(length) if length.isdigit() else None
                with progress(None, source.filename, total=total, initial=done, unit="B", unit_scale=True) as bar:
                    for chunk in reply.iter_content(2**14):
                        bar.update(stream.write(chunk))
    except (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError) as error:
        raise _PassingFault("the connection failed or was cut") from error
    except requests.RequestException as error:
        raise DataError(str(error)) from error


def _continues(reply: requests.Response, done: int) -> bool:
    """Whether a partial reply is the whole of the rest."""
    span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("Content-Range", ""))
    return span is not None and int(span[1]) == done and int(span[2]) + 1 == int(span[3])


def _check_status(source: Source, reply: requests.Response) -> None:
    cause = f"the server answered {reply.status_code} {reply.reason}"
    if reply.status_code == 429 and not source.retry_when_limited:
        raise DataError(f"{cause}; wait ten minutes or more, as it blocks clients that keep asking")
    if reply.status_code in _PASSING:
        pause = reply.headers.get("Retry-After", "")
        raise _PassingFault(cause, int(pause) if pause.isdigit() else 0)
    if reply.status_code not in (200, 206):
        raise DataError(cause)


def _is_web_page(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(512).lstrip(b"\xef\xbb\xbf \t\r\n")
    return not start or start.startswith(b"<")
