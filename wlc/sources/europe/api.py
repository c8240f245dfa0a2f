"""Eurostat's SDMX service: which codes a table has, and its values, however the reply comes."""

import re
import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from wlc.base.errors import DataError, quietly
from wlc.panel.reading.text import read_text
from wlc.sources.catalogue import Source
from wlc.sources.contents import not_data
from wlc.sources.download import Refused, download, keep
from wlc.sources.folder import Say, record
from wlc.sources.readers.eurostat import read_eurostat

POLL_SECONDS = 10.0
_LONGEST_QUEUE_SECONDS = 3600
# Each table's key, in its own order.
_KEYS = {
    "demo_r_mwk2_05": "W.{age}.F+M.NR.{geo}",
    "demo_r_mweek3": "W.NR.F+M.{age}.{geo}",
    "demo_r_pjangroup": "A.NR.F+M.{age}.{geo}",
    "demo_r_d2jan": "A.NR.F+M.{age}.{geo}",
    "demo_r_pjangrp3": "A.F+M.NR.{age}.{geo}",
}


class Service:
    """Nothing is reused from an earlier run, as Eurostat adds and revises weeks each quarter."""

    def __init__(self, source: Source, downloads: Path, say: Say) -> None:
        self._source = source
        self._downloads = downloads
        self._say = say
        self._codes: dict[str, dict[str, list[str]]] = {}
        self.records: list[dict[str, Any]] = []
        # By region and age, the deaths that Eurostat gives under week 99.
        self.undated: list[pd.DataFrame] = []

    def codes(self, table: str) -> dict[str, list[str]]:
        """By dimension."""
        if table not in self._codes:
            path = self._get(f"sdmx/2.1/contentconstraint/ESTAT/{table}/latest", f"{table}.xml")
            try:
                keys = ElementTree.fromstring(read_text(path)).findall(".//{*}KeyValue")
            except ElementTree.ParseError:
                keys = []
            self._codes[table] = {
                key.get("id", "").lower(): [(value.text or "").strip() for value in key] for key in keys
            }
            if not {"geo", "age"} <= self._codes[table].keys():
                raise DataError(f"{path}: Eurostat did not send the codes of {table}; try again later")
        return self._codes[table]

    def values(self, table: str, geos: list[str], ages: list[str]) -> pd.DataFrame | None:
        """A tidy table, or None if Eurostat has none of these cells. A request that is too big is halved."""
        key = _KEYS[table].format(age="+".join(ages), geo="+".join(geos))
        query = f"sdmx/2.1/data/{table}/{key}?format=TSV&compressed=true"
        try:
            path = self._when_ready(self._get(query, f"{table}-{geos[0]}-{len(geos)}-{ages[0]}-{len(ages)}.tsv"))
        except Refused as refusal:
            if _means_no_data(refusal):
                return None
            if refusal.status != 413 or len(geos) * len(ages) == 1:
                raise
            halves = [(geos[k::2], ages) if len(geos) > 1 else (geos, ages[k::2]) for k in (0, 1)]
            parts = [part for half in halves if (part := self.values(table, *half)) is not None]
            return pd.concat(parts, ignore_index=True) if parts else None
        self.records.append(record(replace(self._source, address=self._address(query)), path))
        if not read_text(path).strip().count("\n"):
            return None
        with quietly():
            table_read = read_eurostat(path)
        self.undated.append(pd.DataFrame(table_read.attrs.pop("undated"), columns=["region", "age", "deaths"]))
        return table_read.dropna()

    def _address(self, query: str) -> str:
        return f"{self._source.address.rstrip('/')}/{query}"

    def _get(self, query: str, filename: str) -> Path:
        (self._downloads / f"{filename}.part").unlink(missing_ok=True)
        source = replace(self._source, address=self._address(query), filename=filename)
        try:
            return keep(download(source, self._downloads), self._downloads / filename, source)
        except DataError as error:
            reply = getattr(error, "reply", "")
            fault = re.search(r"faultstring>([^<]{1,200})", reply)
            cause = f"Could not download {self._address(query)}: {error}" + (f" ({ascii(fault[1])})." if fault else ".")
            if "async/" in query:
                raise DataError(f"{cause} The queued request is lost; run the command again.") from error
            raise Refused(cause, getattr(error, "status", 0), reply) from error

    def _when_ready(self, path: Path) -> Path:
        """A reply may only say that the request is in a queue."""
        reply = read_text(path) if path.stat().st_size < 100_000 else ""
        if "queued" in reply and (ticket := re.search(r"<(?:\w+:)?id>\s*([\w-]+)|\bid=\"([\w-]+)", reply)):
            number = ticket[1] or ticket[2]
            deadline = time.monotonic() + _LONGEST_QUEUE_SECONDS
            self._say(f"Eurostat has queued the request for {path.stem}; waiting")
            while not re.search(
                r"\bAVAILABLE\b", status := read_text(self._get(f"1.0/async/status/{number}", "status.xml"))
            ):
                if re.search(r"\b(EXPIRED|ERROR|UNKNOWN_REQUEST)\b", status) or time.monotonic() > deadline:
                    raise DataError(f"Eurostat did not finish the queued request {number}; run the command again")
                time.sleep(POLL_SECONDS)
            path = self._get(f"1.0/async/data/{number}", path.name)
        elif "EXTRACTION_TOO_BIG" in reply:
            raise Refused("Eurostat finds even one series too big.", 413)
        if fault := not_data(path, path.name):
            raise Refused(f"{path}: Eurostat sent {fault}, in place of the data; try again later", 200, reply)
        return path


def _means_no_data(refusal: Refused) -> bool:
    """Fault 100 is "no results". Its status, 400, is also that of a query with bad syntax (140) or codes (150)."""
    if re.search(r"NO_RESULTS|faultcode>\s*100\b", refusal.reply):
        return True
    return refusal.status == 404 and "faultcode" not in refusal.reply
