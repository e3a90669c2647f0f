"""Simulated darks, beads and bacteria with their mask, through all five steps with the defaults."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pandas as pd

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.regions.model import LabelMask, Regions
from uspt_gui.core.simulation.cell_settings import CellSceneSettings
from uspt_gui.core.simulation.cells import CellScene, cell_scene
from uspt_gui.core.simulation.motion import Switching
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS, EXAMPLE_TIMING
from uspt_gui.core.simulation.truth import Truth
from uspt_gui.experiment.analysis import RESULT_OF, Analysis, Step
from uspt_gui.experiment.examples import EXAMPLES, example_movie, write_example
from uspt_gui.experiment.graph import COMPUTE
from uspt_gui.experiment.model import Experiment
from uspt_gui.experiment.movie_files import movie_paths, take_fingerprints, with_fingerprints
from uspt_gui.experiment.project import save_project
from uspt_gui.experiment.report import write_report
from uspt_gui.experiment.store import ResultStore
from uspt_gui.experiment.truth import truth_lines
from uspt_gui.io.atomic import atomic_path, check_output
from uspt_gui.io.camera_file import CAMERA_FORMAT, save_calibration
from uspt_gui.io.folders import make_folder
from uspt_gui.io.masks import SIMULATED_MASK, write_simulated_mask
from uspt_gui.io.movies import MovieSource
from uspt_gui.io.output_kinds import EXAMPLE_NOTE, EXAMPLE_NOTE_NAME, REPORT, SIMULATED_MOVIE
from uspt_gui.io.project_file import PROJECT_FORMAT
from uspt_gui.io.tables import write_table
from uspt_gui.io.tables.earlier import TABLE
from uspt_gui.steps.localize.localize import save_localizations

_PROJECT, _REPORT, _MASK = "example.uspt", "report.html", "molecules_mask.tif"
_OUTPUTS = {
    **{f"{kind}.tif": SIMULATED_MOVIE for kind in EXAMPLES},
    _MASK: SIMULATED_MASK,
    "camera.h5": CAMERA_FORMAT.output_kind,
    **dict.fromkeys(("locs.csv", "tracks.csv", "states.csv", "molecules_truth.csv"), TABLE),
    _PROJECT: PROJECT_FORMAT.output_kind,
    _REPORT: REPORT,
}
_ABOUT = (
    "`uspt demo` simulated the movies in this folder and analysed them. Open report.html in a browser, or\n"
    "example.uspt in uSPT. Running the demo here again replaces these files.\n"
)


@dataclass(frozen=True)
class Demo:
    analysis: Analysis
    """All five steps, and the truth."""
    folder: Path | None
    """Where the movies, tables, project and report were written, if anywhere."""

    @property
    def project_path(self) -> Path | None:
        return self.folder and self.folder / _PROJECT

    @property
    def report_path(self) -> Path | None:
        return self.folder and self.folder / _REPORT

    @property
    def summary(self) -> str:
        """Each step's sentence, with the truth under it."""
        lines = []
        for step in Step:
            lines.append(f"{step.title}: {getattr(self.analysis, RESULT_OF[step]).summary}")
            lines += [f"  {line}" for line in truth_lines(self.analysis, step)]
        return "\n".join(lines)

    @property
    def warnings(self) -> tuple[str, ...]:
        results = {step.title: getattr(self.analysis, RESULT_OF[step]) for step in Step}
        return tuple(
            f"{title}: {warning}" for title, result in results.items() for warning in result.warnings
        )


