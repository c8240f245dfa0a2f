"""The weekly bulletin as a report: a finding, the season, the tables, the weeks ahead, and what is provisional."""

from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import wlc
from wlc.applications.monitor import causes_in
from wlc.base.errors import listing, quietly
from wlc.base.notes import Kind, as_notes, of_short_counts
from wlc.panel import weeks as calendar
from wlc.plot import style
from wlc_book import labels, page
from wlc_book.page import Shown, say

_PAST_YEARS = 5
_WEEKS_AHEAD = 4
_WEEKS_DRAWN = 52
# The ten ordinary years that the monitor fits, and room for a pandemic among them.
_FITTED_YEARS = 13
_SEXES = {"total": "both sexes", "female": "women", "male": "men"}
_BASELINES = {
    "epidemic-free": (
        "Expected deaths are those of a season with no epidemic and no extreme weather, from up to ten earlier years. "
        "The normal range holds about 95% of such weeks, and “high” is a count above it, as in most influenza waves."
    ),
    "usual": (
        "Expected deaths are those of an average season, with its epidemics and heat waves, from up to ten earlier "
        "years. The normal range holds about 95% of its weeks, and “high” is a count above it."
    ),
}
_CAUSES = {"heat": "heat", "cold": "cold", "ili": "influenza"}


def widest_sex(data: str, sex: str | None) -> str | None:
    """Choose both sexes together, unless one is asked for or the data has only one."""
    if sex is None:
        try:
            with quietly():
                return wlc.load(data, "total").sex
        except wlc.DataError:
            return None
    return sex


def _heading(text: str) -> Shown:
    return Shown(f'<p class="wlc-heading">{escape(text)}</p>', text)


def _with_ranges(deaths: xr.DataArray) -> list[str]:
    return ["{} ({} to {})".format(*map(page.roughly, row)) for row in deaths.values]


