"""Call each live address cheaply, and report those that have moved.

Usage: python tools/probe_addresses.py [MIRROR]
"""

import sys
from dataclasses import replace

import requests

from wlc.sources.catalogue import EUROSTAT, FRANCE, Source, pinned, read_catalogue


def addresses() -> list[Source]:
    queries = [
        "sdmx/2.1/contentconstraint/ESTAT/demo_r_mwk2_05/latest",
        "sdmx/2.1/data/demo_r_mwk2_05/W.Y_GE90.F.NR.ITC1?format=TSV&startPeriod=2020",
    ]
    listed = [replace(EUROSTAT["eurostat"], address=EUROSTAT["eurostat"].address + query) for query in queries]
    for source in (EUROSTAT["outlines"], EUROSTAT["ili"]):
        listed.append(replace(source, address=source.address.format(edition=2024, level=2, country="ITA")))
    # Files at one commit stand or fall together.
    commits = {
        tuple(source.address.split("/")[3:6]): source
        for name in ("spain", "france-national")
        for *_, source in pinned(name)
    }
    return [*FRANCE.values(), *read_catalogue(grid="0.25")["temperature"], *listed, *commits.values()]


def fault(source: Source) -> str:
    """One request, never repeated: Sentinelles blocks clients that persist."""
    try:
        with requests.get(
            source.address, headers={"Range": "bytes=0-511", "User-Agent": "wlc"}, stream=True, timeout=60
        ) as reply:
            start = next(reply.iter_content(512), b"").lstrip().lower()
    except requests.RequestException as error:
        return type(error).__name__
    if not reply.ok:
        return f"{reply.status_code} {reply.reason}"
    if reply.history and reply.history[0].is_permanent_redirect:
        return f"moved to {reply.history[0].headers['Location']}"
    return "a web page" if start.startswith((b"<!doctype html", b"<html")) else ""


def main(mirror: str | None = None) -> int:
    faults = {source.address: fault(source) for source in (each.mirrored(mirror) for each in addresses())}
    for address, cause in faults.items():
        print(f"- {cause or 'fine'}: `{address}`")
    return int(any(faults.values()))


if __name__ == "__main__":
    raise SystemExit(main(*sys.argv[1:]))
