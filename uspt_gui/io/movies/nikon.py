"""Nikon ND2, through the nd2 library."""

import io
import math
import re
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from uspt_gui.core.arrays import Counts, Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.units import seconds_per
from uspt_gui.io.damage import truncated
from uspt_gui.io.movies.metadata import (
    MovieMetadata,
    from_em_setting,
    from_pixel_sides,
    from_timestamps,
    sample_frames,
)
from uspt_gui.io.movies.source import MovieSource
from uspt_gui.io.movies.stack import Stack, check_size, colour_image, named_axes
from uspt_gui.io.sourced import sourced

_SOURCE = "ND2 camera settings"
_CALIBRATED_SETTINGS = ("Camera Name", "Readout Speed", "Readout Mode", "Conversion Gain")


def open_stack(source: MovieSource) -> Stack:
    path = source.path
    with ExitStack() as cleanup:
        handle = cleanup.enter_context(path.open("rb"))
        if not nd2.is_supported_file(path):
            raise InputError(f"{path.name} is not a Nikon ND2 file. Check that it was not just renamed.")
        file = cleanup.enter_context(nd2.ND2File(_Unmappable(handle)))
        if file.is_rgb:
            raise colour_image(path)
        sizes = {letter: size for letter, size in file.sizes.items() if letter not in "XY"}
        planes = _Planes(path, file, sizes.get("C", 1))
        count = math.prod(sizes.values())
        check_size(path, count, planes.frame_shape)
        return Stack(
            "Nikon ND2",
            (path,),
            named_axes(list(sizes), list(sizes.values())),
            planes,
            planes.describe,
            missing=np.arange(file.attributes.sequenceCount * sizes.get("C", 1), count),
            may_end_early=True,
            close=cleanup.pop_all().close,
        )


class _Unmappable:
    """A file that nd2 will read piece by piece. It maps a plain one, and memory then grows with the movie."""

    def __init__(self, handle: io.BufferedReader) -> None:
        self._handle = handle

    def __getattr__(self, name: str) -> Any:
        return getattr(self._handle, name)


class _Planes:
    """Each of nd2's frames holds all channels of one exposure."""

    def __init__(self, path: Path, file: nd2.ND2File, channels: int) -> None:
        self._path, self._file, self._channels = path, file, channels
        self._lock = threading.Lock()
        self.frame_shape = (file.attributes.heightPx, file.attributes.widthPx or 0)
        self.dtype: np.dtype[Any] = file.dtype

    def read_into(self, numbers: Ints, out: Counts) -> None:
        for number, frame in zip(numbers.tolist(), out, strict=True):
            exposure, channel = divmod(number, self._channels)
            with self._lock:
                channels = self._file.read_frame(exposure)
            # nd2 returns zeros for a frame that it cannot find. A camera, with its offset, never does.
            if not channels.any():
                raise truncated(self._path, f"image {exposure} is missing")
            frame[:] = channels.reshape(self._channels, *self.frame_shape)[channel]

    def describe(self, planes: Ints) -> MovieMetadata:
        file, channel = self._file, int(planes[0]) % self._channels
        bits = file.attributes.bitsPerComponentSignificant
        metadata = MovieMetadata(
            saturation_count=2.0**bits - 1 if self.dtype.kind == "u" and bits >= 8 else None
        )
        if file.is_legacy:
            return metadata
        metadata = metadata.filled_from(from_description(file.text_info.get("description", ""), channel))
        if not file.metadata.channels:
            return metadata
        volume = file.metadata.channels[0].volume
        if all(volume.axesCalibrated[:2]):  # or the size is a placeholder of 1 µm
            sides = [sourced(f"{um:.7g}", "ND2 calibration", 1000) for um in volume.axesCalibration[:2]]
            metadata = metadata.filled_from(from_pixel_sides(*sides))
        frames = sample_frames(len(planes))
        stamps: list[Any] = [file.frame_metadata(int(plane) // self._channels) for plane in planes[frames]]
        times_s = np.array([stamp.channels[0].time.relativeTimeMs / 1000 for stamp in stamps])
        return metadata.filled_from(from_timestamps(times_s, "ND2 timestamps", frames))


def from_description(text: str, channel: int) -> MovieMetadata:
    """The camera's settings are free text, in one section per channel if there are several."""
    common, *sections = re.split(r"Plane #\d+:", text)
    text = common + "".join(sections[channel : channel + 1])
    text = text.replace("Camera Settings:", "")  # the first setting shares its line
    told = {name.strip(): value.strip() for name, value in re.findall(r"^([^:\n]+):(.*)$", text, re.M)}
    exposure, _, unit = told.get("Exposure", "").replace(",", ".").partition(" ")
    em_setting = re.search(r"Multiplier: *(\d+|Off)", text)
    settings = {name: told[name] for name in _CALIBRATED_SETTINGS if told.get(name)}
    if binning := re.match(r"\d+", told.get("Binning", "")):
        settings["binning"] = binning[0]
    return MovieMetadata(
        exposure_s=sourced(exposure, _SOURCE, seconds_per(unit)),
        camera_settings=settings,
    ).filled_from(from_em_setting(em_setting and em_setting[1], _SOURCE))