@dataclass(frozen=True, eq=False)
class Bulletin:
    """`options` are those of `wlc.monitor`. Its warnings go under "What is provisional", and not among the findings."""

    panel: wlc.Panel
    weeks: int
    options: dict[str, Any]

    def monitor(self, *by: Any) -> xr.Dataset:
        with quietly():
            return wlc.monitor(self.panel, self.weeks, by, **self.options)

    @cached_property
    def total(self) -> xr.Dataset:
        return self.monitor("time")

    @cached_property
    def last(self) -> int | None:
        """The place of the latest week that has a count."""
        return max(np.flatnonzero(self.total["observed"].notnull()).tolist(), default=None)

    def finding(self) -> Shown:
        monday = self.panel.time[-1] - pd.Timedelta(days=1 if self.panel.week_system == "mmwr" else 0)
        sunday = monday + pd.Timedelta(days=6)
        first_age = self.panel.ages[0].replace("+", "-").split("-")[0]
        ages = "all ages" if first_age == "0" else f"from age {first_age}"
        title = _heading(
            f"{labels.set_name(self.panel.origin.name)}, {_SEXES[self.panel.sex]}, {ages}: "
            f"{calendar.week_label(self.panel.time[-1])}, the week to {sunday.day} {sunday:%B %Y}"
        )
        if self.last is None:
            return title + say("None of these weeks has been reported yet.")
        headline = self._headline(self.total.isel(time=self.last))
        earlier = self.total.isel(time=slice(self.last))
        sentences = [self._causes(self.total.isel(time=self.last))]
        if earlier.sizes["time"]:
            high = [calendar.week_label(monday) for monday in earlier["time"].values[earlier["alert"].values]]
            odd = earlier["time"].values[(earlier["alert_unexplained"] & ~earlier["alert"]).values]
            before = f"the {earlier.sizes['time']} weeks before"
            if high:
                sentences.append(
                    f"Of {before}, {listing(high, 8)} also had an alert."
                    if self.total["alert"][self.last]
                    else f"Of {before}, {listing(high, 8)} had an alert."
                )
            else:
                sentences.append(f"None of {before} was above the normal range.")
            if len(odd) and self.panel.drivers:
                sentences.append(
                    f"The deaths of {listing(map(calendar.week_label, odd), 8)} were high for the conditions."
                )
        return title + Shown(f'<p class="wlc-finding">{escape(headline)}</p>', headline) + say(*sentences)

    def _headline(self, week: xr.Dataset) -> str:
        deaths = float(week.get("corrected", week["observed"]))
        expected, lower, upper = week["expected"].values
        gap = deaths / expected - 1
        count = f"{deaths:,.0f} deaths"
        if "corrected" in week:
            count = f"an estimated {page.roughly(deaths)} deaths ({float(week['observed']):,.0f} registered so far)"
        elif week["incomplete"]:
            count = f"{count} registered so far"
        if week["alert"]:
            verdict = f"{gap:.0%} more than expected, and above the normal range"
        elif week["incomplete"] and "corrected" not in week:
            verdict = "too early a count to compare with the normal range"
        elif deaths < lower:
            verdict = f"{-gap:.0%} fewer than expected, and below the normal range"
        else:
            verdict = "within the normal range"
        normal = " to ".join(page.roughly(bound) for bound in (lower, upper))
        return f"{calendar.week_label(week['time'].values)} had {count}: {verdict} of {normal}."

    def _causes(self, week: xr.Dataset) -> str:
        causes = causes_in(week)[:-1]
        if not causes or (week["incomplete"] and "corrected" not in week and not week["alert"]):
            return ""
        conditions = listing(
            dict.fromkeys("the weather" if c in ("heat", "cold") else _CAUSES.get(c, c) for c in causes)
        )
        cause = max(causes, key=lambda each: float(week[each]))
        sentences = []
        if week[cause] > 0.02 * week["expected"][0]:
            share = f"{round(float(week[cause]), -1):,.0f}"
            sentences.append(f"About {share} deaths more than expected are put down to {_CAUSES.get(cause, cause)}.")
        if week["alert_unexplained"]:
            left = f"{round(float(week['unexplained']), -1):,.0f}"
            sentences.append(
                f"About {left} deaths are not explained by {conditions}, which is unusual for the time of year."
            )
        else:
            sentences.append(f"Given {conditions} and the weeks before, the deaths are not high for the time of year.")
        return " ".join(sentences)

    @style.styled
    def season(self) -> Shown:
        total = self.panel.deaths.sum(["region", "age"], skipna=False).to_series()
        time = total.index[-_WEEKS_DRAWN:]
        axes = style.grid(height=2.1)
        ax = axes[0, 0]
        for back in range(1, _PAST_YEARS + 1):
            then = total.reindex(time - round(back * calendar.WEEKS_PER_YEAR) * calendar.WEEK)
            ax.plot(time, then.to_numpy(), color=style.GREY, linewidth=0.7, label="The five years before")
        weeks = self.total["time"]
        style.band(ax, weeks, self.total["expected"], style.BLUE, "Normal range")
        ax.plot(time, total[time], color=style.INK, marker=".", markersize=3.5, label="Deaths")
        deaths = self.total.get("corrected", self.total["observed"])
        if "corrected" in self.total:
            ax.plot(weeks, deaths, color=style.INK, linestyle=":", label="Corrected for delay")
        if self.total["alert"].any():
            ax.plot(weeks, deaths.where(self.total["alert"]), "o", color=style.RED, markersize=5, label="Alert")
        if self.total["incomplete"].any():
            short = self.total["observed"].where(self.total["incomplete"])
            ax.plot(weeks, short, "o", color=style.INK, markerfacecolor="white", markersize=4, label="Provisional")
        style.count_axis(ax, "Deaths a week")
        style.date_axis(ax, 13)
        return page.figure(
            style.finish(axes, "Deaths in the last 52 weeks, against the same weeks of earlier years.", 6)
        )

    def by_week(self) -> Shown:
        rows = self._columns(self.total)
        for cause in causes_in(self.total)[:-1]:
            rows[f"due to {_CAUSES.get(cause, cause)}"] = self.total[cause].values
        rows.index = pd.Index(map(calendar.week_label, self.total["time"].values), name="week")
        rows["alert"] = rows.pop("alert")
        caption = "By week. A cause's deaths are those beyond what the expected ones allow for."
        return page.table(rows, caption if self.panel.drivers else "By week.", 0)

    def _columns(self, result: xr.Dataset) -> pd.DataFrame:
        columns: dict[str, object] = {"deaths": result["observed"].values}
        if "corrected" in result:
            columns["corrected"] = result["corrected"].values
        columns["expected (normal range)"] = _with_ranges(result["expected"])
        columns["excess (%)"] = self._percent(result).values
        return pd.DataFrame(columns | {"alert": self._alerts(result)})

    @staticmethod
    def _percent(result: xr.Dataset) -> xr.DataArray:
        return 100 * (
            result.get("corrected", result["observed"]) / result["expected"].sel(bound="estimate", drop=True) - 1
        )

    def _alerts(self, result: xr.Dataset) -> list[str]:
        flags = {"high": result["alert"].values}
        if self.panel.drivers:
            flags["unexplained"] = result["alert_unexplained"].values
        flags["provisional"] = result["incomplete"].values
        return [", ".join(word for word, raised in zip(flags, row) if raised) for row in zip(*flags.values())]

    def by_group(self, dim: str) -> Shown:
        if self.panel.deaths.sizes[dim] == 1 or self.last is None:
            return page.NOTHING
        latest = self.monitor("time", dim).isel(time=self.last)
        rows = self._columns(latest)
        rows[f"excess over {self.weeks} weeks (%)"] = self._percent(self.monitor(dim)).values
        names = self.panel.regions.names.values() if dim == "region" else self.panel.ages
        rows.index = pd.Index(names, name=dim)
        week = calendar.week_label(latest["time"].values)
        shown = page.table(rows, f"By {dim}, in {week}.", 0)
        if dim == "age":
            return shown
        percent = self._percent(latest)
        if not percent.count():
            return shown
        drawing = wlc.plot.map(percent, self.panel, f"Excess in {week} (%)", "RdBu_r")
        limit = max(float(abs(percent).max()), 20)
        drawing.axes[0].collections[0].set_clim(-limit, limit)
        drawing.set_figheight(3.9)
        return page.figure(drawing) + shown

    def ahead(self, n_paths: int, seed: int) -> Shown:
        """Forecast from the final counts alone: a provisional one would pass for a fall in deaths."""
        panel = self.panel.select((max(self.panel.years[0], self.panel.years[1] - _FITTED_YEARS), self.panel.years[1]))
        is_final = ~panel.deaths["time"].isin(self.total["time"][self.total["incomplete"]])
        with quietly():
            final = replace(panel, deaths=panel.deaths.where(is_final))
            fit = wlc.fit(final, plus=True, crises=self.options.get("exclude"))
            forecast = wlc.predict(fit, weeks=_WEEKS_AHEAD)
            deaths = forecast.interval("time", n_paths, seed).transpose("time", "bound")
        rows = pd.DataFrame(
            {"deaths (95% interval)": _with_ranges(deaths)},
            pd.Index(calendar.week_labels(deaths["time"].values), name="week"),
        )
        last = calendar.week_label(panel.time[final.deaths.notnull().any(["region", "age"]).values][-1])
        caption = f"The next four weeks, from the counts up to {last}. They allow for a usual season's epidemics."
        return page.table(rows, caption) + say(
            *(note for note in as_notes(forecast.notes) if note.kind is Kind.INTERVAL)
        )

    def provisional(self) -> Shown:
        weeks = listing(map(calendar.week_label, self.total["time"].values[self.total["incomplete"].values]), 8)
        if "corrected" in self.total:
            status = "Counts are corrected for late registration, from the way that earlier editions grew."
            if weeks:
                status += f" Those of {weeks} are not final."
        elif weeks:
            status = f"The counts of {weeks} are not final, or are short. A lack of alerts there is no comfort."
        else:
            status = "No week is marked as provisional. If deaths are registered late, the last counts may still rise."
        notes = [note for note in self.total.attrs["notes"] if note.kind is not Kind.INCOMPLETE]
        # Loading knows why a count is short, as when a week was cut at New Year.
        drawn = self.panel.time[-max(_WEEKS_DRAWN, self.weeks) :]
        notes += of_short_counts(self.panel.notes, calendar.week_labels(drawn.values))
        method = [_BASELINES[self.total.attrs["baseline"]], "About one row in forty has an alert by chance."]
        if self.panel.drivers:
            drivers = listing(_CAUSES.get(name, name) for name in self.panel.drivers)
            method.append(f"“Unexplained” is a count above the range that remains after allowing for {drivers}.")
        if left_out := self.total.attrs["left_out"]:
            method.append(f"The baseline leaves out {listing(left_out)}.")
        small = " ".join(method)
        return (
            _heading("What is provisional")
            + say(status, *notes)
            + Shown(f'<p class="wlc-source">{escape(small)}</p>', small)
        )
