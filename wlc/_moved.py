"""The places that modules had in earlier releases, so that those releases' notebooks and scripts still import them."""

import importlib.util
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
    "panel": {"panel.reading": "lives loading sheets values"},
    "sources": {"sources.readers": "eobs eurostat insee_deaths insee_population population_grid sentinelles"},
}
MOVED = {
    f"wlc.{old}.{name}": f"wlc.{new}.{name}"
    for old, homes in _NEW_HOMES.items()
    for new, names in homes.items()
    for name in names.split()
} | {"wlc.model.uncertainty": "wlc.inference.draws", "wlc.forecast.evaluation": "wlc.evaluation.rolling"}
MOVED |= {"wlc.forecast.totals": "wlc.panel.totals", "wlc.inference.robust": "wlc.model.jackknife"}
MOVED |= {"wlc.compendium.book": "wlc_book.build", "wlc.compendium.sweep": "wlc.evaluation.sweep"}
_BOOK_PACKAGES = ("wlc.report", "wlc.compendium")


def new_name(name: str) -> str | None:
    if name in MOVED:
        return MOVED[name]
    for package in _BOOK_PACKAGES:
        if name == package or name.startswith(f"{package}."):
            return "wlc_book" + name.removeprefix(package)
    return None


class _Redirect:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        target = new_name(name)
        if target is None or importlib.util.find_spec(target) is None:
            return None
        return ModuleSpec(name, self, loader_state=target)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


# It goes first, or the usual finder would load a second copy of each file of the book under its old name.
sys.meta_path.insert(0, _Redirect())
