"""The Localize panel."""

from dataclasses import dataclass, replace

from PySide6.QtWidgets import QCheckBox

from uspt_gui.core.errors import InputError
from uspt_gui.core.figure import Figure
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.wording import count_of
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.inputs import ESTIMATED_NOTE, NO_CAMERA, NO_PIXEL_SIZE, pixel_size_warnings
from uspt_gui.gui import dialogs
from uspt_gui.gui.jobs.frames import MovieInfo
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.camera.measuring import ESTIMATE_TEXT, ESTIMATE_TIP, estimate_from
from uspt_gui.gui.panels.localize.movie_tab import MovieTab
from uspt_gui.gui.panels.localize.planting_tab import PlantingTab
from uspt_gui.gui.panels.localize.spots import FrameIndex
from uspt_gui.gui.widgets.banner import Tone
from uspt_gui.gui.widgets.figure_view import FigureGrid
from uspt_gui.gui.widgets.super_resolution import SuperResolution
from uspt_gui.gui.widgets.table_export import choose_table_file, export_table
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.gui.widgets.text import ValueList, button, label, tooltip
from uspt_gui.steps.camera.mismatches import camera_mismatches, file_warnings
from uspt_gui.steps.localize.figures import all_figures
from uspt_gui.steps.localize.localize import save_localizations, save_rejected

VIEWS_KEY = "localize views"


@dataclass(frozen=True)
class _Views:
    """What takes too long to make on the window's thread when the table is big."""

    summary: str
    index: FrameIndex
    figures: tuple[Figure, ...]


