"""Downloads, and official files turned into tidy tables."""

from wlc.panel.reading.geodata import read_outlines
from wlc.sources.readers.counts import read_counts
from wlc.sources.readers.eobs import regional_temperature
from wlc.sources.readers.eurostat import read_eurostat
from wlc.sources.readers.fluid import read_fluid
from wlc.sources.readers.insee_deaths import count_deaths
from wlc.sources.readers.insee_population import read_departments, read_population, read_region_names
from wlc.sources.readers.sentinelles import read_sentinelles
from wlc.sources.readers.stations import read_station

__all__ = ["read_eurostat", "read_counts", "read_outlines", "regional_temperature", "read_station", "read_fluid"]
__all__ += ["count_deaths", "read_departments", "read_region_names", "read_population", "read_sentinelles"]
