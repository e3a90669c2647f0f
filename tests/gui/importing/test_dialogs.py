import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from tests.io.movies.making import counts, read_all
from uspt_gui.core.errors import InputError
from uspt_gui.gui.importing import ask_about
from uspt_gui.gui.importing.axes_dialog import AxesDialog
from uspt_gui.gui.importing.table_dialog import TableDialog
from uspt_gui.io.movies import open_movie
from uspt_gui.io.tables import read_table

STACK = counts(5, 3, 2)


def question_of(reader, path):
    with pytest.raises(InputError) as asked:
        reader(path)
    return asked.value


@pytest.fixture
def axes_question(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, metadata={"axes": "TZCYX"})
    return question_of(open_movie, tmp_path / "a.tif")


def shown(qtbot, dialog):
    qtbot.addWidget(dialog)
    dialog.show()
    return dialog


def test_the_chosen_planes_open(qtbot, axes_question):
    dialog = shown(qtbot, AxesDialog(axes_question))
    qtbot.keyClick(dialog.planes["channel"], Qt.Key.Key_Up)
    assert "5 frames" in dialog.outcome.text() and not dialog.planes["time"].isVisible()
    np.testing.assert_array_equal(read_all(dialog.answer()), STACK[:, 0, 1])
    dialog.time_axis.setCurrentText("Z (3 images)")
    dialog.planes["time"].setValue(4)
    assert "3 frames" in dialog.outcome.text() and dialog.planes["time"].isVisible()
    np.testing.assert_array_equal(read_all(dialog.answer()), STACK[4, :, 1])


def test_a_file_without_time_gives_one_image(qtbot, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0], imagej=True, metadata={"axes": "ZCYX"})
    dialog = shown(qtbot, AxesDialog(question_of(open_movie, tmp_path / "a.tif")))
    np.testing.assert_array_equal(read_all(dialog.answer()), STACK[0, :1, 0])


@pytest.mark.parametrize(("key", "is_answered"), [(Qt.Key.Key_Return, True), (Qt.Key.Key_Escape, False)])
def test_asking_returns_the_answer_or_none(qtbot, axes_question, key, is_answered):
    QTimer.singleShot(0, lambda: qtbot.keyClick(QApplication.activeModalWidget(), key))
    answer = ask_about(axes_question, None)
    assert (answer is not None and answer.indices == {"z": 0, "channel": 0}) == is_answered


def test_a_table_opens_once_its_columns_and_unit_are_chosen(qtbot, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Bild;<b>a</b>;b;Nr\n1;3,5;7,5;4\n2;4,5;7,5;4\n", encoding="utf-8")
    dialog = shown(qtbot, TableDialog(question_of(read_table, path)))
    assert dialog.preview.item(1, 1).text() == "4,5"
    choices = {"frame_column": "Bild", "x_column": "<b>a</b>", "y_column": "b", "unit": "pixels"}
    for name, text in choices.items():
        assert not dialog.open_button.isEnabled() and dialog.outcome.text().startswith("Choose")
        dialog.editors[name].setCurrentText(text)
    assert dialog.outcome.text() == "Enter the pixel size."
    qtbot.keyClicks(dialog.editors["pixel_size_nm"], "106,5")
    for name, text in {"track_column": "Nr", "origin": "Corner of first pixel", "frame_base": "1"}.items():
        dialog.editors[name].setCurrentText(text)
    assert dialog.open_button.isEnabled() and "x = 0.3728 µm" in dialog.outcome.text()
    assert dialog.preview.horizontalHeaderItem(1).text() == "<b>a</b>\n→ x"
    table = read_table(path, dialog.answer()).table
    assert table.to_numpy().tolist() == [[0, 319.5, 745.5, 4], [1, 426, 745.5, 4]]


def test_what_the_format_makes_evident_is_filled_in(qtbot, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("y,x,I0,y_err,x_err,frame,trajectory\n7,3,90,0.3,0.2,0,5\n", encoding="utf-8")
    dialog = shown(qtbot, TableDialog(question_of(read_table, path)))
    qtbot.keyClicks(dialog.focusWidget(), "100")
    row = read_table(path, dialog.answer()).table.iloc[0]
    assert row[["x_nm", "x_err_nm", "y_err_nm", "track"]].tolist() == [300, 20, 30, 5]


def test_a_channel_and_the_column_of_recordings_are_chosen(qtbot, tmp_path):
    path = tmp_path / "a.csv"
    rows = "".join(f"{n},{n},1,{'red' if n < 25 else '<b>far</b>'},{n % 2}\n" for n in range(30))
    path.write_text("frame,x (nm),y (nm),Colour,k\n" + rows, encoding="utf-8")
    dialog = shown(qtbot, TableDialog(question_of(read_table, path)))
    channel = dialog.editors["channel"]
    assert dialog.focusWidget() is channel and dialog.outcome.text() == "Choose the channel."
    assert not dialog.open_button.isEnabled()
    assert dialog.preview.horizontalHeaderItem(3).text() == "Colour\n→ channel"
    channel.setCurrentText("<b>far</b>")
    dialog.editors["movie_column"].setCurrentText("k")
    loaded = read_table(path, dialog.answer())
    assert loaded.table["frame"].tolist() == [25, 26, 27, 28, 29] and loaded.movie_names == ("k 1", "k 0")
    dialog.editors["channel_column"].setCurrentText("None: ignore channels")
    assert not channel.isEnabled() and len(read_table(path, dialog.answer()).table) == 30
