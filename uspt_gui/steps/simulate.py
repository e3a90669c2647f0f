"""Writes a simulated movie and, beside it, the truth."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.simulation.beads import bead_scene
from uspt_gui.core.simulation.cell_settings import CellSceneSettings, CrowdedSceneSettings
from uspt_gui.core.simulation.cells import CellScene, cell_scene
from uspt_gui.core.simulation.dark import (
    NO_DEFECTS,
    DarkDefects,
    SimulatedDark,
    simulate_dark,
    with_uneven_pixels,
)
from uspt_gui.core.simulation.molecules import molecule_scene
from uspt_gui.core.simulation.movie import SimulatedMovie
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    BeadSceneSettings,
    DarkSceneSettings,
    MoleculeSceneSettings,
    SceneSettings,
)
from uspt_gui.core.timing import Timing
from uspt_gui.io.atomic import check_output, replaced_together
from uspt_gui.io.camera_file import CAMERA_FORMAT, save_calibration
from uspt_gui.io.masks import SIMULATED_MASK, write_simulated_mask
from uspt_gui.io.movies import write_movie
from uspt_gui.io.output_kinds import SIMULATED_MOVIE
from uspt_gui.io.tables import check_table_output, write_table

AnySceneSettings = DarkSceneSettings | BeadSceneSettings | MoleculeSceneSettings | CellSceneSettings

_CHIP_SEED = 897


@dataclass(frozen=True)
class Simulation:
    movie_path: Path
    truth_path: Path
    """A camera file for a dark movie; otherwise a table with one row per emitter and frame."""
    settings: AnySceneSettings
    warnings: tuple[str, ...] = ()
    mask_path: Path | None = None
    """The cells' label mask, where the scene has cells."""

    @property
    def summary(self) -> str:
        frames, size = self.settings.frames, self.settings.size_px
        mask = f" The cells' mask is {self.mask_path}." if self.mask_path else ""
        return (
            f"Wrote {frames:,} frames of {size}×{size} pixels to {self.movie_path}, "
            f"and the truth to {self.truth_path}.{mask}"
        )


def simulate(
    path: str | Path,
    settings: AnySceneSettings,
    camera: Camera = EXAMPLE_CAMERA,
    optics: Optics | None = None,
    timing: Timing | None = None,
    *,
    progress: Progress = SILENT,
) -> Simulation:
    """Write a movie as TIFF. The class of `settings` says of what, and has its own optics and timing."""
    optics, timing = optics or settings.optics, timing or settings.timing
    path = Path(path)
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"The movie is written as TIFF, so end the name {path.name} in .tif.")
    is_dark = isinstance(settings, DarkSceneSettings)
    truth_path = path.with_name(path.stem + ("_truth.h5" if is_dark else "_truth.csv"))
    has_cells = isinstance(settings, CellSceneSettings) and not isinstance(settings, CrowdedSceneSettings)
    mask_path = path.with_name(path.stem + "_mask.tif") if has_cells else None
    check_output(path, kind=SIMULATED_MOVIE)
    if is_dark:
        check_output(truth_path, kind=CAMERA_FORMAT.output_kind)
    else:
        check_table_output(truth_path)
    if mask_path:
        check_output(mask_path, kind=SIMULATED_MASK)
    movie = simulated_frames(settings, camera, optics, timing, progress.part(0, 0.03, "Moving the molecules"))
    with replaced_together():
        write_simulated(path, movie, optics, timing, progress.part(0.03, 0.95))
        if isinstance(movie, SimulatedDark):
            save_calibration(movie.camera, truth_path)
        else:
            write_table(
                pd.DataFrame(movie.scene.truth(progress.part(0.95, 1, "Tracing the truth"))),
                truth_path,
                pixel_size_nm=optics.pixel_size_nm,
                frame_time_s=timing.frame_time_s,
                exposure_s=timing.exposure_s,
                frame_shape=movie.shape,
                provenance={"simulation": settings, "camera": movie.camera, "optics": optics},
            )
            if mask_path and isinstance(movie.scene, CellScene):
                write_simulated_mask(movie.scene.mask, mask_path)
    return Simulation(path, truth_path, settings, setting_doubts(optics, timing), mask_path)


def simulated_frames(
    settings: AnySceneSettings,
    camera: Camera = EXAMPLE_CAMERA,
    optics: Optics | None = None,
    timing: Timing | None = None,
    progress: Progress = SILENT,
) -> SimulatedDark | SimulatedMovie:
    optics, timing, chip = optics or settings.optics, timing or settings.timing, _chip(camera, settings)
    if isinstance(settings, CellSceneSettings):
        return SimulatedMovie(cell_scene(settings, optics, timing, progress), chip, optics)
    if isinstance(settings, BeadSceneSettings):
        return SimulatedMovie(bead_scene(settings, optics), chip, optics)
    if isinstance(settings, MoleculeSceneSettings):
        return SimulatedMovie(molecule_scene(settings, optics, timing), chip, optics)
    defects = (
        DarkDefects(row_pattern=0, column_pattern=0, pixel_pattern=0) if settings.defects else NO_DEFECTS
    )
    size = settings.size_px
    return simulate_dark(chip, settings.frames, size, size, settings.dark_rate, defects, settings.seed)


def write_simulated(path: Path, movie: Frames, optics: Optics, timing: Timing, progress: Progress) -> None:
    write_movie(
        path,
        movie,
        pixel_size_nm=optics.pixel_size_nm,
        frame_time_s=timing.frame_time_s,
        exposure_s=timing.exposed_fraction * timing.frame_time_s,
        progress=progress.part(0, 1, "Simulating the movie"),
    )


def _chip(camera: Camera, settings: SceneSettings) -> Camera:
    """The pattern ignores the seed, so that any simulated dark movie calibrates any other movie."""
    size = settings.size_px
    if camera.maps or not settings.defects:
        return camera.cropped(size, size, None)
    if camera.kind == "scmos":
        camera = with_uneven_pixels(camera, size, size, _CHIP_SEED)
    return replace(simulate_dark(camera, 1, size, size, seed=_CHIP_SEED).camera, hot_pixels=None)
