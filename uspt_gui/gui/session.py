"""What all panels share: the current analysis, the jobs, and requests to the main window."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import NEEDS, Analysis
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.jobs.runner import JobRunner
from uspt_gui.io.atomic import check_output
from uspt_gui.io.movies import MovieSource

EXPORT_KEY = "export "


class Session(QObject):
    changed = Signal()
    failed = Signal(str, str)
    """Emit a title and a message to show a failure."""
    warned = Signal(str, str)
    attempted = Signal()
    """The user has started something new, so the last failure is no longer news."""
    noticed = Signal(str)
    """Emit a sentence, such as "Saved locs.csv.", to show it in the status bar."""
    exported = Signal(object)
    """The path of a file that has just been written."""
    step_requested = Signal(object)
    """Emit a `Step` to go there."""
    files_requested = Signal(object)
    """Emit a `Step` to let the user choose files for it."""
    example_requested = Signal()
    files_opened = Signal(object)
    """The user has given this `Step` new files."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.analysis = Analysis()
        self.jobs = JobRunner(self)
        self.jobs.failed.connect(self.failed)
        self.movies: dict[MovieSource, MovieInfo] = {}
        """Size, metadata and files of the movies that have been opened."""

    def set_analysis(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.changed.emit()

    def update(self, sources: Mapping[str, str] | None = None, **values: Any) -> None:
        """Change fields of the analysis; see `Analysis.with_values`."""
        self.set_analysis(self.analysis.with_values(sources, **values))

    def compute(
        self,
        name: str,
        title: str,
        work: Callable[[Analysis, Progress], Any],
        then: Callable[[Any], object] | None = None,
    ) -> None:
        """Run `work` on the analysis as it is now, and store its answer as the result `name`."""
        start = self.analysis

        def store(result: Any) -> None:
            self.set_analysis(self.analysis.with_result(name, result, start))
            if then is not None:
                then(result)

        self.jobs.submit(name, title, lambda progress: work(start, progress), store)

    def cancel_results_of(self, *names: str) -> None:
        """Stop the computations that descend from these fields, which are about to hold other data."""
        affected = set(names)
        for result, needs in NEEDS.items():
            if affected.intersection(needs):
                affected.add(result)
                self.jobs.cancel(result)

    def export(self, path: Path, write: Callable[[Progress], Any]) -> None:
        """Run `write` as a job unless `path` is an input. It may return a tuple of warnings."""
        inputs = self.input_paths

        def work(progress: Progress) -> Any:
            check_output(path, inputs)
            return write(progress)

        def done(warnings: Any) -> None:
            self.noticed.emit(f"Saved {path}")
            self.exported.emit(path)
            if isinstance(warnings, tuple | list) and warnings:
                self.warned.emit(f"Saved {path.name}", "\n".join(warnings))

        self.jobs.submit(f"{EXPORT_KEY}{path}", f"Saving {path.name}", work, done)

    def file_stem(self, content: str) -> str:
        """A name to suggest for an output, such as "cell3_tracks"."""
        data = self.analysis.imported or self.analysis.movie or self.analysis.bead_movie
        return content if data is None else f"{data.path.stem}_{content}"

    @property
    def input_paths(self) -> list[Path]:
        """The files that no export may overwrite."""
        analysis = self.analysis
        inputs = (*analysis.dark_movies, analysis.bead_movie, analysis.movie)
        members = [path for info in self.movies.values() for path in info.files]
        tables = () if analysis.imported is None else analysis.imported.files
        mask = None if analysis.regions is None else analysis.regions.mask
        masks = [] if mask is None or mask.path is None else [mask.path]
        return [*(each.path for each in inputs if each is not None), *members, *tables, *masks]
