"""Writing into a folder that is the user's too. Only a file that is still as wlc wrote it is replaced or deleted."""

import json
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wlc.base.errors import DataError, listing
from wlc.base.files import atomic, sha256


@dataclass(frozen=True)
class Output:
    """The files of one book, run or data set in `folder`. A hidden record, named after it, holds their hashes.

    Releases up to 0.3 kept no record. `earlier` names the files that one of them appears to have written. As they may
    have been edited since, they are moved to a hidden folder where they would otherwise be replaced or deleted.
    """

    folder: Path
    name: str
    earlier: Iterable[str] = ()

    @property
    def record(self) -> Path:
        return self.folder / f".wlc-{self.name}.json"

    def check(self, names: Iterable[str]) -> None:
        """Refuse to write these files if any of them is the user's."""
        hashes = read_object(self.record)
        earlier = self._unrecorded()
        taken = [
            name
            for name in names
            if _is_taken(self.folder / name) and name not in earlier and not self._is_ours(name, hashes)
        ]
        if taken:
            raise DataError(
                f"{self.folder}: wlc will not replace {listing(taken)}, which it did not write, or which changed "
                "since. Move what you want to keep and delete the rest, or choose another folder."
            )

    def check_folder(self) -> None:
        """Before long work that fills the folder, refuse one that has another use, or whose files were edited."""
        has_files = self.folder.exists() and any(not path.name.startswith(".") for path in self.folder.iterdir())
        if has_files and not read_object(self.record) and not self._unrecorded():
            raise DataError(f"{self.folder}: this folder holds other files than wlc's; choose another")
        self.check(read_object(self.record))

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield an empty folder to fill. If the block succeeds, its files take the place of the last ones."""
        # A failure leaves no empty folder to be taken for a result.
        nearest = next(place for place in (self.folder, *self.folder.parents) if place.exists())
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".draft-") as draft:
            yield Path(draft)
            self._publish(Path(draft))

    def _publish(self, draft: Path) -> None:
        new = {path.relative_to(draft).as_posix(): [sha256(path)] for path in draft.rglob("*") if path.is_file()}
        self.check(new)
        old = read_object(self.record)
        self._set_aside([name for name in self._unrecorded() if (self.folder / name).is_file()])
        # Until the last file is in place both versions are wlc's, so an interruption does not block the next run.
        self._keep({name: [*old.get(name, ()), *new.get(name, ())] for name in old | new})
        for name in new:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(self.folder / name)
        for name in old.keys() - new.keys():
            if self._is_ours(name, old):
                (self.folder / name).unlink()
        self._keep(new)

    def _is_ours(self, name: str, hashes: dict[str, list[str]]) -> bool:
        path = self.folder / name
        is_inside = path.resolve() == self.folder.resolve() / name
        return name in hashes and is_inside and path.is_file() and sha256(path) in hashes[name]

    def _unrecorded(self) -> set[str]:
        return set() if read_object(self.record) else set(self.earlier)

    def _set_aside(self, names: list[str]) -> None:
        kept = self.folder / f".wlc-earlier-{uuid.uuid4().hex[:8]}"
        for name in names:
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(self.folder / name, kept / name)
        if names:
            print(f"The files of an earlier release are now in {kept}, which you may delete.", file=sys.stderr)

    def _keep(self, hashes: dict[str, list[str]]) -> None:
        with atomic(self.record) as draft:
            draft.write_text(json.dumps(hashes, sort_keys=True))


def read_object(path: Path) -> dict[str, Any]:
    """Read the JSON object in a file. A file that is missing, or holds anything else, gives an empty one."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists() or any(parent.is_file() for parent in path.parents)
