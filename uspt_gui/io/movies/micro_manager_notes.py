"""The JSON notes that Micro-Manager attaches to each image: every property of every device."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import TiffPage

from uspt_gui.core.arrays import Ints
from uspt_gui.io.movies.metadata import MovieMetadata, converted_counts, from_em_setting, from_timestamps
from uspt_gui.io.movies.tiff_pages import opened
from uspt_gui.io.sourced import Sourced, sourced

Notes = dict[str, Any]

_EM_PROPERTIES = ("MultiplierGain", "EMGain", "EM Gain")
_CALIBRATED_PROPERTIES = ("Pre-Amp-Gain", "ReadoutMode", "Output_Amplifier", "ReadoutRate", "Port")
_CYCLE_AGREES_WITHIN = 0.02
_CYCLE_IS_ODD_BEYOND = 0.2


def notes_at(path: Path, directory: int | None) -> Notes:
    """The notes of the page whose directory is at this offset, or of the first page. Empty if it has none."""
    with opened(path) as tiff:
        page = tiff.pages.first
        if directory not in (None, page.offset):
            tiff.filehandle.seek(directory or 0)
            page = TiffPage(tiff, 1)
        notes = page.tags.valueof("MicroManagerMetadata")
        if notes is None and directory is None:  # separate image files keep them in ImageJ's info
            notes = _json_object((tiff.imagej_metadata or {}).get("Info"))
    if not isinstance(notes, dict):
        return {}
    return {key: value.get("PropVal") if isinstance(value, dict) else value for key, value in notes.items()}


def _json_object(text: Any) -> Any:
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        return None


def from_notes(notes: list[Notes], frames: Ints) -> MovieMetadata:
    """`notes` are those of the movie's frames numbered `frames`."""
    first = notes[0]
    camera = _active_camera(first)
    bits = sourced(first.get("BitDepth"), "")
    corner = re.findall(r"\d+", str(first.get("ROI", "")))
    stated = MovieMetadata(
        pixel_size_nm=_first_of(first, ["PixelSizeUm", "PixelSize_um"], 1000),
        exposure_s=_first_of(first, ["Exposure-ms", f"{camera}-Exposure"], 0.001),
        origin_px=(int(corner[0]), int(corner[1])) if len(corner) == 4 else None,
        saturation_count=2**bits.value - 1 if bits and 8 <= bits.value <= 16 else None,
        camera_settings=_camera_settings(first, camera),
    )
    conversion = f"{camera}-CountConvert"
    counts = converted_counts(str(first.get(conversion) or "Counts"), f"Micro-Manager {conversion}")
    stated = stated.filled_from(_em_gain(first, camera)).filled_from(counts)
    return _timing(notes, frames, camera).filled_from(stated)


def _active_camera(notes: Notes) -> str:
    """The notes hold the properties of idle cameras too."""
    chosen, own = notes.get("Core-Camera"), notes.get("Camera")
    is_several = f"{chosen}-Physical Camera 1" in notes
    return str((own if is_several else None) or chosen or own or "Andor")


def _em_gain(notes: Notes, camera: str) -> MovieMetadata:
    """The setting keeps its last value while the EM register is switched off or bypassed."""
    switches = {"EMSwitch": "off", "Output_Amplifier": "conventional"}
    if f"{camera}-MultiplierGain" in notes:
        switches["Port"] = "normal"
    for name, off in switches.items():
        if str(notes.get(f"{camera}-{name}")).lower() == off:
            return from_em_setting("Off", f"Micro-Manager {camera}-{name}")
    for key in _em_keys(notes, camera):
        if notes.get(key) not in (None, ""):
            return from_em_setting(str(notes[key]).replace(",", "."), f"Micro-Manager {key}")
    return MovieMetadata()


def _first_of(notes: Notes, keys: list[str], scale: float) -> Sourced | None:
    values = (sourced(str(notes.get(key)).replace(",", "."), f"Micro-Manager {key}", scale) for key in keys)
    return next(filter(None, values), None)


def _em_keys(notes: Notes, camera: str) -> list[str]:
    keys = [f"{camera}-{name}" for name in _EM_PROPERTIES]
    # Only Andor's driver means the EM setting by "Gain".
    is_andor = camera == "Andor" or f"{camera}-EMSwitch" in notes or f"{camera}-Output_Amplifier" in notes
    return [*keys, f"{camera}-Gain"] if is_andor else keys


def _camera_settings(notes: Notes, camera: str) -> dict[str, str]:
    keys = {name: f"{camera}-{name}" for name in _CALIBRATED_PROPERTIES} | {"Core-Camera": "Core-Camera"}
    if f"{camera}-MultiplierGain" in notes:
        keys["Gain"] = f"{camera}-Gain"
    settings = {name: str(notes[key]) for name, key in keys.items() if notes.get(key)}
    if binning := re.match(r"\d+", str(notes.get("Binning", ""))):
        settings["binning"] = binning[0]
    return settings


def _timing(notes: list[Notes], frames: Ints, camera: str) -> MovieMetadata:
    """`Interval_ms` is only the wait that was asked for, so it is never used."""
    stamps = [sourced(entry.get("ElapsedTime-ms"), "", 0.001) for entry in notes]
    unstamped = [0.0 if entry.get("ElapsedTime-ms") in (0, "0") else np.nan for entry in notes]
    times_s = np.array(
        [stamp.value if stamp else rest for stamp, rest in zip(stamps, unstamped, strict=True)]
    )
    measured = from_timestamps(times_s, "Micro-Manager timestamps", frames)
    cycle = _first_of(notes[0], [f"{camera}-ActualInterval-ms"], 0.001)
    if cycle is None:
        return measured
    # The camera's cycle is finer than the timestamps, but can be stale, and knows of no wait between frames.
    if measured.frame_time_s is None:
        doubt = (
            f"The frame time of {cycle.value:g} s is the camera's cycle, which can be out of date, and there "
            "are no timestamps to confirm it. Check it."
        )
        return replace(measured, frame_time_s=cycle).warning(*[doubt] * (len(notes) > 1))
    difference = abs(cycle.value / measured.frame_time_s.value - 1)
    if difference <= _CYCLE_AGREES_WITHIN:
        return replace(measured, frame_time_s=cycle)
    if difference <= _CYCLE_IS_ODD_BEYOND:
        return measured
    return measured.warning(
        f"The camera states a cycle of {cycle.value:g} s, but the frames arrived "
        f"{measured.frame_time_s.value:g} s apart, which is taken as the frame time. Check it."
    )
