"""How the deaths that a shift adds would differ under other plausible risk curves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from wlc.base.workers import generator, progress
from wlc.forecast.series.processes import Paths
from wlc.model.drivers import Calendar
from wlc.model.fitted import Draws
from wlc.model.result import Fit

# The curves' error is nearly the same in any weather, so a few paths will do.
_N_PATHS = 8
World = tuple[str, str]


@dataclass(frozen=True, eq=False)
class ShiftedWorlds:
    """A forecast's drivers by (adaptation, cause), once that cause of a shift is added. `cells` are the forecast's."""

    fit: Fit
    cells: xr.DataArray
    worlds: dict[World, tuple[Calendar, dict[str, Paths]]]

    def risks(self, draws: Draws, cells: xr.DataArray, seed: int) -> Iterator[dict[World, np.ndarray]]:
        """Yield each world's risk over the unshifted one's in some of the cells: of the fit, then of each replicate."""
        columns = {}
        for world, (calendar, drivers) in self.worlds.items():
            # One seed gives every world the same weather.
            rng = generator(seed)
            columns[world] = calendar.columns({name: draw(rng, _N_PATHS) for name, draw in drivers.items()})
        changes = {
            world: {name: own - columns[world[0], "none"][name] for name, own in each.items()}
            for world, each in columns.items()
        }
        places = np.ix_(*(self.cells.indexes[dim].get_indexer(cells.indexes[dim]) for dim in ("region", "age", "time")))
        replicates = (draws.replicates[i] for i in progress(range(len(draws.replicates.level)), "Risk curves"))
        for parameters in (self.fit.parameters, *replicates):
            risks = {}
            for world, change in changes.items():
                curves = self.worlds[world][0].curves(parameters.coefficients, change)
                log_risks = parameters.log_rates(curves) - parameters.level[..., None]
                risks[world] = np.exp(log_risks[:, *places]).mean(axis=0)
            yield risks
