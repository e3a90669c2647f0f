"""The simulated movies behind the example buttons and the demo."""

import zlib
from pathlib import Path

from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.simulation.cell_settings import BacteriaSceneSettings
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_OPTICS,
    EXAMPLE_TIMING,
    BeadSceneSettings,
    DarkSceneSettings,
)
from uspt_gui.io.folders import make_folder, user_folder
from uspt_gui.steps.simulate import AnySceneSettings, simulated_frames, write_simulated
from uspt_gui.version import VERSION

EXAMPLES: dict[str, AnySceneSettings] = {
    "dark": DarkSceneSettings(frames=300),
    "beads": BeadSceneSettings(),
    "molecules": BacteriaSceneSettings(
        frames=1500, photons=300, d_fast_um2_s=2.0, lifetime_frames=40, lit_share=0.5
    ),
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
    movie = simulated_frames(EXAMPLES[kind], EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING)
    write_simulated(path, movie, EXAMPLE_OPTICS, EXAMPLE_TIMING, progress)
