"""The batch dialog's left side: which movies, which settings, and where the results go."""

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.batch.settings import (
    BatchSettings,
    RecordingSettings,
    recording_of,
    settings_of,
)
from uspt_gui.experiment.discovery_settings import MaskChoice, MovieChoice
from uspt_gui.experiment.result_files import RESULTS_FOLDER
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.text import button, label, tooltip

SETTINGS_FILTER = "Batch settings (*.toml)"


class FolderField(QWidget):
    def __init__(self, title: str, placeholder: str, tip: str) -> None:
        super().__init__()
        self.text = QLineEdit(placeholderText=placeholder)
        self.text.setToolTip(tooltip(tip))
        self.text.setAccessibleName(title)
        self.browse_button = button("Choose…", self._browse)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.browse_button)

    @property
    def path(self) -> Path | None:
        # Windows puts quotes around a copied path.
        text = self.text.text().strip().strip('"')
        return Path(text) if text else None

    def _browse(self) -> None:
        if (folder := dialogs.folder_to_open(self, self.text.accessibleName())) is not None:
            self.text.setText(str(folder))


class BatchChoices(QWidget):
    failed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._loaded: BatchSettings | None = None
        self._window_recording: RecordingSettings | None = None
        self.folder = FolderField(
            "Folder of recordings", "needed", "The folder whose movies or tables are analysed."
        )
        self.output = FolderField(
            "Folder for the results",
            f"{RESULTS_FOLDER}, beside the movies",
            "A second run into the same folder repeats only what has changed.",
        )
        self.movies, self.recording = SettingsForm(MovieChoice), SettingsForm(RecordingSettings)
        self.masks = SettingsForm(MaskChoice, skip=["mask_pixel_size_nm"])
        self.origin = label(role="muted")
        self.load_button = button(
            "Load…", self._ask_for_file, "Use a settings file in place of the window's."
        )
        self.save_button = button("Save…", self._save, "Save all these settings, as for `uspt batch`.")
        self.window_button = button("Use the window's", lambda: self._use(None, ""))
        self.scheduler = QLineEdit(placeholderText="none: use this computer")
        self.scheduler.setAccessibleName("Dask scheduler")
        self.scheduler.setToolTip(tooltip("A scheduler's address, as in tcp://127.0.0.1:8786."))
        self._lay_out()
        self._use(None, "")
        session.changed.connect(self._follow_window)

    def settings(self) -> BatchSettings:
        """Raises InputError if they are incomplete."""
        settings = self._loaded or settings_of(self._session.analysis)
        typed = self.movies.value()
        movies = replace(
            settings.movies, pattern=typed.pattern or "*", subfolders=typed.subfolders, take=typed.take
        )
        return replace(settings, movies=movies, masks=self.masks.value(), recording=self.recording.value())

    def folders(self) -> tuple[Path, Path]:
        """Of the movies and of the results."""
        if self.folder.path is None:
            raise InputError("Choose the folder of movies or tables.")
        return self.folder.path, self.folder.path / (self.output.path or RESULTS_FOLDER)

    def showEvent(self, event: QShowEvent) -> None:
        movie = self._session.analysis.movie
        if movie is not None and self.folder.path is None:
            self.folder.text.setText(str(movie.path.parent))

    def _use(self, settings: BatchSettings | None, file_name: str) -> None:
        self._loaded, self._window_recording = settings, None
        self.window_button.setEnabled(settings is not None)
        origin = file_name or "the window's steps, with their frame range and rectangle but no drawn regions"
        self.origin.setText(f"The camera and all other settings come from {origin}.")
        if settings is not None:
            self.movies.set_value(settings.movies)
            self.masks.set_value(settings.masks)
            self.recording.set_value(settings.recording)
        self._follow_window()

    def _follow_window(self) -> None:
        recording = recording_of(self._session.analysis)
        if self._loaded is None and recording != self._window_recording:
            self._window_recording = recording
            self.recording.set_value(recording)

    def _ask_for_file(self) -> None:
        paths = dialogs.files_to_open(self, "Load batch settings", [SETTINGS_FILTER])

        def load(_progress: Progress) -> BatchSettings:
            from uspt_gui.experiment.batch.settings_file import load_batch_settings

            return load_batch_settings(paths[0])

        if paths:
            self._submit("Loading the settings", load, lambda settings: self._use(settings, paths[0].name))

    def _save(self) -> None:
        try:
            settings, inputs = self.settings(), self._session.input_paths
        except InputError as error:
            self.failed.emit(str(error))
            return
        choice = dialogs.file_to_save(self, "Save batch settings", "batch", [SETTINGS_FILTER])
        if choice is None:
            return

        def save(_progress: Progress) -> None:
            from uspt_gui.experiment.batch.settings_file import save_batch_settings

            save_batch_settings(settings, choice[0], inputs)

        self._submit("Saving the settings", save, lambda _: self._session.noticed.emit(f"Saved {choice[0]}"))

    def _submit(self, title: str, work: Callable[[Progress], Any], on_done: Callable[[Any], object]) -> None:
        self._session.jobs.submit(title, title, work, on_done, on_failed=self.failed.emit)

    def _lay_out(self) -> None:
        buttons = QWidget()
        row = QHBoxLayout(buttons)
        row.setContentsMargins(0, 0, 0, 0)
        for each in (self.load_button, self.save_button, self.window_button):
            row.addWidget(each)
        sections: dict[str, list[QWidget]] = {
            "Recordings": [self.folder, self.movies, self.masks],
            "Results": [self.output],
            "Optics and timing": [self.recording],
            "Settings": [self.origin, buttons],
            "Dask cluster": [self.scheduler],
        }
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 8, 0)
        column.setSpacing(4)
        for title, widgets in sections.items():
            for widget in (label(title, "heading"), *widgets):
                column.addWidget(widget)
                if title == "Dask cluster" and find_spec("distributed") is None:
                    widget.hide()
        column.addStretch()
