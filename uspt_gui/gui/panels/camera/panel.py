"""The Camera panel: calibrate from dark movies, reuse a saved camera, or type the values."""

from pathlib import PureWindowsPath

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import MapPlacement
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.camera.saved import SavedCameras
from uspt_gui.gui.widgets.figure_view import FigureGrid
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.text import ValueList, button
from uspt_gui.steps.camera.figures import all_figures


class CameraPanel(Panel):
    step = Step.CAMERA
    run_text = "Calibrate"
    empty_title = "Drop a dark movie here"
    empty_hint = (
        "Record about 300 frames with the shutter closed, at the same EM setting, readout speed and "
        "temperature as your experiment. You can also use a saved camera, or type its values."
    )

    def build(self) -> None:
        self.origin = ValueList()
        self.add_section("Dark movies", self.origin, self.open_button("Open dark movies or camera…"))
        self.values = SettingsForm(Camera)
        self.values.changed.connect(self._on_typed)
        for editor in self.values.editors.values():
            editor.setPlaceholderText("")  # "needed" would read as if calibrating asked for them
        self.add_section("Values, measured or typed", self.values)
        self.add_form("Cropped movies", "placement", MapPlacement, fold_text="Crop or mean offset")
        self.saved = SavedCameras(self.session)
        self.add_section("Saved cameras", self.saved)
        self.export_button = button(
            "Export camera file…", self._export, "For another computer, or for --camera on the command line."
        )
        self.add_foot_buttons(self.export_button)
        self.figures, self.rate_figure = FigureGrid(self.session), FigureGrid(self.session, columns=1)
        self.tabs.addTab(self.figures, "Noise and offset")
        self.tabs.addTab(self.rate_figure, "Dark rate")

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.calibration is None and not analysis.dark_movies

    def has_pictures(self, analysis: Analysis) -> bool:
        return analysis.calibration is not None and analysis.calibration.fit is not None

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        calibration = analysis.calibration
        self.origin.set_values(_origin(analysis))
        self._show_sentence(analysis)
        if "calibration" in changed:
            self.values.set_value(None if calibration is None else calibration.camera)
            self.values.set_sources(_standard_errors(calibration))
            figures = () if calibration is None else all_figures(calibration)
            self.figures.set_figures(figures[:-1])
            self.rate_figure.set_figures(figures[-1:])
            self.export_button.setEnabled(calibration is not None)
            self.saved.save_button.setEnabled(calibration is not None)
            self.saved.list_names()

    def run(self) -> None:
        if not self.session.analysis.dark_movies:
            raise InputError("There is no dark movie to calibrate from. Drop one here, or press Ctrl+O.")
        self.compute("Calibrating")

    def files_opened(self) -> None:
        if self.session.analysis.dark_movies:
            self.start()

    def _show_sentence(self, analysis: Analysis) -> None:
        calibration = analysis.calibration
        if calibration is None:
            self.banner.show_text("Not calibrated yet. Press Calibrate, or type the values.")
            return
        warnings = calibration.warnings
        try:
            (analysis.placement or MapPlacement()).apply(calibration.camera)
        except InputError as error:
            self.banner.show_text(calibration.summary, (str(error), *warnings), "bad")
            return
        if calibration.fit is None:
            self.banner.show_text(calibration.summary, warnings)
        else:
            # Every calibration ends with a remark on the light, which alone is no reason for alarm.
            self.banner.show_text(calibration.summary, warnings, "warn" if len(warnings) > 1 else "good")

    def _on_typed(self, typed: Camera) -> None:
        """Typing a gain or read noise keeps the measured offset map; typing an offset replaces it."""
        before = self.session.analysis.calibration
        values = {name: getattr(typed, name) for name in self.values.editors}
        calibration = Calibration(typed) if before is None else before.with_typed(**values)
        self.session.jobs.cancel("calibration")
        self.session.update(calibration=calibration)

    def _export(self) -> None:
        calibration = self.session.analysis.calibration
        choice = dialogs.file_to_save(self, "Export camera file", "camera", ["uSPT camera (*.h5)"])
        if calibration is None or choice is None:
            return

        def write(_progress: Progress) -> None:
            from uspt_gui.io.camera_file import save_calibration

            save_calibration(calibration, choice[0])

        self.session.export(choice[0], write)


def _standard_errors(calibration: Calibration | None) -> dict[str, str]:
    if calibration is None or calibration.fit is None:
        return {}
    fit = calibration.fit
    errors = {"gain": fit.gain_se, "read_noise": fit.read_noise_se, "offset": fit.offset_se}
    return {name: f"standard error {error:.2g}" for name, error in errors.items()}


def _origin(analysis: Analysis) -> dict[str, str]:
    """Where the camera's values came from."""
    calibration = analysis.calibration
    names = [source.path.name for source in analysis.dark_movies]
    if not names and calibration is not None:
        # A Windows path understands both kinds of slash.
        names = [PureWindowsPath(path).name for path in calibration.dark_movies]
    rows = {"Camera": analysis.sources.get("calibration", ""), "Files": ", ".join(names)}
    if calibration is not None:
        camera, fit = calibration.camera, calibration.fit
        rows["Measured"] = calibration.created[:16].replace("T", " ")
        if camera.offset_map is not None:
            rows["Offset map"] = f"{camera.offset_map.shape[1]} × {camera.offset_map.shape[0]} px"
        if camera.em_setting is not None:
            rows["EM setting"] = f"{camera.em_setting:g}"
        if fit is not None:
            rows["Dark rate"] = f"{fit.dark_rate:.3g} e⁻/px/frame"
    return {name: text for name, text in rows.items() if text}
