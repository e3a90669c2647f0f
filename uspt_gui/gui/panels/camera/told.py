"""The camera's values, to read or to type; by a data sheet too, or as maps that were made elsewhere."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import DataSheet
from uspt_gui.core.errors import InputError
from uspt_gui.experiment.inputs import with_camera
from uspt_gui.gui import dialogs
from uspt_gui.gui.failures import without_flags
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.text import button
from uspt_gui.io.camera_maps import MAP_SUFFIXES
from uspt_gui.steps.camera.told import MAP_FILES, told_calibration, untold

_WORD_IN_NAME = {"offset_map": "offset", "variance_map": "var", "gain_map": "gain"}


class ToldValues(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.values = SettingsForm(Camera, fold_text="Row correlation")
        self.values.changed.connect(self._on_typed)
        for editor in self.values.findChildren(QLineEdit):
            editor.setPlaceholderText("")  # "needed" would read as if calibrating asked for them
        self.sheet = SettingsForm(DataSheet, fold_text="From a data sheet")
        self.sheet.changed.connect(self._apply_sheet)
        self.values.editors["kind"].edited.connect(self._retry_sheet)
        self.maps_button = button(
            "Load maps…",
            self._load_maps,
            "Maps of the offset, the variance and the gain that another program made, as TIFF or .npy.",
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (self.values, self.sheet, self.maps_button):
            layout.addWidget(widget)

    def show_calibration(self, calibration: Calibration | None) -> None:
        self.values.set_value(None if calibration is None else calibration.camera.with_mean_offset())
        self.values.set_sources(_standard_errors(calibration))
        if calibration is not None and calibration.evidence is not None:
            self.sheet.set_value(None)

    def _on_typed(self, typed: Camera) -> None:
        before = self._session.analysis.calibration
        values = {name: getattr(typed, name) for name in self.values.editors}
        calibration = Calibration(typed) if before is None else before.with_typed(**values)
        self._session.jobs.cancel("calibration")
        self._session.update(calibration=calibration)

    def _apply_sheet(self, sheet: DataSheet) -> None:
        draft = self.values.draft()
        try:
            values = sheet.values(draft["kind"], draft.get("gain"))
        except InputError as error:
            self.sheet.problem.setText(without_flags(str(error)))
            self.sheet.problem.show()
            return
        for name, value in values.items():
            self.values.editors[name].show_value(value)
        if values and not untold(self.values.draft()):
            with suppress(InputError):  # the form shows it
                self.values.commit()

    def _retry_sheet(self) -> None:
        if not self.sheet.problem.isHidden():
            with suppress(InputError):
                self._apply_sheet(self.sheet.value())

    def _load_maps(self) -> None:
        session = self._session
        maps: dict[str, Path] = {}
        for path in dialogs.files_to_open(self, "Load maps", [dialogs.file_filter("Maps", MAP_SUFFIXES)]):
            if (name := self._meaning_of(path, taken=maps)) is None:
                return
            maps[name] = path
        if not maps:
            return
        base, draft = session.analysis.calibration, self.values.draft()
        # What the form shows must not scale or replace the new maps.
        typed = {} if base else {name: draft[name] for name in untold(maps) if name in draft}
        if draft["kind"] != "emccd" or maps.keys() != {"offset_map"}:
            typed["kind"] = "scmos" if draft["kind"] == "emccd" else draft["kind"]
        session.attempted.emit()
        if base is None and (missing := untold([*typed, *maps])):
            value = missing[0].replace("_", " ")
            advice = f"The {value} is not known. Type it first, or load its map with the others."
            session.failed.emit("Loading the maps", advice)
            return
        session.jobs.submit(
            "calibration",
            "Loading the maps",
            lambda _: told_calibration(base, typed, maps=maps),
            lambda calibration: session.set_analysis(with_camera(session.analysis, calibration)),
        )

    def _meaning_of(self, path: Path, taken: dict[str, Path]) -> str | None:
        """By the file's name if that is clear, or else by asking. None to cancel."""
        free = [name for name in MAP_FILES if name not in taken]
        named = [name for name in MAP_FILES if _WORD_IN_NAME[name] in path.stem.lower()]
        if len(named) == 1 and named[0] in free:
            return named[0]
        labels = {name.replace("_", " ").capitalize(): name for name in free}
        detail = "\n".join(f"{label}: {MAP_FILES[name]}" for label, name in labels.items())
        return labels.get(
            dialogs.ask(self, f"What does {path.name} hold?", detail, [*labels, dialogs.CANCEL])
        )


def _standard_errors(calibration: Calibration | None) -> dict[str, str]:
    if calibration is None or (fit := calibration.evidence) is None:
        return {}
    errors = {"gain": fit.gain_se, "read_noise": fit.read_noise_se, "offset": fit.offset_se}
    return {name: f"standard error {error:.2g}" for name, error in errors.items() if error}
