"""The Camera panel: calibrate from movies, reuse a saved camera, or type the values."""

from pathlib import PureWindowsPath

from uspt_gui.core.camera.settings import SAMPLE_SEEN, CalibrationSettings, MapPlacement
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.experiment.analysis import CAMERA_MOVIES, Analysis, Step
from uspt_gui.experiment.inputs import with_movie
from uspt_gui.experiment.model import Experiment
from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.camera.measuring import (
    ESTIMATE_TEXT,
    ESTIMATE_TIP,
    calibrate,
    choose_movies,
    estimate_from,
    take_lights,
)
from uspt_gui.gui.panels.camera.saved import SavedCameras
from uspt_gui.gui.panels.camera.told import ToldValues
from uspt_gui.gui.widgets.figure_view import FigureGrid
from uspt_gui.gui.widgets.text import ValueList, button
from uspt_gui.io.movies import MovieSource
from uspt_gui.steps.camera.figures import dark_rate_figure, has_figures, main_figures


class CameraPanel(Panel):
    step = Step.CAMERA
    run_text = "Calibrate"
    empty_title = "Drop a dark movie here"
    empty_hint = (
        "Record a few hundred frames with the shutter closed and the camera settings of your experiment. An "
        "sCMOS or a CCD also needs evenly lit movies. With no dark movie, drop a movie of your sample. You "
        "can also use a saved camera, or type its values."
    )

    def build(self) -> None:
        self._refused: tuple[MovieSource, ...] = ()
        self.origin = ValueList()
        self.lights_button = button(
            "Open evenly lit movies…",
            self._choose_lights,
            "Steady, even light at a few levels tells the gain of an sCMOS or a CCD.",
        )
        self.sample_button = button("Estimate from a sample…", self._choose_samples, ESTIMATE_TIP)
        darks_button = self.open_button("Open dark movies or camera…")
        self.add_section("Movies", self.origin, darks_button, self.lights_button, self.sample_button)
        self.add_form("", "calibration_settings", CalibrationSettings, fold_text="Darks with a known gain")
        self.told = ToldValues(self.session)
        self.values = self.told.values
        self.add_section("Values, measured or typed", self.told)
        self.add_form("Cropped movies", "placement", MapPlacement, fold_text="Crop or mean offset")
        self.saved = SavedCameras(self.session)
        self.add_section("Saved cameras", self.saved)
        self.export_button = button(
            "Export camera file…", self._export, "For another computer, or for --camera on the command line."
        )
        self.add_foot_buttons(self.export_button)
        self.estimate_button = button(ESTIMATE_TEXT, self._estimate_from_refused, ESTIMATE_TIP, primary=True)
        self.banner.add_offer(self.estimate_button)
        self.figures, self.rate_figure = FigureGrid(self.session), FigureGrid(self.session, columns=1)
        self.tabs.addTab(self.figures, "Noise and offset")
        self.tabs.addTab(self.rate_figure, "Dark rate")

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.calibration is None and not any(getattr(analysis, name) for name in CAMERA_MOVIES)

    def has_pictures(self, analysis: Analysis) -> bool:
        return analysis.calibration is not None and has_figures(analysis.calibration)

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        calibration = analysis.calibration
        self.origin.set_values(_origin(analysis))
        self._show_sentence(analysis)
        if "calibration" in changed:
            fit = None if calibration is None else calibration.fit
            self.told.show_calibration(calibration)
            self.figures.set_figures(() if calibration is None else main_figures(calibration))
            self.rate_figure.set_figures(() if fit is None else (dark_rate_figure(fit),))
            self.tabs.setTabVisible(self.tabs.indexOf(self.rate_figure), fit is not None)
            self.export_button.setEnabled(calibration is not None)
            self.saved.save_button.setEnabled(calibration is not None)
            self.saved.list_names()

    def run(self) -> None:
        analysis = self.session.analysis
        if not (analysis.dark_movies or analysis.sample_movies):
            raise InputError("There is no dark movie to calibrate from. Drop one here, or press Ctrl+O.")
        calibrate(self.session, self, self._note_refusal)

    def files_opened(self) -> None:
        if self.session.analysis.dark_movies:
            self.start()

    def _note_refusal(self, message: str) -> None:
        self._refused = self.session.analysis.dark_movies if SAMPLE_SEEN in message else ()
        self._show_sentence(self.session.analysis)

    def _is_refused(self, analysis: Analysis) -> bool:
        return bool(self._refused) and analysis.dark_movies == self._refused

    def _choose_lights(self) -> None:
        choose_movies(
            self.session,
            self,
            "Open evenly lit movies",
            lambda movies: take_lights(self.session, self, movies),
        )

    def _choose_samples(self) -> None:
        def take(movies: tuple[MovieSource, ...]) -> None:
            analysis = self.session.analysis
            estimate_from(
                self.session, self, movies, () if self._is_refused(analysis) else analysis.dark_movies
            )

        choose_movies(self.session, self, "Open movies of your sample", take)

    def _estimate_from_refused(self) -> None:
        """It is most likely the movie to analyse, too."""
        session, movies = self.session, self._refused
        if not session.analysis.has_data and len(session.experiment) == 1 and movies[0] in session.movies:
            analysis = with_movie(session.analysis, movies[0], session.movies[movies[0]].metadata)
            session.store.hold(analysis)
            session.start_over(Experiment.of(analysis), analysis)
        estimate_from(session, self, movies, dark_movies=())

    def _show_sentence(self, analysis: Analysis) -> None:
        calibration, is_refused = analysis.calibration, self._is_refused(analysis)
        self.estimate_button.setVisible(is_refused)
        if calibration is None:
            self.banner.show_text(_next_move(analysis, is_refused))
            return
        warnings = calibration.warnings
        try:
            (analysis.placement or MapPlacement()).apply(calibration.camera)
        except InputError as error:
            self.banner.show_text(calibration.summary, (str(error), *warnings), "bad")
            return
        if calibration.evidence is None:
            self.banner.show_text(calibration.summary, warnings)
        else:
            # An EMCCD's calibration ends with a remark on the light, which alone is no reason for alarm.
            is_sound = len(warnings) <= (calibration.fit is not None)
            self.banner.show_text(calibration.summary, warnings, "good" if is_sound else "warn")

    def _export(self) -> None:
        calibration = self.session.analysis.calibration
        choice = dialogs.file_to_save(self, "Export camera file", "camera", ["uSPT camera (*.h5)"])
        if calibration is None or choice is None:
            return

        def write(_progress: Progress) -> None:
            from uspt_gui.io.camera_file import save_calibration

            save_calibration(calibration, choice[0])

        self.session.export(choice[0], write)


