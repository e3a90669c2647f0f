import subprocess
import sys

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest

from tests.gui.driving import choose, failure, pixels, settle, type_into, wait_until
from uspt_gui.cli.main import main
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui import launch, self_test, theme
from uspt_gui.gui.failures import log, log_path
from uspt_gui.gui.preferences import preferences
from uspt_gui.gui.window import main as main_window
from uspt_gui.gui.window.about import About
from uspt_gui.gui.window.actions import MENUS, Action
from uspt_gui.gui.window.help import Manual


@pytest.fixture
def start_again(qtbot, monkeypatch):
    monkeypatch.setattr(main_window, "_warm_up", lambda _: None)

    def start(path=None):
        made = main_window.MainWindow()
        qtbot.addWidget(made)
        made.show()
        made.start_up(path)
        return made

    return start


def test_shortcuts_are_unique_and_work(window):
    keys = [
        each.shortcut
        for menu in MENUS.values()
        for each in menu
        if isinstance(each, Action) and each.shortcut
    ]
    assert len(keys) == len(set(keys))
    window.activateWindow()
    wait_until(window.isActiveWindow)
    QTest.keyClick(window, Qt.Key.Key_3, Qt.KeyboardModifier.ControlModifier)
    assert window.panels.built[Step.LOCALIZE].isVisible()


def test_the_theme_reaches_the_plots(window, localized):
    localized.tabs.setCurrentWidget(localized.plots)
    choose(window, "dark")
    dark = pixels(localized.plots.views[0].canvas).mean()
    assert preferences().value("theme") == "dark" and theme.colors() is theme.DARK
    choose(window, "light")
    assert dark < 70 and pixels(localized.plots.views[0].canvas).mean() > 200


def test_settings_come_back_and_a_file_opens_at_the_next_start(window, start_again, recordings):
    panel = window.show_step(Step.LOCALIZE)
    type_into(panel.forms["optics"].editors["pixel_size_nm"], "130")
    type_into(panel.forms["optics"].editors["na"], "1,49")
    window.close()
    again = start_again(recordings.molecules)
    settle(again.session)
    optics = again.session.analysis.optics
    assert (again.step, optics.pixel_size_nm, optics.na) == (Step.LOCALIZE, 80, 1.49)


@pytest.mark.parametrize("stored", ["{", "[1]", '{"optics": {"pixel_size_nm": -1}}', '{"optics": {"x": 1}}'])
def test_damaged_preferences_are_passed_over(start_again, stored):
    for key in ("settings", "geometry", "theme", "recent_files"):
        preferences().setValue(key, stored)
    window = start_again()
    window.panels.request_step(Step.LOCALIZE)
    settle(window.session)
    assert window.session.analysis.optics is None and not failure(window)
    assert window.panels.built[Step.LOCALIZE].isVisible()


def test_the_manual_opens_at_the_step_and_follows_links(window):
    choose(window, "help")
    manual = window.findChild(Manual)
    assert manual.contents.currentItem().text().startswith("Camera")
    manual.browser.anchorClicked.emit(QUrl("window.md"))
    assert "Ctrl+O" in manual.browser.toPlainText()
    manual.search.setText("read noise")
    assert manual.browser.textCursor().selectedText().lower() == "read noise"


def test_about_lists_licences_and_the_log_folder_opens(window, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url) or True)
    choose(window, "logs")
    assert opened == [QUrl.fromLocalFile(log_path().parent)]
    choose(window, "about")
    tabs = window.findChild(About).tabs
    assert "MIT" in tabs.widget(0).toPlainText()
    assert "Lesser General Public" in tabs.widget(1).toPlainText()


def test_an_uncaught_exception_is_shown_and_the_window_lives(window, monkeypatch):
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr("threading.excepthook", None)
    launch.catch_exceptions(window)
    window.session.noticed.connect(lambda _: 1 / 0)
    window.session.noticed.emit("")
    assert "ZeroDivisionError" in failure(window) and window.isVisible()


def test_a_failure_at_start_up_is_told_and_logged(monkeypatch, capsys):
    monkeypatch.setattr(main_window, "MainWindow", lambda: 1 / 0)
    monkeypatch.setattr("faulthandler.enable", lambda _: None)
    assert main([]) == 1
    log.handlers.pop().close()
    assert str(log_path()) in capsys.readouterr().err
    assert "ZeroDivisionError" in log_path().read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_no_screen_is_explained(monkeypatch, capsys):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert main([]) == 2
    assert "no screen" in capsys.readouterr().err


def test_the_window_shows_before_any_slow_library_loads():
    script = (
        "import sys; from uspt_gui.gui import launch; a = launch.start_application();"
        "from uspt_gui.gui.window.main import MainWindow; w = MainWindow(); w.show(); w.close();"
        "print({'pandas', 'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_self_test_notices_blank_plots(monkeypatch):
    assert "5 panels" in self_test.check_window()
    monkeypatch.setattr("uspt_gui.gui.widgets.figure_view.series_items", lambda *_: [])
    with pytest.raises(RuntimeError, match="plot stays blank"):
        self_test.check_window()
