"""The calls that would answer a refusal. wlc guesses only here, and tries each guess before it shows it."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wlc.base.errors import DataError, quietly
from wlc.panel import labels
from wlc.panel.reading import calendar, layouts, values
from wlc.panel.reading.files import OF_ONE_FILE
from wlc.panel.reading.refusals import Remedy, Unclear
from wlc.panel.reading.sheets import HeaderNotFound, Sheet

# Each trial reads the tables again.
_MOST_TRIALS = 12
_MOST_CALLS = 4
# More columns of numbers than this are more likely regions than measures of different things.
_MOST_RIVALS = 8
Arguments = dict[str, Any]


def with_advice(
    problem: DataError, call: str, given: Arguments, attempt: Callable[[Arguments], str], is_one_table: bool = True
) -> DataError:
    """End a refusal with the calls that work. `call` is their start, and `attempt` runs one and says what it gives."""
    working: list[str] = []
    unfinished: list[str] = []
    tried = [given := {name: value for name, value in given.items() if value is not None}]

    def written(arguments: Arguments) -> str:
        text = ", ".join([call, *(f"{name}={value!r}" for name, value in arguments.items())])
        return "  " + re.sub(r"(?<=: |\w=)Ellipsis", "...", text) + ")"

    def follow(problem: DataError, so_far: Arguments) -> None:
        for remedy in _remedies(problem):
            arguments = _merged(so_far, remedy if is_one_table else _for_table(remedy, getattr(problem, "table", "")))
            if arguments in tried or len(tried) > _MOST_TRIALS or len(working) == _MOST_CALLS:
                continue
            tried.append(arguments)
            if _has_blank(remedy):
                unfinished.append(written(arguments))
                continue
            try:
                with quietly():
                    working.append(f"{written(arguments)}  # {attempt(arguments)}")
            except DataError as another:
                follow(another, arguments)

    follow(problem, given)
    lines = [str(problem)]
    if working:
        lines += [
            "This call works:" if len(working) == 1 else "These calls work; choose the one that is true:",
            *working,
        ]
    if unfinished and not (working and len(unfinished) > 1):
        lines += ["Or put" if working else "Put", unfinished[0]]
        lines[-2] += " your own answer in the place of each ... here:"
    return DataError("\n".join(lines))


def _has_blank(given: object) -> bool:
    return any(map(_has_blank, given.values())) if isinstance(given, Mapping) else given is ...


def _for_table(remedy: Remedy, table: str) -> Remedy:
    by_table = (*OF_ONE_FILE, "columns", "values") if table else ()
    return {name: {table: value} if name in by_table else value for name, value in remedy.items()}


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> Arguments:
    merged = dict(old)
    for name, value in new.items():
        are_mappings = isinstance(value, Mapping) and isinstance(old.get(name), Mapping)
        merged[name] = _merged(old[name], value) if are_mappings else value
    return merged


def _remedies(problem: DataError) -> list[Remedy]:
    if isinstance(problem, HeaderNotFound) and problem.sheet is not None:
        return list(_namings(problem.sheet, problem.column))
    return problem.remedies if isinstance(problem, Unclear) else []


def _namings(sheet: Sheet, lacking: str) -> Iterator[Remedy]:
    """Name the columns by what they hold, and offer each column of numbers as the one that is `lacking`."""
    if sheet.across:
        return
    named: dict[str, str] = {}
    numbers = layouts.value_columns(sheet, lacking)
    weeks_across = [name for name in numbers if re.fullmatch(calendar.WEEK, name.replace("_", " "))]
    for name in sheet.cells.columns.difference([*layouts.KEYS, sheet.table, "deaths", *weeks_across], sort=False):
        meaning = _meaning(sheet, name)
        if (
            meaning == "date"
            and sheet.table in ("lives", "reports")
            and (sheet.table == "lives" or lacking == "reported")
        ):
            meaning = "date_of_birth" if sheet.table == "lives" else "reported"
        if meaning and meaning not in sheet and meaning not in named.values():
            named[name] = meaning
    keys: dict[str, str | None] = {sheet.title(name): meaning for name, meaning in named.items()}
    only_keys = {"columns": keys} if keys else {}
    numbers = [name for name in numbers if name not in named]
    numbers += [name for name in sheet.cells if sheet.table == "regions" and name not in numbers]
    if lacking in (*layouts.KEYS, "reported"):
        yield from [only_keys] if keys else []
        if lacking in ("age", "region") and sheet.table in ("lives", "regions"):
            yield from ({"columns": keys | {sheet.title(name): lacking}} for name in numbers)
    elif len(weeks_across) >= 52:
        yield {**only_keys, "across": "week"}
    else:
        are_ages = sum(bool(re.search(r"\d\D+\d|\d\+", name)) for name in numbers) > len(numbers) / 2
        wide: list[Remedy] = [{**only_keys, "across": "age" if are_ages else "region"}] if len(numbers) > 1 else []
        if wide and (are_ages or any(labels.is_total(name) for name in numbers)):
            yield from wide
            return
        one_of_them: list[Remedy] = [
            {"columns": keys | {sheet.title(other): lacking if other == name else None for other in numbers}}
            for name in (numbers if len(numbers) <= _MOST_RIVALS else ())
        ]
        yield from [*wide, *one_of_them] if len(numbers) > 2 else [*one_of_them, *wide]


def _meaning(sheet: Sheet, name: str) -> str | None:
    texts = [labels.plain(text) for text in sheet.cells[name].unique()[:400] if text]

    def mostly(is_so: Callable[[str], object]) -> bool:
        return sum(bool(is_so(text)) for text in texts) > 0.7 * len(texts)

    if mostly(
        lambda text: re.match(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d|(19|20)\d\d[01]\d[0-3]\d$", text)
    ):
        return "date"
    if mostly(lambda text: re.fullmatch(r"(19|20)\d\d(\.0)?", text)):
        years = values.rough_numbers(sheet, name).dropna().unique()
        return "year" if years.max() - years.min() < len(years) + 2 else None
    if mostly(lambda text: re.fullmatch(calendar.WEEK, text)):
        numbers = {int(found[2]) for text in texts if (found := re.fullmatch(calendar.WEEK, text))}
        if mostly(lambda text: re.match(r"(19|20)\d\d\D*\d", text)):
            # Years that never pass their twelfth part are in months, quarters or halves.
            are_months = max(numbers) <= 12 and len({text[:4] for text in texts}) > 1 and "w" not in texts[0]
            return "date" if are_months else "week"
        if numbers >= set(range(1, 53)) and len(numbers) < 56:
            return "week"
    if mostly(lambda text: labels.sex(text) and not text.isdigit()) and not mostly(labels.is_total):
        return "sex"
    return "age" if mostly(lambda text: labels.age(text) and not re.fullmatch(r"[\d.]+", text)) else None
