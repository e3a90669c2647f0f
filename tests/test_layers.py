"""Imports point one way: gui, cli → experiment → steps → io → core."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import uspt_gui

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


def imported(path):
    """Our layers and other people's packages that a module names, also within functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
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
