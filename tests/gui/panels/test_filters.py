import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from tests.gui.driving import drop, let_draw, pixels_of_color, run, settle, type_into
from tests.steps.test_spot_filter import ALL, spots
from tests.steps.test_tracks import HALVES
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui.widgets.limit_histogram import LIMIT_COLOR
from uspt_gui.io.tables import write_table

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def open_filters(window, tmp_path):
    def open_(table, **notes):
        write_table(table, tmp_path / "table.csv", **notes)
        drop(window, tmp_path / "table.csv")
        panel = window.show_step(Step.TRACKS)
        panel.tabs.setCurrentWidget(panel.filters)
        settle(window.session)
        let_draw()
        return panel

    return open_


def drag(histogram, side, place):
    """Take a line to `place` (the exponent on a log axis), and return the function that lets it go."""
    viewport, y = histogram.canvas.viewport(), np.mean(histogram.view_box.viewRange()[1])
    start, end = (
        histogram.canvas.mapFromScene(histogram.view_box.mapViewToScene(QPointF(x, y)))
        for x in (histogram.lines[side].value(), place)
    )
    for action, at in ((None, start + QPoint(0, 9)), (None, start), (QTest.mousePress, start)):
        QTest.qWait(15)  # pyqtgraph skips moves that come faster
        action(viewport, LEFT, pos=at) if action else QTest.mouseMove(viewport, at)
    for at in ((start + end) / 2, end):
        QTest.qWait(15)
        QTest.mouseMove(viewport, at)
    return lambda: QTest.mouseRelease(viewport, LEFT, pos=end)


def removed(panel, subject):
    return int(re.match(r"Removes ([\d,]+)", panel.filters.counts[subject].text())[1].replace(",", ""))


def test_a_dragged_limit_counts_at_once_and_is_set_when_dropped(open_filters):
    table = spots()
    panel = open_filters(table)
    histogram, editor = (
        panel.filters.histograms["photons"],
        panel.forms["track_filter"].editors["min_photons"],
    )
    assert all(pixels_of_color(histogram.canvas, color) > 50 for color in (PALETTE[0], LIMIT_COLOR))
    let_go = drag(histogram, 0, np.log10(200))
    settle(panel.session)
    limit = float(editor.text())
    assert editor.isVisible() and limit == pytest.approx(200, rel=0.02)
    assert removed(panel, "photons") == (table["photons"] < limit).sum()
    assert panel.session.analysis.track_filter is None
    let_go()
    assert panel.session.analysis.track_filter == TrackFilter(min_photons=limit)

    drag(histogram, 0, histogram.view_box.viewRange()[0][0])()
    settle(panel.session)
    assert panel.session.analysis.track_filter == TrackFilter() and editor.text() == ""
    assert panel.filters.counts["photons"].text() == "Removes nothing."


def test_the_form_moves_the_lines_and_the_switch(open_filters):
    panel = open_filters(spots())
    editors = panel.forms["track_filter"].editors
    type_into(editors["max_width_nm"], "0.16 µm")
    assert panel.filters.histograms["width_nm"].lines[1].value() == 160
    panel.filters.flags_switch.click()
    assert editors["drop_flagged"].isChecked() and panel.session.analysis.track_filter.drop_flagged
    editors["drop_flagged"].click()
    assert not panel.filters.flags_switch.isChecked()


def test_the_counts_are_those_of_the_run(open_filters):
    panel = open_filters(spots(), frame_time_s=0.01)
    panel.session.update(track_filter=ALL, regions=HALVES)
    settle(panel.session)
    words = {
        "photons": "photons",
        "width_nm": "width",
        "elongation": "elong",
        "error_nm": "error",
        "flags": "close",
    }
    shown = {subject: removed(panel, subject) for subject in words}
    run(panel)
    dropped = panel.session.analysis.tracks.dropped
    assert shown == {
        subject: sum(count for reason, count in dropped.items() if word in reason)
        for subject, word in words.items()
    }


def test_what_cannot_be_counted_is_said(open_filters):
    panel = open_filters(spots().drop(columns=["elongation", "close_neighbour"]))
    tab = panel.filters
    assert tab.counts["elongation"].text() == "The table has no elongation."
    assert not tab.histograms["elongation"].isVisible() and not tab.flags_switch.isEnabled()
    panel.session.update(track_filter=TrackFilter(max_error_nm=30, max_elongation=2))
    settle(panel.session)
    assert "type the frame time" in tab.counts["error_nm"].text()
    assert "Remove the limit on the elongation" in tab.total.text()
