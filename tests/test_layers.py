"""Imports point one way: gui, cli → experiment → steps → io → core."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import uspt_gui
from uspt_gui.experiment.analysis import Step

PACKAGE = Path(uspt_gui.__file__).parent
QT = {"PySide6", "pyqtgraph", "shiboken6"}
FILE_LIBRARIES = {"h5py", "tifffile", "yaml", "nd2", "sif_parser", "shutil", "tempfile", "platformdirs"}
FORBIDDEN = {
    "core": {"io", "steps", "experiment", "gui", "cli"} | QT | FILE_LIBRARIES,
    "io": {"steps", "experiment", "gui", "cli"} | QT,
    "steps": {"experiment", "gui", "cli"} | QT,
    "experiment": {"gui", "cli"} | QT,
    "gui": {"cli"},
    "cli": QT,
}


def imported_names(path):
    """All that a module imports, also within functions and for type checkers."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported(path):
    """Our layers and other people's packages that a module names."""
    for top, *rest in (name.split(".") for name in imported_names(path)):
        if top != "io":  # the standard library's
            yield rest[0] if top == "uspt_gui" and rest else top


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_only_from_below(layer):
    modules = list((PACKAGE / layer).rglob("*.py"))
    assert modules
    assert [(path, name) for path in modules for name in imported(path) if name in FORBIDDEN[layer]] == []


def test_no_kernel_starts_threads_of_its_own():
    assert [
        path for path in PACKAGE.rglob("*.py") if "parallel=True" in path.read_text(encoding="utf-8")
    ] == []


def test_the_whole_public_api_loads_without_qt():
    script = "import sys; from uspt_gui import *; print(sorted({name.split('.')[0] for name in sys.modules}))"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=PACKAGE.parent, capture_output=True, text=True
    )
    assert loaded.returncode == 0, loaded.stderr
    assert not QT & set(ast.literal_eval(loaded.stdout))


def test_the_manual_names_the_whole_public_api():
    manual = (PACKAGE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in uspt_gui.__all__ if f"`{name}" not in manual] == []


def module_graph():
    """What each of our modules imports of the others: anywhere in it, and with each one's packages."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        named = {name if name in paths else name.rpartition(".")[0] for name in imported_names(path)}
        named |= {name.rsplit(".", up)[0] for name in named for up in range(name.count("."))}
        graph[module] = {
            name
            for name in named
            if name in paths and name != "uspt_gui" and not f"{module}.".startswith(f"{name}.")
        }
    return graph


def test_no_imports_run_in_a_circle():
    graph = module_graph()
    assert "uspt_gui.gui.session" in graph["uspt_gui.gui.window.main"]
    TopologicalSorter(graph).prepare()  # its error names the circle


def test_a_step_imports_no_later_step():
    order = [f"uspt_gui.steps.{step.value}" for step in Step]
    for module, names in module_graph().items():
        for place, step in enumerate(order):
            assert not (module.startswith(f"{step}.") and names.intersection(order[place + 1 :])), module


def test_type_checkers_see_the_whole_public_api():
    seen = [name for name in imported_names(PACKAGE / "__init__.py") if name.startswith("uspt_gui.")]
    lazy = [f"uspt_gui.{module}.{name}" for name, module in uspt_gui._MODULE_OF.items()]
    assert sorted(seen) == sorted([*lazy, "uspt_gui.version.VERSION"])
    assert (PACKAGE / "py.typed").is_file()
