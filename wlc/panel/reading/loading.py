"""`wlc.load` and `wlc.check`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from wlc.base.cache import cacheable
from wlc.base.errors import DataError, quietly
from wlc.base.notes import Kind, as_notes
from wlc.panel import crisis
from wlc.panel.ledger import ledger_lines
from wlc.panel.panel import Panel, Summary
from wlc.panel.reading import checks
from wlc.panel.reading.advice import with_advice
from wlc.panel.reading.files import Data, is_one_table, open_data
from wlc.panel.reading.steps import Reading, Years, check_years

__all__ = ["Years", "check", "check_years", "load", "report"]

_FEWEST_WEEKS = 9


@cacheable
def load(
    data: Data = "simulated",
    sex: Literal["female", "male", "total"] | str | None = None,
    years: Years = None,
    *,
    columns: Mapping[str, Any] | None = None,
    weeks: Literal["iso", "mmwr"] | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    keep_incomplete: bool | None = None,
    missing: object = None,
    sum_repeats: bool | None = None,
    sheet: str | Mapping[str, str] | None = None,
    header: int | Mapping[str, int] | None = None,
    across: str | Mapping[str, str] | None = None,
    values: Mapping[str, Mapping[Any, Any]] | None = None,
) -> Panel:
    """Read a data set into a weekly panel.

    Parameters
    ----------
    data : dict, path, DataFrame or str
        DataFrames or paths by name: ``"deaths"``, and optionally ``"population"``, ``"regions"``, ``"reports"``,
        ``"temperature"``, ``"ili"`` and other drivers. It may also be a folder of such files, ``"simulated"``, the name
        of a folder under ``$WLC_DATA``, or one table that holds the deaths and their drivers. The regions may be a
        GeoDataFrame, GeoJSON, a shapefile, a GeoPackage or GeoParquet.
    sex : {"female", "male", "total"}, optional
        The default is the first of these that the deaths have.
    years : (int, int) or "ordinary", optional
        The first and the last ISO year, either of which may be None. ``"ordinary"`` stops at 2019, as the paper does,
        if that leaves five years.
    columns : dict, optional
        Your titles, mapped to wlc's names. None drops a column. A table's name may hold a mapping of its own.
    weeks : {"iso", "mmwr"}, optional
        How the weeks are numbered. MMWR weeks are the American ones, from Sunday to Saturday.
    encoding : str, optional
        The code page of files that are not Unicode, such as ``"cp1250"``.
    timezone : str, optional
        The zone, such as ``"Europe/Zurich"``, whose days the timestamps are turned into if they state an offset or UTC.
    keep_incomplete : bool, optional
        Keep last weeks that look unfinished, and weeks that are filled with zeros.
    missing : str, number or list, optional
        Your codes for a missing value, such as ``-99``.
    sum_repeats : bool, optional
        Add up rows for the same cell, such as those of several causes of death. Where one of them is their
        total, it alone is used.
    sheet : str or dict, optional
        The workbook's sheet that holds the deaths. A dict gives one by the name of each table, or the outlines' layer.
    header : int or dict, optional
        The row that names the deaths' columns, counted from 1 as a spreadsheet does. A dict gives one by table.
    across : {"region", "age", "sex", "week", "year", "date"} or dict, optional
        What the titles of the columns of numbers are, if the values run across the header. A dict says so by table.
    values : dict, optional
        By column, what its codes mean, as in ``{"sex": {"C11-2": "female"}}``. None leaves a code's rows out. A table's
        name may hold a mapping of its own.

    Returns
    -------
    Panel
        The data. Its `ledger` says what was used and what was left out.

    Raises
    ------
    DataError
        One error lists the problems of all the tables, each with its file, row and cause. If options would
        mend them, it ends with the call that works.

    Notes
    -----
    A folder's ``about.json`` may hold any of the options from `columns` on.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", sex="female", years=(1990, 2019))
    >>> dict(panel.deaths.sizes)
    {'region': 12, 'time': 1565, 'age': 10}
    """
    options = {
        "columns": columns,
        "weeks": weeks,
        "encoding": encoding,
        "timezone": timezone,
        "keep_incomplete": keep_incomplete,
        "missing": missing,
        "sum_repeats": sum_repeats,
        "sheet": sheet,
        "header": header,
        "across": across,
        "values": values,
    }
    try:
        return Reading(data, sex, years, options).panel()
    except DataError as problem:
        raise _advised(problem, data, {"sex": sex, "years": years, **options}) from None


def _advised(problem: DataError, data: Data, arguments: dict[str, Any]) -> DataError:
    def attempt(arguments: dict[str, Any]) -> str:
        panel = Reading(data, arguments.get("sex"), arguments.get("years"), arguments).panel()
        n_regions, _, n_ages = panel.deaths.shape
        warning = "; with a warning" * any(note.kind is Kind.SUSPECT_DATA for note in as_notes(panel.notes))
        return f"{float(panel.deaths.sum()):,.0f} deaths; regions: {n_regions}; ages: {n_ages}; {panel.period}{warning}"

    written = "data"
    if isinstance(data, str | Path):
        written = repr(str(data))
    elif isinstance(data, Mapping) and all(isinstance(each, str | Path) for each in data.values()):
        written = repr({name: str(each) for name, each in data.items()})
    return with_advice(problem, f"wlc.load({written}", arguments, attempt, is_one_table(data))


def _files_read(arguments: Mapping[str, Any]) -> list[Any]:
    notes: list[str] = []
    with quietly():
        return [open_data(arguments["data"], arguments, notes).content(), notes]


load.files_read = _files_read  # type: ignore[attr-defined]


def check(data: Data, sex: str | None = None, years: Years = None, **options: Any) -> Summary:
    """Say what a data set holds, what deserves a look, and every problem, without raising.

    Parameters
    ----------
    data : dict, path, DataFrame or str
        The data set, as for `load`.
    sex : {"female", "male", "total"}, optional
        Check only this sex. The default is each in turn.
    years : (int, int), optional
        Check only these years.
    **options
        Any other option of `load`.

    Returns
    -------
    str
        What ``wlc check`` prints: each panel, its crises, its ledger and its problems.

    Examples
    --------
    >>> import wlc
    >>> text = wlc.check("simulated", years=(2015, 2019))
    """
    lines, problem = report(data, sex, years, **options)
    return Summary("\n".join([*lines, *([f"Problems:\n{problem}"] if problem else [])]))


def report(data: Data, sex: str | None, years: Years, **options: Any) -> tuple[list[str], str]:
    """The lines of `check`, and its problems. It also refuses a panel that is too short for the paper's lags."""
    lines: list[str] = []
    waiting = [sex]
    reading = None
    try:
        for each in waiting:
            with quietly():
                panel = (reading := Reading(data, each, years, options)).panel()
            lines += [repr(panel), *(f"  look     {line}" for line in checks.survey(panel))]
            if spells := crisis.chosen_spells(panel, "find"):
                lines.append(f"  crises   {crisis.in_words(panel, spells)}; a fit leaves them out")
            lines += [f"  ledger   {line}" for line in ledger_lines(panel.entries)]
            waiting += [other for other in reading.tables["deaths"].sexes if each is None and other != panel.sex]
            for name, driver in panel.drivers.items():
                if (n_weeks := int(driver.sel(time=panel.time).count("time").min())) < _FEWEST_WEEKS:
                    reading.tables[name].sheet.fail(
                        f"too few weeks for the lags: {n_weeks} have both deaths and {name}"
                    )
    except DataError as problem:
        if reading:
            lines += [
                *(f"Read {table}" for table in reading.tables.values()),
                *(f"  note     {note}" for note in reading.notes),
            ]
        return lines, str(_advised(problem, data, {"sex": sex, "years": years, **options}))
    return lines, ""
