"""A batch's settings as a file that the window saves and people edit."""

from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import DataSheet
from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import declared_settings
from uspt_gui.experiment.batch.settings import BatchSettings
from uspt_gui.io.atomic import atomic_path, check_output, replaced_together
from uspt_gui.io.camera_file import load_calibration, save_calibration
from uspt_gui.io.output_kinds import BATCH_SETTINGS
from uspt_gui.io.records import from_plain, to_plain
from uspt_gui.io.saved_cameras import saved_cameras
from uspt_gui.io.settings_file import entry_lines, read_settings, section_lines
from uspt_gui.steps.camera.told import MAP_FILES, told_calibration, untold

FORMAT_VERSION = 2

_TYPED = [each.name for each in declared_settings(Camera)]
_SHEET = [each.name for each in declared_settings(DataSheet)]
_FILE_HELP = (
    "A file from `uspt calibrate`, relative to this file, or the name of a saved camera. Without it, give "
    "gain, read noise and offset below, as values, by a data sheet or as maps; with it, they replace its "
    "own. A batch of tables needs none of them."
)
_HELP_OF_UNDECLARED = {
    "movies": {
        "axis": "The plane to take on each extra axis, counted from 0, as in { channel = 1 }.",
        "time_axis": 'The axis that is time, if the files mislabel it, as in "z".',
    },
    "localize": {
        "region": "Only this rectangle, in pixels, as in { x = 0, y = 0, width = 64, height = 64 }."
    },
}


def load_batch_settings(path: str | Path) -> BatchSettings:
    path = Path(path)
    plain = read_settings(path, FORMAT_VERSION)
    try:
        calibration = _calibration(plain.pop("camera", {}), path.parent)
        if unknown := sorted(plain.keys() - set(_sections())):
            raise InputError(f"there is no section {unknown[0]}. They are: camera, {', '.join(_sections())}.")
        settings = from_plain(plain | {"calibration": None}, BatchSettings)
    except InputError as error:
        raise InputError(f"In {path.name}, {error}") from error
    return replace(settings, calibration=calibration)


def save_batch_settings(settings: BatchSettings, path: str | Path, inputs: Iterable[Path] = ()) -> None:
    """A measured camera goes into a file beside the settings, so that the two can be copied together."""
    path, inputs = Path(path), list(inputs)
    check_output(path, inputs)
    if settings.calibration is None:
        _write(settings, {}, path)
        return
    camera = settings.calibration.camera
    if camera == Camera(**{name: getattr(camera, name) for name in _TYPED}):
        _write(settings, to_plain(camera), path)
        return
    check_output(camera_file_beside(path), inputs)
    with replaced_together():
        _write(settings, {"file": camera_file_beside(path).name}, path)
        save_calibration(settings.calibration, camera_file_beside(path))


def camera_file_beside(settings_file: Path) -> Path:
    return settings_file.with_name(f"{settings_file.stem}_camera.h5")


def write_template(path: Path) -> None:
    """Every setting at its default, for a calibration called camera.h5 in the same folder."""
    if path.exists():
        raise InputError(f"{path} exists, and may hold your settings. Choose another name or delete it.")
    _write(BatchSettings(), {"file": "camera.h5"}, path)


def _sections() -> list[str]:
    return [entry.name for entry in fields(BatchSettings)[1:]]


def _write(settings: BatchSettings, camera: dict[str, Any], path: Path) -> None:
    lines = ["# Settings for `uspt batch`. Whatever is left out has its default.", ""]
    lines += [f"format_version = {FORMAT_VERSION}", "", "[camera]", ""]
    lines += entry_lines("file", camera.get("file"), _FILE_HELP) + section_lines(Camera, camera)
    lines += section_lines(DataSheet, {})
    for key, meaning in MAP_FILES.items():
        lines += entry_lines(key, None, f"A TIFF or .npy file, relative to this one: {meaning}.")
    for name in _sections():
        section = getattr(settings, name)
        values = to_plain(section)
        lines += [f"[{name}]", "", *section_lines(type(section), values)]
        for key, meaning in _HELP_OF_UNDECLARED.get(name, {}).items():
            lines += entry_lines(key, values[key] or None, meaning)
    with atomic_path(path, BATCH_SETTINGS) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8")


def _calibration(section: Any, folder: Path) -> Calibration | None:
    if section == {}:
        return None
    if not isinstance(section, dict) or section.keys() - {"file", *_TYPED, *_SHEET, *MAP_FILES}:
        raise InputError(
            "[camera] needs either file, or gain, read_noise and offset. Besides, it takes only "
            f"{', '.join([*_TYPED[3:], *_SHEET, *MAP_FILES])}."
        )
    typed = {
        key: from_plain(section[key], str if key == "kind" else float) for key in _TYPED if key in section
    }
    sheet = from_plain({key: section[key] for key in _SHEET if key in section}, DataSheet)
    maps = {key: folder / from_plain(section[key], str) for key in MAP_FILES if key in section}
    base = None
    if "file" in section:
        name = from_plain(section["file"], str)
        is_saved_camera = name in saved_cameras() and not (folder / name).exists()
        base = load_calibration(saved_cameras()[name] if is_saved_camera else folder / name)
    elif sheet == DataSheet() and (missing := untold(section)):
        raise InputError(
            f"[camera] needs either file, or gain, read_noise and offset. It has no {missing[0]}."
        )
    return told_calibration(base, typed, sheet, maps)
