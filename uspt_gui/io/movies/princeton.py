"""Princeton Instruments SPE: imageio reads the header, and the frames follow it."""

from pathlib import Path
from typing import Any

import imageio.v3 as imageio
from defusedxml import ElementTree
from imageio.plugins.spe import SpePlugin

from uspt_gui.core.errors import InputError
from uspt_gui.io.damage import truncated
from uspt_gui.io.movies.metadata import MovieMetadata, from_em_setting
from uspt_gui.io.movies.source import MovieSource
from uspt_gui.io.movies.stack import RawPlanes, Stack
from uspt_gui.io.sourced import sourced

_HEADER_BYTES = 4100
_SOURCE = "SPE header"


def open_stack(source: MovieSource) -> Stack:
    path = source.path
    if path.stat().st_size < _HEADER_BYTES:
        raise truncated(path, "it is shorter than an SPE header")
    # A file object, because imageio reads some names as URLs or archives.
    with path.open("rb") as file, imageio.imopen(file, "r", plugin=SpePlugin, check_filesize=False) as reader:
        properties = reader.properties()
        header = reader.metadata()
    count, height, width = properties.shape
    gap = 0
    if "__xml" in header:
        gap, metadata = _from_footer(path, header["__xml"], height * width * properties.dtype.itemsize)
    else:
        metadata = _from_header(header)
    planes = RawPlanes.in_a_row(path, _HEADER_BYTES, count, (height, width), properties.dtype, gap)
    return Stack("Princeton SPE", (path,), {"time": count}, planes, lambda _: metadata)


def _from_header(header: dict[str, Any]) -> MovieMetadata:
    """Version 2. Its pixel size is that of the chip, and it has no frame time."""
    exposure_s = header.get("exposure_time", header.get("exposure_sec", 0))
    region = header["ROIs"][0]
    (left, top), (binning, _) = region["top_left"], region["bin"]
    is_plain_crop = len(header["ROIs"]) == 1 and not header["geometric"] and min(left, top, binning) > 0
    return MovieMetadata(
        exposure_s=sourced(f"{exposure_s:.6g}", _SOURCE),
        origin_px=((left - 1) // binning, (top - 1) // binning) if is_plain_crop else None,
        camera_settings={"binning": str(binning)} if binning else {},
    ).filled_from(from_em_setting(header.get("em_gain") if header.get("em_active") else None, _SOURCE))


def _from_footer(path: Path, xml: bytes, frame_bytes: int) -> tuple[int, MovieMetadata]:
    """Version 3: the bytes of timestamps between frames, which imageio does not skip, and the metadata."""
    if not xml:
        raise truncated(path, "the description at its end is missing")
    root = ElementTree.fromstring(xml)
    frame = root.find("{*}DataFormat/{*}DataBlock")
    if frame is not None and len(frame.findall("{*}DataBlock")) > 1:
        raise InputError(
            f"{path.name} holds several regions of the chip. Export one of them from LightField."
        )
    stride = frame_bytes if frame is None else int(frame.get("stride", frame_bytes))
    if stride < frame_bytes:
        raise truncated(path, "its header and its description disagree on the frame size")
    metadata = MovieMetadata(
        exposure_s=sourced(root.findtext(".//{*}ShutterTiming/{*}ExposureTime"), "SPE footer", 0.001),
    ).filled_from(from_em_setting(root.findtext(".//{*}Adc/{*}EMGain"), "SPE footer"))
    return stride - frame_bytes, metadata
