"""The places that release 0.1's modules had, so that its notebooks and scripts still import them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_HOMES = {
    "forecast": {
        "forecast.series": "copula processes sarima",
        "evaluation": "backtest baselines comparisons models scores",
        "applications": "excess life",
    },
    "model": {
        "model.solver": "curvature likelihood objective selection",
        "inference": "attribution diagnostics variants",
    },
    "panel": {"panel.reading": "loading sheets values"},
    "sources": {"sources.readers": "eobs eurostat insee_deaths insee_population population_grid sentinelles"},
}
MOVED = {
    f"wlc.{old}.{name}": f"wlc.{new}.{name}"
    for old, homes in _NEW_HOMES.items()
    for new, names in homes.items()
    for name in names.split()
} | {"wlc.model.uncertainty": "wlc.inference.draws", "wlc.forecast.evaluation": "wlc.evaluation.rolling"}


class _Redirect:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.append(_Redirect())
