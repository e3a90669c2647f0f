"""The simulated movies behind the example buttons and the demo."""

import zlib
from pathlib import Path

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_OPTICS,
    EXAMPLE_TIMING,
    BeadSceneSettings,
    DarkSceneSettings,
    MoleculeSceneSettings,
)
from uspt_gui.io.folders import make_folder, user_folder
from uspt_gui.steps.simulate import AnySceneSettings, simulated_frames, write_simulated
from uspt_gui.version import VERSION

MOLECULES = MoleculeSceneSettings(frames=1500, molecules=6)
EXAMPLES: dict[str, AnySceneSettings] = {
    "dark": DarkSceneSettings(frames=300),
    "beads": BeadSceneSettings(),
    "molecules": MOLECULES,
}


def example_movie(kind: str, progress: Progress = SILENT) -> Path:
    """The "dark", "beads" or "molecules" example, simulated on first use and then kept."""
    recipe = repr((VERSION, EXAMPLES, EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING))
    path = user_folder("examples") / f"{zlib.crc32(recipe.encode()):08x}" / f"{kind}.tif"
    if not path.is_file():
        make_folder(path.parent)
        write_example(kind, path, progress)
    return path


def write_example(kind: str, path: Path, progress: Progress = SILENT) -> None:
    write_simulated(path, simulated_frames(EXAMPLES[kind]), EXAMPLE_OPTICS, EXAMPLE_TIMING, progress)
