"""Which row of a file names its columns, and which mark parts them."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

from wlc.panel.labels import plain

USUAL_TITLE_ROWS = 50
MOST_TITLE_ROWS = 500
# How well a row of column names matches the table that is sought; zero if not at all.
Match = Callable[[list[str]], int]
_NUMBER = re.compile(r"-?[\d\s.,:/-]*\d")


class Header(NamedTuple):
    """Of two rows, the greater is the likelier header."""

    n_known: int
    is_over_numbers: bool
    width: int


def column_name(title: str) -> str:
    """A header without case, spaces or a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]", "", plain(title)).strip(" \"'\ufeff"))


def full_name(title: str) -> str:
    """Name a column with what its brackets hold, to tell it from another."""
    return column_name(re.sub(r"[()\[\]]", " ", title))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def best_header(rows: list[list[str]], match: Match) -> tuple[Header, int]:
    """Give the row that names the most known columns, and its place."""
    numbers = [[is_number(cell) for cell in row] for row in rows]
    found = []
    for k, row in enumerate(rows):
        names = [column_name(cell) for cell in row if cell.strip()]
        n_known = match(names)
        # A value such as N, for north, may be a name of a column too. But it comes again, or among rows like its own.
        if n_known and any(numbers[k]):
            known = [j for j, cell in enumerate(row) if match([column_name(cell)])]
            comes_again = any(other != row and all(other[j : j + 1] == [row[j]] for j in known) for other in rows)
            n_known *= not (comes_again or numbers[max(k - 1, 0) : k] == [numbers[k]] == numbers[k + 1 : k + 2])
        is_over_numbers = any(any(below) and len(below) >= len(names) > 1 for below in numbers[k + 1 : k + 3])
        found.append(Header(n_known, is_over_numbers, len(names)))
    best = max(found, default=Header(0, False, 0))
    return best, found.index(best) if found else 0


def split(lines: list[str], mark: str) -> list[list[str]]:
    return [
        next(csv.reader([line.strip(" ") if mark == " " else line], delimiter=mark, skipinitialspace=True), [])
        for line in lines
    ]


def find_header(lines: list[str], match: Match) -> tuple[int, str]:
    """Give the header's place among some lines of text, and the delimiter."""
    marks = [mark for mark in ",;\t|" if any(mark in line for line in lines)] or [","]
    for top in (lines[:USUAL_TITLE_ROWS], lines):
        found = {mark: best_header(split(top, mark), match) for mark in marks}
        delimiter = max(found, key=lambda mark: found[mark][0])
        header, place = found[delimiter]
        if header.n_known > 1:
            return place, delimiter
    # Any sentence splits at its spaces, so they are the last resort.
    if not header.n_known or header.width < 2:
        spaced, spaced_place = best_header(split(lines, " "), match)
        if spaced.n_known > 1 or (header.width < 2 and len(lines) == 1):
            return spaced_place, " "
    return place, delimiter
