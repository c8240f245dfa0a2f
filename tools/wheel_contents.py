"""An installed wlc builds the book, so the wheel carries the book's sources. Hatch calls this as it builds one."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PARTS = (
    "_config.yml",
    "_toc.yml",
    "notebooks",
    "data/authors-code",
    "data/published",
    "data/results",
    "data/simulated",
)


class BookSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        # The book's code is in the wheel already, as a package.
        pages = [f"book/{path.name}" for path in Path(self.root, "book").iterdir() if path.name != "wlc_book"]
        build_data["force_include"] |= {part: f"wlc_compendium/{part}" for part in (*PARTS, *pages)}
