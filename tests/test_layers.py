import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import wlc
import wlc_book

PACKAGE = Path(wlc.__file__).parent
LAYERS = ["_moved", "base", "panel", "sources", "model", "inference", "forecast", "evaluation", "applications", "plot"]
LAYERS += ["simulate", "wlc_book", "cli", "__main__"]
MODULES = {
    ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for package in (PACKAGE, Path(wlc_book.__file__).parent)
    for path in package.rglob("*.py")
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
    if module.startswith("wlc_book"):
        return LAYERS.index("wlc_book")
    # The package itself gathers the names of every layer up to the plots.
    return LAYERS.index(module.split(".")[1] if "." in module else "plot")


def test_each_layer_imports_only_from_those_before_it():
    for module, path in MODULES.items():
        assert [name for name in imports(path) if layer(name) > layer(module)] == [], module


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter({module: set(imports(path)) for module, path in MODULES.items()}).static_order()
    assert set(order) == set(MODULES)


def test_the_library_knows_nothing_of_notebooks():
    for path in PACKAGE.rglob("*.py"):
        assert not re.search(r"(import|from) (papermill|jupytext|nbformat|IPython)", path.read_text("utf-8")), path


def test_nothing_replaces_a_name_in_wlc():
    root = PACKAGE.parent
    for path in [
        root / "conftest.py",
        *(path for part in ("book", "notebooks", "tests") for path in (root / part).rglob("*.py")),
    ]:
        tree = ast.parse(path.read_text("utf-8"))
        ours = {"wlc"} | {
            alias.asname or alias.name
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "wlc"
            for alias in node.names
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                assert ast.unparse(node).split(".")[0] not in ours, path
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("setattr"):
                assert ast.unparse(node.args[0]).strip("'").split(".")[0] not in ours, path
