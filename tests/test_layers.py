import ast
from pathlib import Path

import wlc

LAYERS = ["base", "panel", "sources", "model", "forecast", "simulate", "report", "compendium", "cli", "__main__"]


def test_each_layer_imports_only_from_those_before_it():
    package = Path(wlc.__file__).parent
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        layer = LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = [node.module]
            for parts in (name.split(".") for name in names if name.split(".")[0] == "wlc"):
                # The package itself gathers the names of every layer up to the forecasts.
                assert LAYERS.index(parts[1] if len(parts) > 1 else "simulate") <= layer, f"{path} imports {parts}"
