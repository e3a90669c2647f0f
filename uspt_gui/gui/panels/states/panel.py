"""The States step: diffusion states, their kinetics and refined positions."""

from uspt_gui.core.hmm.settings import PoolSettings, StatesSettings
from uspt_gui.core.timing import Timing
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.states.map_tab import MapTab
from uspt_gui.gui.panels.states.model_tab import ModelTab
from uspt_gui.gui.panels.states.track_tab import TrackTab
from uspt_gui.gui.panels.timing import TimingForAll, is_timing_settled, next_move
from uspt_gui.gui.widgets.banner import Tone
from uspt_gui.gui.widgets.figure_view import FigureGrid
from uspt_gui.gui.widgets.table_export import export_table
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.gui.widgets.text import ValueList, button
from uspt_gui.io.tables import write_table
from uspt_gui.steps.states.figures import check_figures
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.states.tables import occupancy_tables, parameter_numbers

_FIGURES_JOB = "state figures"


class StatesPanel(Panel):
    step = Step.STATES
    run_text = "Find states"
    empty_title = "Drop a table of tracks here"
    empty_hint = (
        "Or make tracks in the steps before. Tables from TrackMate, Spot-On, vbSPT and others are read."
    )

    def build(self) -> None:
        self._result: StatesResult | None = None
        self.source = ValueList()
        self.add_section("Tracks", self.source, self.open_button("Open a table…"))
        self.add_form("Timing", "timing", Timing)
        self.timing_for_all = TimingForAll(self.session)
        self.add_section("", self.timing_for_all)
        self.add_form("Model", "pool_settings", PoolSettings)
        self.add_form("", "states_settings", StatesSettings)
        self.export_button = button(
            "Export points…", self._export_points, "Every point with its state and refined position."
        )
        self.export_model_button = button(
            "Export model…", self._export_model, "One row per state, or the occupancy per cell or recording."
        )
        self.add_foot_buttons(self.export_button, self.export_model_button)

        self.model, self.map, self.track = (
            ModelTab(self.session),
            MapTab(self.session),
            TrackTab(self.session),
        )
        self.plots, self.table = FigureGrid(self.session), TableView(self.session)
        tabs = {"Model": self.model, "All tracks": self.map, "One track": self.track, "Checks": self.plots}
        for title, tab in (tabs | {"Table": self.table}).items():
            self.tabs.addTab(tab, title)
        for source in (self.map, self.track, self.plots, self.table):
            source.picked.connect(self._select)
        self.map.inspect_requested.connect(lambda: self.tabs.setCurrentWidget(self.track))

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.positions is None and analysis.states is None and not analysis.is_pooled

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        if changed & {"movie", "optics", "localization"}:
            self.map.view.show_movie_of(analysis)
        if "states" in changed:
            self._show_result(analysis.states)
        if analysis.states is None and changed & {"states", "tracks", "imported"}:
            self.map.view.set_tracks(analysis.track_table)
        self.forms["pool_settings"].setVisible(len(self.session.experiment) > 1 or analysis.is_pooled)
        self.timing_for_all.refresh()
        self.source.set_values(_source_of(analysis))
        self._show_sentence(analysis)

    def files_opened(self) -> None:
        if is_timing_settled(self.session.analysis):
            self.start()

    def run(self) -> None:
        if self.session.analysis.is_pooled:
            self.session.run_all()
        else:
            self.compute("Finding states")

    def _show_sentence(self, analysis: Analysis) -> None:
        read = () if analysis.imported is None else analysis.imported.warnings
        if (result := analysis.states) is not None:
            warnings = result.warnings + read
            tone: Tone = "bad" if not result.fit.converged else "warn" if warnings else "good"
            self.banner.show_text(result.summary, warnings, tone)
            return
        sentence = next_move(analysis, self.run_text)
        if self.session.recording.problem:
            read = (self.session.recording.problem, *read)
        if analysis.is_pooled:
            sentence += " All recordings are brought up to date first, and then pooled."
        elif not analysis.is_current("tracks"):
            sentence += " The Tracks step will run first, with its settings."
        if analysis.imported is not None and analysis.imported.foreign_errors:
            sentence += " The errors come from another program: “Fit a scale” checks their size."
        self.banner.show_text(sentence, read)

    def _show_result(self, result: StatesResult | None) -> None:
        is_first, self._result = self._result is None, result
        for index in range(self.tabs.count()):
            self.tabs.setTabVisible(index, result is not None or self.tabs.widget(index) is self.map)
        for control in (self.export_button, self.export_model_button):
            control.setEnabled(result is not None)
        for tab in (self.model, self.map, self.track):
            tab.set_result(result)
        self.table.set_table(None if result is None else result.table)
        self.plots.set_figures(())
        self.plots.select(None)
        self.session.jobs.cancel(_FIGURES_JOB)
        if result is not None:
            self.session.jobs.submit(
                _FIGURES_JOB, "Plotting", lambda _: check_figures(result), self.plots.set_figures, quiet=True
            )
            if is_first:
                self.tabs.setCurrentWidget(self.model)

    def _select(self, row: int) -> None:
        if self._result is not None:
            for view in (self.map, self.track, self.plots, self.table):
                view.select(row)

    def _export_points(self) -> None:
        if (result := self._result) is not None:
            timing = {"frame_time_s": result.timing.frame_time_s, "exposure_s": result.timing.exposure_s}
            export_table(self, self.session, result.table, "states", result.provenance, **timing)

    def _export_model(self) -> None:
        if (result := self._result) is None:
            return
        tables = {
            "States with their intervals (*.csv)": parameter_numbers(result),
            **{f"{title} (*.csv)": table for title, table in occupancy_tables(result).items()},
        }
        offered = {name: table for name, table in tables.items() if table is not None}
        choice = dialogs.file_to_save(self, "Export model", self.session.file_stem("model"), list(offered))
        if choice is not None:
            path, table, inputs = choice[0], list(offered.values())[choice[1]], self.session.input_paths
            self.session.export(
                path, lambda _: write_table(table, path, provenance=result.provenance, inputs=inputs)
            )


def _source_of(analysis: Analysis) -> dict[str, str]:
    if (table := analysis.track_table) is None:
        return {} if analysis.positions is None else {"From": "positions not yet linked"}
    imported = analysis.imported if analysis.tracks is None else None
    return {
        "From": "the Tracks step" if imported is None else imported.path.name,
        "Points": f"{len(table):,}, {'with' if 'x_err_nm' in table else 'without'} errors",
    }
