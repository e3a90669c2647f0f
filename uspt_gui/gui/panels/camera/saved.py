"""The list of saved cameras, and saving the present one under a name."""

from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QWidget

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.errors import InputError
from uspt_gui.experiment.inputs import with_camera
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.text import button, tooltip
from uspt_gui.io.saved_cameras import LONGEST_NAME, saved_camera_path, saved_cameras


class SavedCameras(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.names = QComboBox()
        self.names.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.names.setToolTip(tooltip("Calibrations that you have saved on this computer."))
        self.new_name = QLineEdit(placeholderText="Name, as in iXon EM 300", maxLength=LONGEST_NAME)
        self.new_name.setToolTip(tooltip("Name the camera and its settings, since the gain depends on them."))
        self.use_button = button("Use", self._use, "Use the chosen camera in this analysis.")
        self.delete_button = button("Delete", self._delete, "Remove the chosen camera from the list.")
        self.save_button = button("Save", self._save, "Keep the present camera under this name.")
        self.new_name.returnPressed.connect(self.save_button.click)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.setColumnStretch(0, 1)
        grid.addWidget(self.names, 0, 0, 1, 3)
        grid.addWidget(self.use_button, 1, 1)
        grid.addWidget(self.delete_button, 1, 2)
        grid.addWidget(self.new_name, 2, 0, 1, 2)
        grid.addWidget(self.save_button, 2, 2)
        self.list_names()

    def list_names(self, chosen: str = "") -> None:
        chosen = chosen or self.names.currentText()
        self.names.clear()
        self.names.addItems(list(saved_cameras()))
        self.names.setPlaceholderText("None saved yet")
        self.names.setCurrentIndex(max(self.names.findText(chosen), 0))
        for widget in (self.names, self.use_button, self.delete_button):
            widget.setEnabled(self.names.count() > 0)

    def _use(self) -> None:
        name, session = self.names.currentText(), self._session

        def load(_progress: object) -> object:
            from uspt_gui.io.camera_file import load_calibration

            return load_calibration(saved_camera_path(name))

        def use(calibration: Calibration) -> None:
            session.set_analysis(with_camera(session.analysis, calibration, name))

        session.jobs.submit("calibration", f"Opening the camera {name}", load, use)

    def _save(self) -> None:
        name, calibration = self.new_name.text().strip(), self._session.analysis.calibration
        try:
            path = saved_camera_path(name)
        except InputError as error:
            self._session.failed.emit("Saving the camera", str(error))
            return
        if calibration is None or (path.exists() and not self._agrees("Replace", name)):
            return

        def save(_progress: object) -> None:
            from uspt_gui.io.camera_file import save_calibration

            save_calibration(calibration, path)

        def saved(_answer: object) -> None:
            self.list_names(name)
            self.new_name.clear()
            self._session.noticed.emit(f"Saved the camera {name}")

        self._session.jobs.submit(f"save camera {name}", "Saving the camera", save, saved)

    def _delete(self) -> None:
        name = self.names.currentText()
        if self._agrees("Delete", name):
            try:
                saved_camera_path(name).unlink(missing_ok=True)
            except (OSError, InputError) as error:
                self._session.failed.emit(f"Deleting the camera {name}", str(error))
            self.list_names()

    def _agrees(self, verb: str, name: str) -> bool:
        detail = "Projects that use it keep their own copy."
        return dialogs.ask(self, f"{verb} the saved camera {name}?", detail, [verb, dialogs.CANCEL]) == verb