def run_demo(folder: str | Path | None = None, *, progress: Progress = SILENT) -> Demo:
    """With a `folder`, the movies and every result are written there. Without, only the movies are kept."""
    folder = None if folder is None else _claimed(Path(folder).absolute())
    movies = {}
    for index, kind in enumerate(EXAMPLES):
        stage = progress.part(0.1 * index, 0.1 * (index + 1))
        if folder is None:
            movies[kind] = MovieSource(example_movie(kind, stage))
        else:
            movies[kind] = MovieSource(folder / f"{kind}.tif")
            write_example(kind, movies[kind].path, stage)
    settings = EXAMPLES["molecules"]
    assert isinstance(settings, CellSceneSettings)
    scene = cell_scene(settings, EXAMPLE_OPTICS, EXAMPLE_TIMING, progress.part(0.3, 0.3))
    mask = LabelMask(scene.mask, EXAMPLE_OPTICS.pixel_size_nm, folder and folder / _MASK)
    if mask.path is not None:
        write_simulated_mask(mask.labels, mask.path)
    analysis = _analyse(movies, mask, _truth(scene), progress.part(0.3, 1 if folder is None else 0.7))
    if folder is not None:
        _write_tables(analysis, folder)
        store = ResultStore()
        store.hold(analysis)
        save_project(
            Experiment.of(analysis),
            store,
            folder / _PROJECT,
            progress=progress.part(0.7, 0.75, "Saving the project"),
        )
        write_report(analysis, folder / _REPORT, progress=progress.part(0.75, 1))
    return Demo(analysis, folder)


def _claimed(folder: Path) -> Path:
    """A lab's own dark.tif or beads.tif must never be replaced by a simulated one."""
    make_folder(folder)
    taken = [name for name in _OUTPUTS if (folder / name).exists()]
    if taken and not (folder / EXAMPLE_NOTE_NAME).is_file():
        raise InputError(
            f"{folder} already holds {taken[0]}, which the demo would replace. Choose a new folder."
        )
    for name, kind in _OUTPUTS.items():
        check_output(folder / name, kind=kind)
    with atomic_path(folder / EXAMPLE_NOTE_NAME, EXAMPLE_NOTE) as scratch:
        scratch.write_text(_ABOUT, encoding="utf-8")
    return folder


def _analyse(movies: dict[str, MovieSource], mask: LabelMask, truth: Truth, progress: Progress) -> Analysis:
    analysis = Analysis().with_values(
        dark_movies=(movies["dark"],),
        bead_movie=movies["beads"],
        movie=movies["molecules"],
        optics=EXAMPLE_OPTICS,
        timing=EXAMPLE_TIMING,
        regions=Regions(mask=mask),
        truth=truth,
    )
    analysis = with_fingerprints(analysis, take_fingerprints(movie_paths(analysis)))
    for name, span in zip(RESULT_OF.values(), pairwise((0, 0.2, 0.5, 0.65, 0.8, 1)), strict=True):
        analysis = analysis.with_result(name, COMPUTE[name](analysis, progress.part(*span)))
    return analysis


def _write_tables(analysis: Analysis, folder: Path) -> None:
    calibration, located, tracks = analysis.calibration, analysis.localization, analysis.tracks
    assert calibration and located and tracks and analysis.states and analysis.truth
    save_calibration(calibration, folder / "camera.h5")
    save_localizations(located, folder / "locs.csv")
    for name, table, provenance in (
        ("tracks.csv", tracks.tracks, tracks.provenance),
        ("states.csv", analysis.states.table, analysis.states.provenance),
        ("molecules_truth.csv", analysis.truth.molecules, {"simulation": EXAMPLES["molecules"]}),
    ):
        write_table(
            table,
            folder / name,
            pixel_size_nm=located.optics.pixel_size_nm,
            frame_time_s=tracks.timing.frame_time_s,
            exposure_s=tracks.timing.exposure_used_s,
            frame_shape=located.frame_shape,
            provenance=provenance,
        )


def _truth(scene: CellScene) -> Truth:
    given = scene.settings
    chain = Switching.of_two(given.d_slow_um2_s, given.d_fast_um2_s, given.slow_share, given.leaving)
    d_um2_s, leaving = chain.d_um2_s, 1 - chain.transition.diagonal()
    return Truth(
        EXAMPLE_CAMERA, pd.DataFrame(scene.truth()), tuple(d_um2_s.tolist()), tuple(leaving.tolist())
    )
