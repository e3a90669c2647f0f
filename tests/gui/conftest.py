import gc
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tests.gui.driving import Answers, drop, run, settle
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.experiment.analysis import Step
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.gui.window.main import MainWindow


@pytest.fixture(autouse=True)
def no_leaked_widgets(qapp):
    """Fails a test that leaves a widget alive. It is set up first, so it looks last."""
    before = set(QApplication.topLevelWidgets())
    gc.disable()  # as in the product: a collection on a worker thread could destroy widgets there
    yield
    leaked = _new_widgets(before)
    if leaked:
        gc.collect()
        leaked = _new_widgets(before)
    gc.enable()
    names = [type(widget).__name__ for widget in leaked]
    for widget in leaked:
        widget.deleteLater()
    assert not names, f"widgets left alive: {names}"


def _new_widgets(before):
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return [widget for widget in QApplication.topLevelWidgets() if widget not in before]


@pytest.fixture(autouse=True)
def answers(monkeypatch):
    """Stands in for the modal dialogs; a question with no prepared answer fails the test."""
    prepared = Answers()
    for name in ("ask", "files_to_open", "folder_to_open", "file_to_save"):
        monkeypatch.setattr(dialogs, name, getattr(prepared, name))
    return prepared


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    """Small simulated movies of one camera: `.dark`, `.beads` and `.molecules`."""
    from uspt_gui.core.simulation.settings import BeadSceneSettings, DarkSceneSettings, MoleculeSceneSettings
    from uspt_gui.steps.simulate import simulate

    folder = tmp_path_factory.mktemp("Messung µ")
    scenes = {
        "dark": DarkSceneSettings(frames=100, size_px=96),
        "beads": BeadSceneSettings(frames=500, size_px=96, beads=16, aggregates=0),
        "molecules": MoleculeSceneSettings(frames=200, size_px=96, molecules=4),
    }
    for name, scene in scenes.items():
        simulate(folder / f"{name}.tif", scene)
    return SimpleNamespace(**{name: folder / f"{name}.tif" for name in scenes})


@pytest.fixture
def ready(window, recordings):
    """The Localize panel with the true camera and the molecule movie, before any result."""
    window.session.update(calibration=Calibration(Camera(30, 8, 100)))
    panel = window.show_step(Step.LOCALIZE)
    drop(window, recordings.molecules)
    return panel


@pytest.fixture
def localized(window, ready):
    run(ready)
    return ready


@pytest.fixture
def session(qapp):
    """For a widget on its own. Register the widget with `qtbot.addWidget`."""
    made = Session()
    yield made
    made.jobs.close(patience_s=60)


@pytest.fixture
def window(qapp, answers, private_user_folder):
    """The real main window, shown at the size of a small laptop screen."""
    made = MainWindow()
    made.resize(1366, 700)
    made.show()
    settle(made.session)
    yield made
    answers.always = "Discard"
    made.session.jobs.close(patience_s=60)
    made.close()
    made.deleteLater()
