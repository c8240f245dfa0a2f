"""The places that release 0.1's modules had, so that its notebooks and scripts still import them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "wlc.forecast.comparisons": "wlc.evaluation.comparisons",
    "wlc.forecast.processes": "wlc.forecast.series.processes",
    "wlc.model.variants": "wlc.inference.variants",
}


class _Redirect:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


sys.meta_path.append(_Redirect())
