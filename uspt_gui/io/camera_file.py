"""Calibration files."""

from pathlib import Path

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.io.atomic import check_output
from uspt_gui.io.record_file import FileFormat, read_record, write_record
from uspt_gui.io.saved_cameras import saved_cameras

CAMERA_FORMAT = FileFormat("uSPT camera", 2)


def save_calibration(calibration: Calibration | Camera, path: str | Path) -> None:
    if isinstance(calibration, Camera):
        calibration = Calibration(calibration)
    check_output(Path(path), map(Path, calibration.input_files))
    write_record(Path(path), CAMERA_FORMAT, calibration)


def load_calibration(file_or_name: str | Path) -> Calibration:
    """Read a calibration file or, if there is no such file, the saved camera of that name."""
    path = Path(file_or_name)
    if not path.exists():
        saved = saved_cameras()
        if str(file_or_name) not in saved:
            names = f"The saved cameras are: {', '.join(saved)}." if saved else "Calibrate the camera first."
            raise InputError(f"There is no calibration file or saved camera called {file_or_name}. {names}")
        path = saved[str(file_or_name)]
    return read_record(path, CAMERA_FORMAT, Calibration)
