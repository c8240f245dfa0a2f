"""Downloads, and official files turned into tidy tables."""

from wlc.panel.reading.regions import read_outlines
from wlc.sources.readers.eobs import regional_temperature
from wlc.sources.readers.eurostat import read_eurostat
from wlc.sources.readers.insee_deaths import count_deaths
from wlc.sources.readers.insee_population import read_departments, read_population, read_region_names
from wlc.sources.readers.sentinelles import read_sentinelles

__all__ = [
    "count_deaths",
    "read_departments",
    "read_region_names",
    "read_population",
    "read_sentinelles",
    "read_outlines",
    "regional_temperature",
    "read_eurostat",
]
