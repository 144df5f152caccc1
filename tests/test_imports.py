"""Imports run one way, and the front door stays light."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import cubenb

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    {"arrays", "checks", "display", "errors", "limits", "notes", "progress", "slow_imports", "version"},
    {"charts", "data", "engine"},
    {"designs"},
    {"balance", "inference"},
    {"power_analysis"},
    {"simulation", "study"},
    {"report"},
    {"templates"},
    {"cli"},
    {"__init__", "__main__"},
]
LAYER = {name: index for index, names in enumerate(LAYERS) for name in names}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_each_part_imports_only_lower_layers():
    wrong = []
    for path in (ROOT / "cubenb").rglob("*.py"):
        own = Path(path.relative_to(ROOT).parts[1]).stem
        for name in imported_by(path):
            package, part, *_ = [*name.split("."), "__init__"]
            upwards = package == "cubenb" and part != own and LAYER.get(part, len(LAYERS)) >= max(LAYER[own], 1)
            if upwards or package in ("ipywidgets", "cubenb_widgets"):
                wrong.append(f"{path.relative_to(ROOT)} imports {name}")
    assert wrong == []


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, cubenb; print(*{'numpy', 'pandas', 'numba', 'altair'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True).stdout.split() == []


def source_modules():
    for base, package in ((ROOT, "cubenb"), (ROOT / "widgets", "cubenb_widgets")):
        for path in (base / package).rglob("*.py"):
            yield ".".join(path.relative_to(base).with_suffix("").parts).removesuffix(".__init__"), path


def test_no_modules_import_each_other_even_for_types_or_inside_a_function():
    paths = dict(source_modules())
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported_by(path)} & paths.keys()
        for module, path in paths.items()
    }
    assert "cubenb.designs.checked" in graph["cubenb.designs.design"]
    TopologicalSorter(graph).prepare()  # raises, and names the circle


def test_no_folder_is_crowded():
    counts = Counter(path.parent.relative_to(ROOT) for _, path in source_modules() if path.stem != "__init__")
    assert {str(folder): count for folder, count in counts.items() if count > 22} == {}


def test_no_part_has_a_public_name():
    """Importing a part sets that attribute of the package, which would hide a function such as `cubenb.power`."""
    assert {path.stem for path in (ROOT / "cubenb").iterdir()} & set(cubenb.__all__) == set()