def _next_move(analysis: Analysis, is_refused: bool) -> str:
    if is_refused:
        return "This is no dark movie, but the camera can be estimated from its noise."
    if analysis.light_movies and not analysis.dark_movies:
        return "Now drop the dark movies that belong to the lit ones."
    return "Not calibrated yet. Press Calibrate, add evenly lit movies, or type the values."


def _origin(analysis: Analysis) -> dict[str, str]:
    """Where the camera's values came from."""
    calibration = analysis.calibration
    paths = [[str(source.path) for source in getattr(analysis, name)] for name in CAMERA_MOVIES]
    if not any(paths) and calibration is not None:
        paths = [getattr(calibration, name) for name in CAMERA_MOVIES]
    files = dict(zip(("Dark", "Lit", "Sample"), paths, strict=True))
    files["Maps"] = list(calibration.map_files) if calibration else []
    # A Windows path understands both kinds of slash.
    rows = {"Camera": analysis.sources.get("calibration", "")} | {
        title: ", ".join(PureWindowsPath(path).name for path in listed) for title, listed in files.items()
    }
    if calibration is not None:
        camera, fit = calibration.camera, calibration.fit
        rows["Estimated" if camera.estimated else "Measured"] = calibration.created[:16].replace("T", " ")
        if camera.map_shape is not None:
            rows["Map size"] = f"{camera.map_shape[1]} × {camera.map_shape[0]} px"
        if camera.em_setting is not None:
            rows["EM setting"] = f"{camera.em_setting:g}"
        if fit is not None:
            rows["Dark rate"] = f"{fit.dark_rate:.3g} e⁻/px/frame"
    return {name: text for name, text in rows.items() if text}
