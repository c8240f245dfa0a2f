"""Weekly deaths, exposures and drivers by region and age."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from wlc.base.errors import DataError, check_choice, choose, listing
from wlc.base.notes import Kind, Note, as_notes, caution
from wlc.panel import weeks
from wlc.panel.ledger import Entry, ledger_table
from wlc.panel.origin import Origin
from wlc.panel.periods import within
from wlc.panel.regions import Regions


class Summary(str):
    """Text that a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """A data set for one sex, as `load` returns it.

    Attributes
    ----------
    deaths : xarray.DataArray
        The deaths by region, time and age. A missing count is NaN. `time` is the Monday of each ISO week, and has the
        coordinates `year` and `week`.
    exposure : xarray.DataArray
        The person-years of the same cells, or ones if there is no population.
    drivers : dict of xarray.DataArray
        Each driver by region and time. They begin a year before the deaths, for the sake of the lags.
    regions : Regions
        The regions' codes, names, neighbours and outlines.
    sex : str
        ``"female"``, ``"male"`` or ``"total"``.
    notes : tuple of str
        What was missing, interpolated or left out.
    reports : pandas.DataFrame or None
        The office's past editions, if the data set has them. `monitor` uses them.
    daily_temperature : xarray.DataArray or None
        The temperatures by region, time and day of the week, if they were given by day.

    Examples
    --------
    >>> import wlc
    >>> oldest = wlc.load("simulated").select(years=(2010, 2019), ages=["90-94", "95+"])
    >>> oldest.period
    '2010-W01 to 2019-W52'
    """

    deaths: xr.DataArray
    exposure: xr.DataArray
    drivers: dict[str, xr.DataArray]
    regions: Regions
    origin: Origin
    sex: str
    temperature_measures: dict[str, xr.DataArray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    has_population: bool = True
    entries: tuple[Entry, ...] = ()
    reports: pd.DataFrame | None = None
    week_system: str | None = None
    daily_temperature: xr.DataArray | None = None

    @property
    def ledger(self) -> pd.DataFrame:
        """By table, the columns and deaths that came in, those used, and those left out with the reason.

        The deaths that came in are those used plus those left out. A fit saved before version 0.3 has no entries.
        """
        return ledger_table(self.entries, float(self.deaths.sum()))

    @property
    def time(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.deaths["time"].values)

    @property
    def ages(self) -> list[str]:
        return self.deaths["age"].values.tolist()

    @property
    def years(self) -> tuple[int, int]:
        """The first and the last ISO year."""
        return int(self.deaths["year"][0]), int(self.deaths["year"][-1])

    @property
    def laplacian(self) -> np.ndarray:
        return self.regions.laplacian

    @property
    def fingerprint(self) -> str:
        """A hash of the content."""
        series = self.drivers | self.temperature_measures
        described = (
            self._regions_hash,
            self.origin,
            self.sex,
            self.ages,
            self.notes,
            self.has_population,
            list(series),
            # As JSON, so that a panel that was saved has the same hash.
            json.dumps(self.entries, default=np.generic.item),
            self.week_system,
            None if self.reports is None else int(pd.util.hash_pandas_object(self.reports, index=False).sum()),
        )
        digest = hashlib.sha256(repr(described).encode())
        days = [] if self.daily_temperature is None else [self.daily_temperature]
        for array in (self.deaths, self.exposure, *self.drivers.values(), *self.temperature_measures.values(), *days):
            digest.update(np.ascontiguousarray(array.values, dtype=float).data)
            digest.update(array["time"].values[:1].tobytes())
        return digest.hexdigest()

    @cached_property
    def temperature_days(self) -> xr.DataArray | None:
        """The days of each week of the driver temperature, or None if the panel has no daily temperatures.

        A week is NaN unless its days average to the driver, so days never outlive a change to the weekly series.
        """
        if self.daily_temperature is None or "temperature" not in self.drivers:
            return None
        weekly = self.drivers["temperature"].transpose("region", "time")
        regions = weekly["region"].values.tolist()
        days = self.daily_temperature.reindex(region=regions, time=weekly["time"].values).values
        agrees = np.isclose(days.mean(axis=-1), weekly.values)
        return series_array(np.where(agrees[..., None], days, np.nan), regions, weekly["time"].values)

    @cached_property
    def _regions_hash(self) -> str:
        return hashlib.sha256(repr(self.regions).encode()).hexdigest()

    def select(
        self,
        years: weeks.Period | Sequence[int] | None = None,
        regions: Sequence[str] | None = None,
        ages: Sequence[str] | None = None,
    ) -> "Panel":
        """Keep some years, regions and ages. The drivers keep their past.

        Parameters
        ----------
        years : int, str or pair, optional
            The first and the last ISO year, or any other period. None is an open end.
        regions : list of str, optional
            The regions' codes.
        ages : list of str, optional
            The age groups.

        Returns
        -------
        Panel
            That part of the panel.
        """
        regions = choose("region", regions, self.regions.codes)
        ages = choose("age group", ages, self.ages)
        time, notes = self._weeks_in(years)
        codes = [code for code in self.regions.codes if code in regions]
        cells = {"region": codes, "time": time.values, "age": [age for age in self.ages if age in ages]}

        return replace(
            self._with_series_at(region=codes, time=slice(None, time[-1])),
            deaths=self.deaths.sel(cells),
            exposure=self.exposure.sel(cells),
            regions=self.regions.only(codes),
            notes=notes,
        )

    def _with_series_at(self, **place: Any) -> "Panel":
        return replace(
            self,
            drivers={name: each.sel(place) for name, each in self.drivers.items()},
            temperature_measures={name: each.sel(place) for name, each in self.temperature_measures.items()},
            daily_temperature=None if self.daily_temperature is None else self.daily_temperature.sel(place),
        )

    def until(self, end: int | str) -> "Panel":
        """Keep the weeks up to some point, to fit or to monitor as of then.

        Parameters
        ----------
        end : int or str
            An ISO year, or a week such as ``"2014-W30"``.

        Returns
        -------
        Panel
            The deaths and the drivers up to the end of it.
        """
        time, notes = self._weeks_in((None, end))
        last = time[-1]
        return replace(
            self._with_series_at(time=slice(None, last)),
            notes=notes,
            deaths=self.deaths.sel(time=slice(None, last)),
            exposure=self.exposure.sel(time=slice(None, last)),
        )

    def _weeks_in(self, period: Any) -> tuple[pd.DatetimeIndex, tuple[Note, ...]]:
        """Give the weeks of a period, and the notes of a panel that is cut to it."""
        inside, _ = within(period, self.time, self.origin.name)
        notes = as_notes(self.notes)
        last = weeks.read_period(period)[1]
        if last is None:
            return self.time[inside], notes
        notes = tuple(note for note in notes if note.kind is not Kind.PART_PERIOD)
        if last > self.time[-1]:
            text = f"{self.origin.name} ends with {weeks.week_label(self.time[-1])}, before {weeks.week_label(last)}."
            # Asking for the year that is still running is the usual way to ask for all the data.
            is_running_year = last == weeks.mondays_in(self.years[1])[-1] and "W" not in str(period)
            notes += tuple(caution(Note(text, Kind.REMARK if is_running_year else Kind.PART_PERIOD)))
        return self.time[inside], as_notes(notes)

    def without(self, *periods: weeks.Period) -> "Panel":
        """Mark the deaths of some periods as missing.

        Parameters
        ----------
        *periods : int, str or pair
            Years, weeks such as ``"2003-W33"``, or ranges of either such as ``(2020, 2022)``.

        Returns
        -------
        Panel
            The panel without those deaths. To leave weeks out of a fit and keep their deaths, use `fit`'s ``crises=``.
        """
        dropped = np.zeros(len(self.time), dtype=bool)
        notes = list(self.notes)
        for period in periods:
            if period is None:
                raise DataError("Panel.without needs a period, such as 2020 or ('2020-W09', '2023-W03').")
            inside, note = within(period, self.time, self.origin.name)
            dropped |= inside
            notes.append(Note(note))
        deaths = self.deaths.where(xr.DataArray(~dropped, dims="time"))
        return replace(self, deaths=deaths, notes=as_notes([*notes, f"{dropped.sum()} weeks are left out on request."]))

    def with_temperature(self, measure: Literal["mean", "max", "min", "max_3day"] | str) -> "Panel":
        """Use another weekly measure of the daily temperatures.

        Parameters
        ----------
        measure : {"mean", "max", "min", "max_3day"}
            The week's mean, its warmest or coldest day, or its warmest three days in a row.

        Returns
        -------
        Panel
            The panel with that measure as its temperature.
        """
        check_choice("temperature measure", measure, self.temperature_measures)
        return replace(self, drivers=self.drivers | {"temperature": self.temperature_measures[measure]})

    def check_same_cells(self, other: "Panel") -> None:
        if not isinstance(other, Panel):
            raise DataError(f"The panel must be a Panel from wlc.load, not a {type(other).__name__}.")
        for ours, theirs in zip(*((each.regions.codes, each.ages, [each.sex]) for each in (self, other))):
            if list(ours) != list(theirs):
                raise DataError(
                    f"The panel must have the fit's regions, ages and sex: it has {listing(theirs)}, and the fit "
                    f"{listing(ours)}. For a part, pass the whole panel and choose from the result, or fit that part."
                )

    def need_population(self, what: str) -> None:
        if not self.has_population:
            raise DataError(f"{what} needs death rates, but {self.origin.name} has no table population. Add one.")

    @property
    def period(self) -> str:
        return f"{weeks.week_label(self.time[0])} to {weeks.week_label(self.time[-1])}"

    def __repr__(self) -> str:
        lines = [
            f"{self.origin}, {self.sex}",
            f"  regions  {len(self.regions.codes)}, with {int(np.trace(self.laplacian)) // 2} borders",
            f"  ages     {', '.join(self.ages)}",
            f"  weeks    {len(self.time):,}, {self.period}",
            f"  deaths   {float(self.deaths.sum()):,.0f} in {int(self.deaths.count()):,} cells",
            f"  drivers  {', '.join(self.drivers) or 'none'}",
        ]
        return "\n".join([*lines, *(f"  note     {note}" for note in self.notes)])


def cell_array(values: np.ndarray, regions: list[str], time: Any, ages: list[str]) -> xr.DataArray:
    coords = {"region": regions, **weeks.time_coords(time), "age": ages}
    return xr.DataArray(values, coords, dims=("region", "time", "age"))


def series_array(values: np.ndarray, regions: list[str], time: Any) -> xr.DataArray:
    """A driver by region and time, and by the day of the week if `values` has a third axis."""
    dims = ("region", "time", "day")[: values.ndim]
    return xr.DataArray(values, {"region": regions, **weeks.time_coords(time)}, dims=dims)