class LocalizePanel(Panel):
    step = Step.LOCALIZE
    run_text = "Localize"
    empty_title = "Drop a movie of molecules here"
    empty_hint = (
        "The camera's own counts, not rescaled: TIFF (ImageJ, OME, Micro-Manager, STK), Nikon ND2, "
        "Andor SIF, Princeton SPE, Picasso raw, or a folder of single frames."
    )

    def build(self) -> None:
        self._summary = ""
        self.movie_values = ValueList()
        self.add_section("Movie", self.movie_values, self.open_button("Open movie…"))
        self.camera_button = button(
            "Set up the camera…", lambda: self.session.step_requested.emit(Step.CAMERA)
        )
        self.add_section("", self.camera_button)
        self.estimate_button = button(ESTIMATE_TEXT, self._estimate_camera, ESTIMATE_TIP, primary=True)
        self.banner.add_offer(self.estimate_button)
        self.add_form("Optics", "optics", Optics)
        self.add_form("Detection and fit", "localize_settings", LocalizeSettings)
        self.rectangle_box = QCheckBox("Only inside a rectangle")
        self.rectangle_box.setToolTip(
            tooltip(
                "Drag the rectangle and its corners on the movie. Positions still refer to the full frame."
            )
        )
        self.rectangle_note = label(role="note")
        self.add_section("", self.rectangle_box, self.rectangle_note)
        self.export_button = button(
            "Export table…", self._export, "As uSPT, ThunderSTORM or Picasso reads it."
        )
        self.rejected_button = button(
            "Export left out…", self._export_rejected, "The detected spots that gave no row, and why."
        )
        self.add_foot_buttons(self.export_button, self.rejected_button)
        self.movie_tab, self.plots = MovieTab(self.session), FigureGrid(self.session, columns=3)
        self.table = TableView(self.session)
        for title, tab in (("Movie", self.movie_tab), ("Plots", self.plots), ("Table", self.table)):
            self.tabs.addTab(tab, title)
        self.tabs.addTab(SuperResolution(self.session), "Super-resolution")
        self.planting = PlantingTab(self.session, self.forms)
        self.tabs.addTab(self.planting, "Planted molecules")
        self._connect()

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.movie is None and analysis.positions is None

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        self.movie_tab.refresh(analysis, changed)
        if changed & {"localization", "imported"}:
            self._show_table(analysis)
        self.planting.refresh(analysis, changed)
        for tab in (self.movie_tab, self.planting):
            self.tabs.setTabVisible(self.tabs.indexOf(tab), analysis.movie is not None)
        self._describe()

    def run(self) -> None:
        self.compute("Localizing")

    def commit_edited(self) -> None:
        super().commit_edited()
        self.planting.forms.commit_edited()

    def files_opened(self) -> None:
        self.tabs.setCurrentWidget(self.movie_tab)

    def select(self, row: int) -> None:
        self.plots.select(row)
        self.table.select(row)
        self.movie_tab.show_row(row)

    def _connect(self) -> None:
        for view in (self.movie_tab, self.plots, self.table):
            view.picked.connect(self.select)
        self.plots.picked.connect(self._show_movie)
        self.table.activated.connect(self._show_movie)
        self.movie_tab.movie.opened.connect(self._describe)
        self.movie_tab.rectangle.edited.connect(self._set_rectangle)
        self.rectangle_box.clicked.connect(self._toggle_rectangle)

    def _estimate_camera(self) -> None:
        if (movie := self.session.analysis.movie) is not None:
            estimate_from(self.session, self, (movie,), dark_movies=())

    def _show_movie(self) -> None:
        if self.session.analysis.movie is not None:
            self.tabs.setCurrentWidget(self.movie_tab)

    def _show_table(self, analysis: Analysis) -> None:
        table, result, holder = (
            analysis.positions,
            analysis.localization,
            analysis.imported or analysis.localization,
        )
        self._summary = ""
        self.table.set_table(table)
        self.plots.select(None)
        self.plots.set_figures(())
        self.export_button.setEnabled(table is not None)
        self.rejected_button.setEnabled(result is not None)
        for index in range(1, self.tabs.indexOf(self.planting)):
            self.tabs.setTabEnabled(index, table is not None)
        self.tabs.setTabVisible(self.tabs.indexOf(self.plots), analysis.imported is None)
        self.session.jobs.cancel(VIEWS_KEY)
        if table is not None and holder is not None:

            def work(_: object) -> _Views:
                return _Views(holder.summary, FrameIndex.of(table), all_figures(result) if result else ())

            self.session.jobs.submit(VIEWS_KEY, "Drawing the plots", work, self._show_views, quiet=True)

    def _show_views(self, views: _Views) -> None:
        self._summary = views.summary
        self.movie_tab.set_index(views.index)
        self.plots.set_figures(views.figures)
        self._describe()

    def _describe(self) -> None:
        analysis, info = self.session.analysis, self.movie_tab.movie.info
        self.movie_values.set_values(_movie_values(analysis, info))
        obstacle = _camera_obstacle(analysis, info)
        self.camera_button.setVisible(bool(obstacle) and analysis.movie is not None)
        self.estimate_button.setVisible(
            analysis.calibration is None and analysis.movie is not None and analysis.imported is None
        )
        self._show_rectangle(analysis, info)
        holder, warnings = analysis.imported or analysis.localization, _movie_warnings(analysis, info)
        if holder is None:
            self.banner.show_text(obstacle or _next_move(analysis), warnings, "warn" if obstacle else "info")
        else:
            warnings = (*holder.warnings, *warnings)
            tone: Tone = "warn" if warnings or holder.table.empty else "good"
            self.banner.show_text(self._summary or "Counting…", warnings, tone)

    def _show_rectangle(self, analysis: Analysis, info: MovieInfo | None) -> None:
        area = (analysis.localize_settings or LocalizeSettings()).region
        self.rectangle_box.setChecked(area is not None)
        self.rectangle_box.setEnabled(info is not None)
        self.rectangle_note.setVisible(area is not None)
        if area is not None:
            self.rectangle_note.setText(
                f"{area.width} × {area.height} pixels from column {area.x}, row {area.y}"
            )
        _, height, width = info.shape if info else (0, 1, 1)
        pixel_size = self.movie_tab.movie.pixel_size_nm or 1.0
        self.movie_tab.rectangle.show(area if info else None, pixel_size, (width, height))

    def _toggle_rectangle(self, is_on: bool) -> None:
        info = self.movie_tab.movie.info
        if is_on and info is not None:
            _, height, width = info.shape
            self._set_rectangle(Rectangle(width // 4, height // 4, max(width // 2, 1), max(height // 2, 1)))
            self._show_movie()
        else:
            self._set_rectangle(None)

    def _set_rectangle(self, area: Rectangle | None) -> None:
        settings = self.session.analysis.localize_settings or LocalizeSettings()
        self.session.update(localize_settings=replace(settings, region=area))

    def _export(self) -> None:
        session = self.session
        result, imported, inputs = (
            session.analysis.localization,
            session.analysis.imported,
            session.input_paths,
        )
        if imported is not None:
            export_table(self, session, imported.table, "converted", {"table": imported.path.name})
        elif result is not None and (choice := choose_table_file(self, session, result.table, "locs")):
            path, format = choice
            session.export(
                path,
                lambda progress: save_localizations(
                    result, path, format, inputs=tuple(inputs), progress=progress
                ),
            )

    def _export_rejected(self) -> None:
        session, result = self.session, self.session.analysis.localization
        name, inputs = session.file_stem("left_out"), tuple(session.input_paths)
        if result and (choice := dialogs.file_to_save(self, "Export left-out spots", name, ["CSV (*.csv)"])):
            session.export(choice[0], lambda _: save_rejected(result, choice[0], inputs=inputs))


def _movie_values(analysis: Analysis, info: MovieInfo | None) -> dict[str, str | tuple[str, str]]:
    values: dict[str, str | tuple[str, str]] = {}
    if analysis.imported is not None:
        values["Table"] = analysis.imported.path.name
    if analysis.movie is not None:
        planes = ", ".join(f"{axis} {index}" for axis, index in analysis.movie.indices.items())
        values["File"] = analysis.movie.path.name, planes
    if info is not None:
        frames, height, width = info.shape
        values["Size"] = f"{width} × {height}, {count_of(frames, 'frame')}"
        for name, found, unit in (
            ("Frame time", info.metadata.frame_time_s, " s"),
            ("Exposure", info.metadata.exposure_s, " s"),
            ("EM setting", info.metadata.em_setting, ""),
        ):
            if found is not None:
                values[name] = f"{found.value:.6g}{unit}", found.source
    if analysis.calibration is not None and analysis.movie is not None:
        camera = analysis.calibration.camera
        values["Camera"] = camera.description, ESTIMATED_NOTE * camera.estimated
    return values


def _movie_warnings(analysis: Analysis, info: MovieInfo | None) -> tuple[str, ...]:
    if info is None:
        return ()
    camera = None if analysis.calibration is None else analysis.calibration.camera
    warnings = list(file_warnings(info.metadata, camera))
    if analysis.calibration is not None and analysis.imported is None:
        warnings += camera_mismatches(info.metadata, analysis.calibration.camera)
    return (*warnings, *pixel_size_warnings(analysis, info.metadata))


def _camera_obstacle(analysis: Analysis, info: MovieInfo | None) -> str:
    """Why the camera cannot be used for this movie; empty if it can."""
    try:
        if (camera := analysis.camera) is None:
            return NO_CAMERA
        if info is not None:
            camera.cropped(*info.shape[1:], info.metadata.origin_px)
    except InputError as error:
        return str(error)
    return ""


def _next_move(analysis: Analysis) -> str:
    if analysis.optics is None:
        return NO_PIXEL_SIZE
    return "Check the optics and look through the preview, then press Localize."
