"""The Filters tab: a histogram with limits for each measure, and a count of what each filter removes."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from uspt_gui.core.arrays import Floats
from uspt_gui.core.drift.settings import DriftSettings
from uspt_gui.core.errors import InputError
from uspt_gui.core.regions.model import Regions
from uspt_gui.core.timing import Timing
from uspt_gui.core.tracking.settings import LinkSettings, TrackFilter
from uspt_gui.core.wording import listing
from uspt_gui.gui.failures import without_flags
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import SettingsForm
from uspt_gui.gui.widgets.limit_histogram import LimitHistogram, Limits
from uspt_gui.gui.widgets.text import label, restyle
from uspt_gui.steps.tracks.filter_preview import (
    MEASURES,
    FilterInput,
    before_error_limit,
    count_above,
    filter_input,
    linked_errors_nm,
)
from uspt_gui.steps.tracks.spot_filter import FLAGGED, Measure, Removal, judge_spots
from uspt_gui.steps.tracks.track_filter import ERROR

_POINTS_JOB, _COUNTS_JOB, _LINKS_JOB = "filter points", "filter counts", "filter links"
_HINT = "Drag a line to set a limit, and back to the end to remove it."


@dataclass(frozen=True, eq=False)
class FilterSource:
    """All that the counts depend on, besides the filters."""

    positions: pd.DataFrame | None = None
    drift: DriftSettings | None = None
    regions: Regions | None = None
    timing: Timing | None = None
    link: LinkSettings | None = None

    def has_points_of(self, other: "FilterSource") -> bool:
        return (
            self.positions is other.positions and self.regions is other.regions and self.drift == other.drift
        )


class FiltersTab(QWidget):
    """Works only while it is shown. `histograms` and `counts` hold widgets by the measures' columns."""

    changed = Signal(object)
    """The new `TrackFilter`, once a limit is dropped or the switch is turned."""

    def __init__(self, session: Session, form: SettingsForm) -> None:
        super().__init__()
        self._jobs, self._form = session.jobs, form
        self._source, self._filter = FilterSource(), TrackFilter()
        self._input: FilterInput | None = None
        self._links_key: tuple[object, ...] | None = None
        self._linked_errors_nm: Floats | None = None
        self._links_problem = ""
        self.histograms = {each.column: LimitHistogram(session, each.low is not None) for each in MEASURES}
        self.counts = {subject: label() for subject in (*self.histograms, FLAGGED)}
        self.flags_switch, self.total = QCheckBox(form.editors["drop_flagged"].text()), label(role="muted")
        self.flags_switch.setToolTip(form.editors["drop_flagged"].toolTip())
        self.flags_switch.clicked.connect(self._on_switched)
        for measure in MEASURES:
            self.histograms[measure.column].dragged.connect(partial(self._on_dragged, measure))
            self.histograms[measure.column].dropped.connect(self._on_dropped)
        self._lay_out()

    def show_source(self, source: FilterSource, settings: TrackFilter | None) -> None:
        if not source.has_points_of(self._source):
            self._forget_points()
        self._source, self._filter = source, settings or TrackFilter()
        if self.isVisible():
            self._catch_up()

    def showEvent(self, event: QShowEvent) -> None:
        self._form.set_unfolded(True)
        self._catch_up()

    def hideEvent(self, event: QHideEvent) -> None:
        self._jobs.cancel(_POINTS_JOB)
        if self._linked_errors_nm is None:
            self._forget_links()

    def _lay_out(self) -> None:
        grid = QGridLayout()
        grid.setSpacing(0)
        for index, (column, histogram) in enumerate(self.histograms.items()):
            cell, count = QVBoxLayout(), self.counts[column]
            count.setAlignment(Qt.AlignmentFlag.AlignCenter)
            cell.addWidget(histogram, 1)
            cell.addWidget(count)
            grid.addLayout(cell, *divmod(index, 2))
            grid.setRowStretch(index // 2, 1)
            grid.setColumnStretch(index % 2, 1)
        flags = QHBoxLayout()
        flags.setContentsMargins(8, 6, 8, 0)
        flags.setSpacing(14)
        flags.addWidget(self.flags_switch)
        flags.addWidget(self.counts[FLAGGED], 1)
        self.total.setContentsMargins(8, 0, 8, 4)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(grid, 1)
        layout.addLayout(flags)
        layout.addWidget(self.total)

    def _forget_points(self) -> None:
        self._input = None
        for key in (_POINTS_JOB, _COUNTS_JOB):
            self._jobs.cancel(key)
        self._forget_links()
        for histogram in self.histograms.values():
            histogram.set_figure(None)
        for count in self.counts.values():
            count.clear()

    def _forget_links(self) -> None:
        self._jobs.cancel(_LINKS_JOB)
        self._links_key, self._linked_errors_nm, self._links_problem = None, None, ""

    def _catch_up(self) -> None:
        source, positions = self._source, self._source.positions
        self.flags_switch.setChecked(self._filter.drop_flagged)
        for measure in MEASURES:
            self.histograms[measure.column].set_limits(measure.limits(self._filter))
        if self._input is not None:
            self._count()
            self._link()
        elif positions is not None and not self._jobs.is_running(_POINTS_JOB):
            self._tell("Making the histograms…")
            self._jobs.submit(
                _POINTS_JOB,
                "Making histograms",
                lambda progress: filter_input(positions, source.drift, source.regions, progress),
                self._on_points,
                on_failed=self._on_failed,
                quiet=True,
            )

    def _on_points(self, found: FilterInput) -> None:
        self._input = found
        for column, histogram in self.histograms.items():
            histogram.set_figure(found.histograms.get(column))
            histogram.setVisible(column in found.histograms)
        self._catch_up()

    def _on_dragged(self, measure: Measure, limits: Limits) -> None:
        named = {name: limit for name, limit in zip((measure.low, measure.high), limits, strict=True) if name}
        with suppress(InputError):  # a table may hold values that no limit can have
            self._filter = replace(self._filter, **named)  # type: ignore[arg-type]
        self._form.set_value(self._filter)
        self._count()
        if measure is ERROR:
            self._link()

    def _on_dropped(self) -> None:
        self.changed.emit(self._filter)

    def _on_switched(self, is_on: bool) -> None:
        self.changed.emit(replace(self._filter, drop_flagged=is_on))

    def _count(self) -> None:
        if (found := self._input) is None:
            return
        settings = self._filter
        self.flags_switch.setEnabled(found.has_flags or settings.drop_flagged)
        self._show_error_count()
        self._jobs.submit(
            _COUNTS_JOB,
            "Counting",
            lambda _: judge_spots(found.points, settings)[1],
            partial(self._show_counts, found),
            on_failed=partial(self._on_count_failed, found),
            quiet=True,
        )

    def _link(self) -> None:
        """The limit on the error meets only linked points, so its count needs the links."""
        found, timing, link = self._input, self._source.timing, self._source.link or LinkSettings()
        if found is None or timing is None or self._filter.max_error_nm is None:
            return
        if self._links_key != self._wanted_links():
            self._forget_links()
            self._links_key, settings = self._wanted_links(), before_error_limit(self._filter)
            self._jobs.submit(
                _LINKS_JOB,
                "Linking",
                lambda progress: linked_errors_nm(found.points, timing, link, settings, progress),
                self._on_linked,
                on_failed=self._on_link_failed,
                quiet=True,
            )

    def _wanted_links(self) -> tuple[object, ...]:
        return self._source.timing, self._source.link, before_error_limit(self._filter)

    def _on_linked(self, errors_nm: Floats) -> None:
        self._linked_errors_nm = errors_nm
        self._show_error_count()

    def _on_link_failed(self, message: str) -> None:
        self._links_problem = without_flags(message)
        self._show_error_count()

    def _show_counts(self, found: FilterInput, removals: list[Removal]) -> None:
        total = len(found.points)
        self._show_removals(found, removals)
        passed = total - sum(each.count for each in removals)
        self._tell(f"{passed:,} of {total:,} points pass the filters that come before linking. {_HINT}")

    def _on_count_failed(self, found: FilterInput, message: str) -> None:
        self._show_removals(found, None)
        self._on_failed(message)

    def _show_removals(self, found: FilterInput, removals: list[Removal] | None) -> None:
        names = {each.column: each.name for each in MEASURES if each is not ERROR} | {FLAGGED: "flags"}
        for subject, name in names.items():
            own = [each for each in removals or () if each.subject == subject]
            if not (found.has_flags if subject == FLAGGED else subject in found.histograms):
                text = f"The table has no {name}."
            elif subject == FLAGGED and own:
                text = f"Removes {listing(f'{each.count:,} {each.reason}' for each in own)}."
            else:
                text = _removes(sum(each.count for each in own), len(found.points))
            _set(self.counts[subject], "" if removals is None and "Removes" in text else text, bool(own))

    def _show_error_count(self) -> None:
        found, limit_nm, errors_nm = self._input, self._filter.max_error_nm, self._linked_errors_nm
        if found is None:
            return
        is_current = self._links_key == self._wanted_links()
        if ERROR.column not in found.histograms:
            text = "The table has no position errors."
        elif limit_nm is None:
            text = _removes(0, 1)
        elif self._source.timing is None:
            text = "Acts after linking: type the frame time to count."
        elif is_current and errors_nm is not None:
            text = _removes(count_above(errors_nm, limit_nm), len(errors_nm), "linked points")
        else:
            text = (is_current and self._links_problem) or "Linking, to count…"
        _set(self.counts[ERROR.column], text, limit_nm is not None)

    def _on_failed(self, message: str) -> None:
        self._tell(without_flags(message), "error")

    def _tell(self, text: str, role: str = "muted") -> None:
        self.total.setText(text)
        restyle(self.total, "role", role)


def _removes(count: int, total: int, what: str = "points") -> str:
    return f"Removes {count:,} of {total:,} {what} ({count / total:.1%})." if count else "Removes nothing."


def _set(count: QLabel, text: str, is_active: bool) -> None:
    count.setText(text)
    restyle(count, "role", "" if is_active else "muted")
