import ast
from graphlib import TopologicalSorter
from pathlib import Path

import wlc

PACKAGE = Path(wlc.__file__).parent
LAYERS = ["_moved", "base", "panel", "sources", "model", "inference", "forecast", "evaluation", "applications", "plot"]
LAYERS += ["simulate", "report", "compendium", "cli", "__main__"]
MODULES = {
    ".".join(("wlc", *path.relative_to(PACKAGE).with_suffix("").parts)).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """The modules of wlc that a file imports, also inside functions or only for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names if node.module in MODULES):
                yield name if name in MODULES else node.module


def layer(module):
    # The package itself gathers the names of every layer up to the plots.
    return LAYERS.index(module.split(".")[1] if "." in module else "plot")


def test_each_layer_imports_only_from_those_before_it():
    for module, path in MODULES.items():
        assert [name for name in imports(path) if layer(name) > layer(module)] == [], module


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter({module: set(imports(path)) for module, path in MODULES.items()}).static_order()
    assert set(order) == set(MODULES)
