"""The Tracks step: drift, regions, linking, filters and diffusion constants."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QVBoxLayout, QWidget

from uspt_gui.core.diffusion.estimators import Estimate
from uspt_gui.core.diffusion.settings import DiffusionSettings
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.figure import Figure
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.experiment.analysis import Analysis, Step
from uspt_gui.gui import dialogs
from uspt_gui.gui.panels.base import Panel
from uspt_gui.gui.panels.timing import TimingForAll, is_timing_settled, next_move
from uspt_gui.gui.panels.tracks.colors import COLOR_CHOICES, track_colors
from uspt_gui.gui.panels.tracks.filters import FilterSource, FiltersTab
from uspt_gui.gui.panels.tracks.regions import RegionEditor
from uspt_gui.gui.panels.tracks.summary import Summary, source_values
from uspt_gui.gui.widgets.figure_view import FigureGrid, FigureView
from uspt_gui.gui.widgets.super_resolution import SuperResolution
from uspt_gui.gui.widgets.table_export import export_table
from uspt_gui.gui.widgets.table_view import TableView
from uspt_gui.gui.widgets.text import ValueList, button, label, tooltip
from uspt_gui.gui.widgets.track_view import TrackView
from uspt_gui.io.tables import write_table
from uspt_gui.steps.tracks.figures import cell_figure, diffusion_figures, drift_figures
from uspt_gui.steps.tracks.tracks import TracksResult, has_tracks

_POSITIONS = {"localization", "imported"}


class TracksPanel(Panel):
    step = Step.TRACKS
    run_text = "Find tracks and D"
    empty_title = "Drop a table of positions or tracks here"
    empty_hint = (
        "Or localize a movie first. Tables from ThunderSTORM, Picasso, TrackMate and others are read."
    )

    def build(self) -> None:
        self._result: TracksResult | None = None
        self.source = ValueList()
        self.add_section("Positions", self.source, self.open_button("Open a table…"))
        self.add_form("Timing", "timing", Timing)
        self.timing_for_all = TimingForAll(self.session)
        self.add_section("", self.timing_for_all)
        self.add_form("Linking", "link_settings", LinkSettings)
        self.add_form("Filters", "track_filter", TrackFilter)
        self.add_form("Drift", "drift_settings", DriftSettings)
        self.add_form("Diffusion", "diffusion_settings", DiffusionSettings)
        self.export_button = button("Export tracks…", self._export_tracks, "Every point with its track.")
        self.export_d_button = button("Export D…", self._export_d, "One row per track, or per cell.")
        self.add_foot_buttons(self.export_button, self.export_d_button)

        self.plots, self.table = FigureGrid(self.session), TableView(self.session)
        self.summary, self.image = Summary(), SuperResolution(self.session)
        self.tabs.addTab(self._map_tab(), "Tracks")
        self.filters = FiltersTab(self.session, self.forms["track_filter"])
        self.filters.changed.connect(lambda settings: self.session.update(track_filter=settings))
        self.tabs.addTab(self.filters, "Filters")
        self._result_tabs = {
            "Diffusion": self.plots,
            "Table": self.table,
            "Cells": self._cells_tab(),
            "Drift": self._drift_tab(),
            "Summary": self.summary,
        }
        for title, tab in (self._result_tabs | {"Super-resolution": self.image}).items():
            self.tabs.addTab(tab, title)
        self.view.picked.connect(self._on_point_picked)
        self.plots.picked.connect(self._on_track_picked)
        self.table.picked.connect(self._on_track_picked)

    def is_empty(self, analysis: Analysis) -> bool:
        return analysis.positions is None

    def refresh(self, analysis: Analysis, changed: set[str]) -> None:
        if changed & {"movie", "optics", "localization"}:
            self.view.show_movie_of(analysis)
        if "regions" in changed:
            self.regions.show_regions(analysis.regions)
        if changed & {"tracks", *_POSITIONS}:
            self.source.set_values(source_values(analysis))
            self._show_result(analysis)
        source = FilterSource(
            analysis.positions,
            analysis.drift_settings,
            analysis.regions,
            analysis.timing,
            analysis.link_settings,
        )
        self.filters.show_source(source, analysis.track_filter)
        self.timing_for_all.refresh()
        self._show_points()
        self._show_sentence(analysis)

    def files_opened(self) -> None:
        if is_timing_settled(self.session.analysis):
            self.start()

    def run(self) -> None:
        self.compute("Finding tracks")

    def _map_tab(self) -> QWidget:
        self.view = TrackView(self.session)
        self.color_by = QComboBox()
        self.color_by.addItems(COLOR_CHOICES)
        self.color_by.setToolTip(tooltip("Colour by track, by each track's own D, or by cell."))
        self.color_by.currentIndexChanged.connect(self._show_tracks)
        self.regions = RegionEditor(self.session, self.view)
        self.regions.drawing_changed.connect(self._show_points)
        self.view.bar.insertWidget(2, label("Colour", wrap=False))
        self.view.bar.insertWidget(3, self.color_by)
        self.view.bar.addWidget(self.regions)
        return self.view

    def _cells_tab(self) -> QWidget:
        self.cell_plot, self.cell_table = FigureView(self.session), TableView(self.session)
        self.cell_plot.picked.connect(self.cell_table.select)
        self.cell_table.picked.connect(self.cell_plot.select)
        tab = QSplitter(Qt.Orientation.Vertical)
        tab.addWidget(self.cell_plot)
        tab.addWidget(self.cell_table)
        tab.setSizes([1400, 1000])
        return tab

    def _drift_tab(self) -> QWidget:
        self.drift_sentence, self.drift_plots = label(), FigureGrid(self.session)
        self.undo_drift_button = button("Undo drift correction", self._undo_drift)
        tab = QWidget()
        column = QVBoxLayout(tab)
        column.addWidget(self.drift_sentence)
        column.addWidget(self.drift_plots, 1)
        column.addWidget(self.undo_drift_button, alignment=Qt.AlignmentFlag.AlignRight)
        return tab

    def _show_sentence(self, analysis: Analysis) -> None:
        read = () if analysis.imported is None else analysis.imported.warnings
        if analysis.tracks is not None:
            warnings = analysis.tracks.warnings + read
            self.banner.show_text(analysis.tracks.summary, warnings, "warn" if warnings else "good")
        elif analysis.positions is not None:
            count = f"{len(analysis.positions):,} positions."
            self.banner.show_text(f"{count} {next_move(analysis, self.run_text)}", read)

    def _show_result(self, analysis: Analysis) -> None:
        result = self._result = analysis.tracks
        per_cell, drift = (None, None) if result is None else (result.diffusion.per_cell, result.drift)
        absent = {"Cells": per_cell is None, "Drift": drift is None}
        for title, tab in self._result_tabs.items():
            self.tabs.setTabVisible(self.tabs.indexOf(tab), result is not None and not absent.get(title))
        for control in (self.export_button, self.export_d_button, self.color_by):
            control.setEnabled(result is not None)
        self.table.set_table(None if result is None else result.diffusion.per_track)
        self.cell_table.set_table(per_cell)
        self.plots.set_figures(())
        self.plots.select(None)
        self.view.set_tracks(None)
        self._show_tracks()
        self.session.jobs.cancel("track figures")
        if result is not None:
            self.summary.show_result(result)
            self.drift_sentence.setText(result.drift.summary if result.drift else "")
            self.session.jobs.submit(
                "track figures", "Plotting", lambda _: _figures(result), self._show_figures, quiet=True
            )

    def _show_figures(self, figures: tuple[list[Figure], Figure | None, list[Figure]]) -> None:
        self.plots.set_figures(figures[0])
        self.cell_plot.set_figure(figures[1])
        self.drift_plots.set_figures(figures[2])

    def _show_tracks(self) -> None:
        result, positions, choice = self._result, self.session.analysis.positions, self.color_by.currentText()
        self.session.jobs.cancel("track colours")
        if result is None:
            self.view.set_tracks(positions if positions is not None and has_tracks(positions) else None)
            return
        self.session.jobs.submit(
            "track colours",
            "Colouring tracks",
            lambda _: track_colors(result, choice),
            lambda colors: self.view.set_tracks(result.tracks, *colors),
            quiet=True,
        )

    def _show_points(self) -> None:
        """Positions in no track show where to draw a region, and stand in for a missing movie."""
        analysis = self.session.analysis
        stand_in = analysis.movie is None and not (analysis.tracks and analysis.tracks.drift)
        is_wanted = analysis.tracks is None or stand_in or self.regions.draw_button.isChecked()
        self.view.set_points(analysis.positions if is_wanted else None)

    def _on_point_picked(self, row: int) -> None:
        if self._result is not None:
            per_track, point = self._result.diffusion.per_track, self._result.tracks.iloc[row]
            begun = (per_track["track"] == point["track"]) & (per_track["first_frame"] <= point["frame"])
            self._select_track(int(np.flatnonzero(begun)[-1]) if begun.any() else None)

    def _on_track_picked(self, index: int) -> None:
        if self._result is not None:
            tracks, chosen = self._result.tracks, self._result.diffusion.per_track.iloc[index]
            rows = np.flatnonzero(tracks["track"].to_numpy() == int(chosen["track"]))
            self.view.select(int(rows[np.argmax(tracks["frame"].to_numpy()[rows] == chosen["last_frame"])]))
            self._select_track(index)

    def _select_track(self, index: int | None) -> None:
        self.table.select(index)
        self.plots.select(index)
        if index is not None and self._result is not None:
            track = self._result.diffusion.per_track.iloc[index]
            d = Estimate(track["mle_um2_s"], track["mle_low_um2_s"], track["mle_high_um2_s"])
            self.session.noticed.emit(f"Track {track['track']:.0f}: {track['points']:.0f} points, D = {d}")

    def _undo_drift(self) -> None:
        self.session.update(
            drift_settings=replace(
                self.session.analysis.drift_settings or DriftSettings(), drift_method="none"
            )
        )
        self.start()

    def _export_tracks(self) -> None:
        if (result := self._result) is not None:
            timing = {"frame_time_s": result.timing.frame_time_s, "exposure_s": result.timing.exposure_s}
            export_table(self, self.session, result.tracks, "tracks", result.provenance, **timing)

    def _export_d(self) -> None:
        if (result := self._result) is None:
            return
        tables = {
            "D per track (*.csv)": result.diffusion.per_track,
            "D per cell (*.csv)": result.diffusion.per_cell,
        }
        offered = {name: table for name, table in tables.items() if table is not None}
        choice = dialogs.file_to_save(self, "Export D", self.session.file_stem("diffusion"), list(offered))
        if choice is not None:
            path, table, inputs = choice[0], list(offered.values())[choice[1]], self.session.input_paths
            provenance = result.provenance | {"diffusion": result.diffusion.settings}
            self.session.export(
                path,
                lambda progress: write_table(
                    table, path, provenance=provenance, inputs=inputs, progress=progress
                ),
            )


def _figures(result: TracksResult) -> tuple[list[Figure], Figure | None, list[Figure]]:
    cells = None if result.diffusion.per_cell is None else cell_figure(result.diffusion)
    return (
        diffusion_figures(result.diffusion),
        cells,
        [] if result.drift is None else drift_figures(result.drift),
    )
