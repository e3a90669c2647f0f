"""The Beads panel."""

from dataclasses import replace

from PySide6.QtWidgets import QHBoxLayout, QScrollArea, QWidget

from uspt_gui.core.errors import InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.experiment.inputs import ESTIMATED_NOTE, NO_CAMERA, NO_PIXEL_SIZE
from uspt_gui.experiment.report import write_bead_report
from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.beads.measured import Measured
from uspt_gui.gui.panels.beads.movie_tab import BeadMovie
from uspt_gui.gui.panels.beads.plots import BeadPlots
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.gui.widgets.text import ValueList, button, flat_button, label
from uspt_gui.steps.beads.report import key_figures
from uspt_gui.steps.report_parts import TONES


class BeadsPanel(Panel):
    step = Step.BEADS
    run_text = "Check error bars"
    empty_title = "Drop a bead movie here"
    empty_hint = (
        "Ten or more beads stuck to the glass, as dim as your molecules, for 500 frames or more. Steady "
        "light will do; better still, make every fifth block of ten frames ten times brighter."
    )

    def build(self) -> None:
        self.bead: int | None = None
        self.movie_values, self.measured = ValueList(), Measured(self.session)
        self.camera_button = button(
            "Set up the camera…", lambda: self.session.step_requested.emit(Step.CAMERA)
        )
        self.add_section("Movie", self.movie_values, self.open_button("Open bead movie…"), self.camera_button)
        self.add_form("Optics", "optics", Optics)
        self.add_form("Check", "bead_settings", BeadSettings)
        self.add_section("", label("Spots are fitted with the settings of the Localize step.", "note"))
        self.add_section("Measured on the beads", self.measured)
        self.report_button = button(
            "Export bead report…", self._export_report, "One HTML page for the lab book."
        )
        self.add_foot_buttons(self.report_button)
        self.plots, self.movie = BeadPlots(self.session), BeadMovie(self.session)
        self.table, self.numbers = TableView(self.session), ValueList()
        self.numbers.setContentsMargins(14, 10, 14, 10)
        numbers_tab = QScrollArea(widgetResizable=True)
        numbers_tab.setWidget(self.numbers)
        tabs = {"Plots": self.plots, "Movie": self.movie, "Each bead": self.table, "Numbers": numbers_tab}
        for title, tab in tabs.items():
            self.tabs.addTab(tab, title)
        self.tabs.setCornerWidget(self._selection_bar())
        self.plots.picked.connect(self.select)
        self.movie.picked.connect(self.select)
        self.table.picked.connect(lambda row: self.select(row + 1))
        self.movie.opened.connect(self._describe)

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.bead_movie is None

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        self.movie.set_movie(analysis.bead_movie, analysis.optics.pixel_size_nm if analysis.optics else None)
        if "validation" in changed:
            self._show_result(analysis)
        elif "optics" in changed:
            self.movie.show_result(analysis.validation, self.bead)
        self.measured.refresh(analysis)
        self._describe()

    def run(self) -> None:
        analysis = self.session.analysis
        if analysis.camera is None or analysis.optics is None:
            raise InputError(_next_move(analysis))
        self.compute("Checking the error bars")

    def files_opened(self) -> None:
        """Bead numbers and a frame range mean nothing in another movie."""
        settings = self.session.analysis.bead_settings
        if settings is not None:
            self.session.update(bead_settings=replace(settings, left_out="", first_frame=0, last_frame=None))

    def select(self, bead: int | None) -> None:
        self.bead, result = bead, self.session.analysis.validation
        self.plots.show_result(result, bead)
        self.movie.show_result(result, bead)
        self.table.select(bead and bead - 1)
        self._describe()

    def _selection_bar(self) -> QWidget:
        self.selection_text = label(role="muted", wrap=False)
        self.leave_button = flat_button(
            "", self._toggle_left_out, "The report lists the beads that you left out."
        )
        self.clear_button = flat_button("Select none", lambda: self.select(None))
        bar = QWidget()
        row = QHBoxLayout(bar)
        row.setContentsMargins(0, 0, 4, 0)
        for widget in (self.selection_text, self.leave_button, self.clear_button):
            row.addWidget(widget)
        return bar

    def _show_result(self, analysis: Analysis) -> None:
        result, had_result = analysis.validation, self.report_button.isEnabled()
        self.table.set_table(None if result is None else result.table)
        dropped = (
            {} if result is None else {f"Left out, {why}": f"{n:,}" for why, n in result.dropped.items()}
        )
        self.numbers.set_values({} if result is None else key_figures(result) | dropped)
        self.report_button.setEnabled(result is not None)
        for index in range(self.tabs.count()):
            self.tabs.setTabEnabled(index, result is not None or self.tabs.widget(index) is self.movie)
        if result is None or not had_result:
            self.tabs.setCurrentWidget(self.movie if result is None else self.plots)
        self.select(None)

    def _describe(self) -> None:
        analysis, info = self.session.analysis, self.movie.info
        values: dict[str, str | tuple[str, str]] = {}
        if analysis.bead_movie is not None:
            values["File"] = analysis.bead_movie.path.name
        if info is not None:
            values["Size"] = f"{info.shape[2]} × {info.shape[1]}, {info.shape[0]:,} frames"
        if analysis.calibration is not None and values:
            camera = analysis.calibration.camera
            values["Camera"] = camera.description, ESTIMATED_NOTE * camera.estimated
        self.movie_values.set_values(values)
        self.camera_button.setVisible(analysis.calibration is None and analysis.bead_movie is not None)
        if (result := analysis.validation) is None:
            self.banner.show_text(_next_move(analysis), info.metadata.warnings if info else ())
        else:
            self.banner.show_text(result.summary, result.warnings, TONES[result.verdict])
        self._describe_selection(analysis)

    def _describe_selection(self, analysis: Analysis) -> None:
        result, text = analysis.validation, ""
        if result is not None:
            text = "Click a bead to follow it in every view."
        is_selected = can_toggle = False
        if result is not None and self.bead is not None:
            row = result.table.iloc[self.bead - 1]
            errors = f"estimated {row['estimated_nm']:.1f} nm, actual {row['actual_nm']:.1f} nm"
            text = f"Bead {self.bead}: {errors if row['positions'] else row['status']}"
            is_left_out = self.bead in (analysis.bead_settings or BeadSettings()).left_out_numbers
            self.leave_button.setText("Put back" if is_left_out else "Leave out")
            is_selected, can_toggle = True, is_left_out or bool(result.check.beads.accepted[self.bead - 1])
        self.selection_text.setText(text)
        self.leave_button.setVisible(can_toggle)
        self.clear_button.setVisible(is_selected)

    def _toggle_left_out(self) -> None:
        settings = self.session.analysis.bead_settings or BeadSettings()
        numbers = settings.left_out_numbers ^ ({self.bead} if self.bead else set())
        self.session.update(bead_settings=replace(settings, left_out=", ".join(map(str, sorted(numbers)))))
        self.forms["bead_settings"].set_unfolded(True)
        self.start()

    def _export_report(self) -> None:
        result = self.session.analysis.validation
        if result is None:
            return
        choice = dialogs.file_to_save(
            self, "Export bead report", f"{result.movie.path.stem}_check", ["Web page (*.html)"]
        )
        if choice is not None:
            self.session.export(
                choice[0], lambda progress: write_bead_report(result, choice[0], progress=progress)
            )


def _next_move(analysis: Analysis) -> str:
    if analysis.calibration is None:
        return NO_CAMERA
    if analysis.optics is None:
        return NO_PIXEL_SIZE
    return "Check the optics, then press Check error bars."
