import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent

from tests.gui.driving import type_into
from uspt_gui.core.errors import InputError
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.timing import Timing
from uspt_gui.gui.widgets.form import SettingsForm


@pytest.fixture
def form_of(qtbot):
    def make(settings_class, value=None):
        form = SettingsForm(settings_class)
        qtbot.addWidget(form)
        form.set_value(value)
        form.emitted = []
        form.changed.connect(form.emitted.append)
        form.show()
        return form

    return make


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_decimal_comma_reads_as_a_point(form_of, number):
    editor = form_of(Optics).editors["na"]
    editor.setText(repr(number).replace(".", ","))
    assert editor.read_value() == number


def test_a_field_takes_a_unit_and_then_shows_its_own(form_of):
    form = form_of(Timing)
    for text in ("7,5 ms", "7500µs"):
        type_into(form.editors["frame_time_s"], text)
        assert form.emitted == [Timing(0.0075)] and form.editors["frame_time_s"].text() == "0.0075"
    type_into(form.editors["frame_time_s"], "5 nm")
    assert "followed by ms" in form.problem.text() and len(form.emitted) == 1


def test_a_doubt_shows_beside_its_field_as_it_is_typed(form_of, qtbot):
    form = form_of(Timing)
    editor, doubt = form.editors["frame_time_s"], form.doubts["frame_time_s"]
    qtbot.keyClicks(editor, "1")
    assert not doubt.isVisible()
    qtbot.keyClicks(editor, "0")
    assert doubt.isVisible() and "0.01 s" in doubt.text() and form.emitted == []
    qtbot.keyClicks(editor, " ms")
    assert not doubt.isVisible()


def test_a_value_from_a_file_is_doubted_too_and_a_refusal_says_it_once(form_of):
    form = form_of(Optics, Optics(16_000))
    doubt = form.doubts["pixel_size_nm"]
    assert doubt.isVisible() and "160 nm" in doubt.text()
    type_into(form.editors["pixel_size_nm"], "0.16")
    assert "160 nm" in form.problem.text() and not doubt.isVisible()


def test_an_edit_emits_the_settings_and_keeps_what_it_did_not_touch(form_of):
    form = form_of(Optics, Optics(106.66666667))
    type_into(form.editors["na"], "1,49")
    assert form.emitted == [Optics(106.66666667, na=1.49)]


def test_fields_without_an_editor_survive(form_of):
    form = form_of(LocalizeSettings, LocalizeSettings(region=Rectangle(1, 2, 3, 4), last_frame=9))
    type_into(form.editors["last_frame"], "")
    form.editors["estimator"].setCurrentIndex(1)
    assert form.emitted[-1] == LocalizeSettings(region=Rectangle(1, 2, 3, 4), estimator="mle")


@pytest.mark.parametrize("text", ["0", "-80", "abc", "nan", "1,000.5", "", "1e999"])
def test_a_bad_value_is_named_and_not_used(form_of, text):
    form = form_of(Optics, Optics(80))
    type_into(form.editors["pixel_size_nm"], text)
    assert form.emitted == []
    assert form.problem.isVisible() and form.problem.text().startswith("Pixel size is")
    assert form.editors["pixel_size_nm"].property("invalid")
    with pytest.raises(InputError):
        form.commit()
    type_into(form.editors["pixel_size_nm"], "100")
    assert not form.problem.isVisible()


def test_an_unfinished_form_is_not_scolded_until_it_is_needed(form_of):
    form = form_of(Timing)
    type_into(form.editors["exposure_s"], "0,01")
    assert not form.problem.isVisible()
    assert form.draft() == {"exposure_s": 0.01}
    type_into(form.editors["frame_time_s"], "0,005")
    assert "longer than the frame time" in form.problem.text()


def test_rare_settings_are_folded_and_all_have_a_tooltip(form_of):
    form = form_of(LocalizeSettings)
    width = form.editors["focus_width_nm"]
    assert not width.isVisible()
    assert "Unit: nm" in width.toolTip()
    form.set_unfolded(True)
    assert all(editor.isVisible() and editor.toolTip() for editor in form.editors.values())


@pytest.mark.parametrize(("key", "is_claimed"), [(Qt.Key.Key_E, False), (Qt.Key.Key_V, True)])
def test_a_field_leaves_the_report_shortcut_to_the_menu_but_keeps_paste(form_of, key, is_claimed):
    claim = QKeyEvent(QEvent.Type.ShortcutOverride, key, Qt.KeyboardModifier.ControlModifier)
    claim.ignore()
    form_of(Timing).editors["frame_time_s"].event(claim)
    assert claim.isAccepted() == is_claimed
