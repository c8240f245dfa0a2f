"""Eurostat, GISCO, E-OBS and WHO in miniature, with invented numbers.

NL has four regions and two islands, and from 2017 NL35 and NL36 replace NL31 and NL33. MT is one island.
"""

import gzip
import itertools
import json
import re

import numpy as np
import pandas as pd
from sources.invented import as_zip, box, write_eobs, write_raster

from wlc.panel import weeks

STEADY = {"NL11": (0, 45, 1, 47), "NL12": (1, 45, 2, 47), "NL41": (4.1, 45.1, 4.6, 45.6), "NL99": (-30, 38, -29, 39)}
STEADY |= {"MT00": (4.2, 46.2, 4.5, 46.5)}
EDITIONS = {
    "2024": STEADY | {"NL35": (2, 45, 3, 45.8), "NL36": (2, 45.8, 3, 47)},
    "2021": STEADY | {"NL31": (2, 45, 3, 46), "NL33": (2, 46, 3, 47)},
}
GEOS = ["NL", "NLXX", "MT", *sorted(EDITIONS["2024"] | EDITIONS["2021"])]
AGES = {
    "demo_r_mwk2_05": ["TOTAL", "UNK", "Y75-79", "Y80-84", "Y85-89", "Y_GE90"],
    "demo_r_pjangroup": ["TOTAL", "Y75-79", "Y80-84", "Y_GE80", "Y_GE85"],
    "demo_r_d2jan": ["TOTAL", *(f"Y{age}" for age in range(75, 100)), "Y_OPEN"],
}
PEOPLE = {"Y75-79": 5000, "Y80-84": 5000, "Y_GE80": 21_000, "Y_GE85": 16_000}


class Europe:
    def __init__(self, folder, last_week="2019-W40"):
        rng, days = np.random.default_rng(0), pd.date_range("2011-01-01", "2020-03-31")
        season = 11 - 9 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365) + rng.normal(0, 3, len(days))
        celsius = season[:, None, None] + np.arange(5.0) + np.zeros((2, 1))
        celsius[:, :, 3:] = np.nan
        celsius[1000:1100, :, 0] = np.nan
        write_eobs(folder / "tg.nc", celsius, days)
        write_raster(folder / "people.tif", rng.uniform(1, 100, (2, 5)))
        self.folder, self.last_week, self.queue, self.seen = folder, last_week, {}, set()

    def deaths(self, geo, sex, age):
        return np.random.default_rng(list(f"{geo}{sex}{age}".encode())).poisson(12, 600)

    def __call__(self, path):
        if match := re.search(r"contentconstraint/ESTAT/(\w+)/latest", path):
            codes = {"age": AGES[match[1]], "geo": GEOS}
            keys = (
                f'<c:KeyValue id="{key}">{"".join(f"<c:Value>{v}</c:Value>" for v in own)}</c:KeyValue>'
                for key, own in codes.items()
            )
            return f'<m:Structure xmlns:m="m" xmlns:c="c">{"".join(keys)}</m:Structure>'.encode()
        if match := re.search(r"2.1/data/(\w+)/([^?]+)", path):
            return self.table(*match.groups())
        if match := re.search(r"async/(status|data)/(\w+)", path):
            self.seen.add(match[1])
            return self.queue[match[2]].pop(0)
        if match := re.search(r"NUTS_RG_03M_(\d+)_4326_LEVL_(\d)", path):
            shapes = EDITIONS.get(match[1]) if match[2] == "2" else {"MT": STEADY["MT00"]} if match[2] == "0" else {}
            features = [
                {"properties": {"NUTS_ID": code, "NAME_LATN": code.lower()}, "geometry": box(*edges)}
                for code, edges in (shapes or {}).items()
            ]
            return 404 if shapes is None else json.dumps({"features": features}).encode()
        if "FLUMART" in path:
            calendar = zip(*weeks.year_and_week(weeks.mondays_of_years(2011, 2020)))
            rows = [
                f"{year},{week},{group},{cases},50000"
                for year, week in calendar
                for group, cases in (("All", 10 + (year * week) % 7 * 30 * (week < 9)), ("0TO4", 3))
                if not 20 < week < 40
            ]
            return "\n".join(
                ["ISO_YEAR,ISO_WEEK,AGEGROUP_CODE,ILI_CASE,ILI_POP_COV", *rows * ("'NLD'" in path), ""]
            ).encode()
        return (
            (self.folder / "tg.nc").read_bytes()
            if "0.25deg" in path
            else as_zip({"a.tif": (self.folder / "people.tif").read_bytes()})
        )

    def table(self, name, key):
        weekly, names = (
            "mwk" in name,
            ["freq", "age", "sex", "unit", "geo"] if "mwk" in name else ["freq", "unit", "sex", "age", "geo"],
        )
        chosen = dict(zip(names, (part.split("+") for part in key.split("."))))
        if weekly and len(chosen["geo"]) > 4:
            self.seen.add("too big")
            return 413
        periods = (
            list(map(weeks.week_label, weeks.mondays_in((2012, self.last_week))))
            if weekly
            else list(map(str, range(2010, 2020)))
        )
        lines = [",".join(names) + "\\TIME_PERIOD\t" + " \t".join(periods) + " "]
        for codes in itertools.product(*chosen.values()):
            row = dict(zip(names, codes))
            values = self.deaths(row["geo"], row["sex"], row["age"]) if weekly else [PEOPLE.get(row["age"], 1000)] * 10
            known = [
                row["geo"] in EDITIONS["2024" if period >= "2017" else "2021"] or len(row["geo"]) == 2
                for period in periods
            ]
            lines.append(
                ",".join(codes)
                + "".join(f"\t{value} p" if is_known else "\t: " for value, is_known in zip(values, known))
            )
        body = gzip.compress("\n".join(lines).encode())
        if not weekly:
            return body
        self.queue[number := f"r{len(self.queue)}"] = [
            b"<status>PROCESSING</status>",
            b"<status>AVAILABLE</status>",
            body,
        ]
        return (
            f'<S:Envelope xmlns:S="s"><queued><id>{number}</id><status>SUBMITTED</status></queued></S:Envelope>'
        ).encode()
