"""The layout that docs/contributing.md describes, and the import paths from before it."""

import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import pe_density_ros
from pe_density_ros.moved import MOVED

PACKAGE = Path(pe_density_ros.__file__).parent
PAGE = Path(__file__).parents[1] / "docs" / "contributing.md"


@pytest.fixture(scope="module")
def imports():
    """The modules that each one imports, also on demand or only for their types."""
    files = {
        ".".join(f.relative_to(PACKAGE).with_suffix("").parts): f for f in PACKAGE.rglob("*.py")
    }
    found = {}
    for module, file in files.items():
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        named = (
            path.removeprefix("pe_density_ros.")
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pe_density_ros")
            for name in node.names
            for path in (node.module, f"{node.module}.{name.name}")
        )
        found[module] = set(named)
        assert not found[module] & MOVED.keys()
    return {module: named & files.keys() for module, named in found.items()}


def test_imports_form_no_circle(imports):
    assert set(TopologicalSorter(imports).static_order()) == imports.keys()


def test_imports_point_up_the_documented_list(imports):
    order = re.findall(r"^\| `(\w+)/`", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    assert set(order) == {file.parent.name for file in PACKAGE.glob("*/__init__.py")}
    pairs = {(a.split(".")[0], b.split(".")[0]) for a, named in imports.items() for b in named}
    rank = {name: number for number, name in enumerate(order)}
    downwards = {(a, b) for a, b in pairs if a in rank and rank.get(b, -1) > rank[a]}
    assert downwards == {("policy", "paper"), ("synthesis", "paper")}


@pytest.mark.parametrize("old", MOVED)
def test_a_released_import_path_gives_the_module_itself(old):
    try:
        new = importlib.import_module(f"pe_density_ros.{MOVED[old]}")
    except ImportError as error:
        assert not error.name.startswith("pe_density_ros")
        pytest.skip(f"it needs {error.name}")
    assert importlib.import_module(f"pe_density_ros.{old}") is new
    assert new.__spec__.name == f"pe_density_ros.{MOVED[old]}"


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("pe_density_ros.nodes.nowhere")
