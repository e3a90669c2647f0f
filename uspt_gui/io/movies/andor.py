"""Andor SIF: sif-parser reads the header, and the float32 frames follow it in one block."""

import io
import re
from pathlib import Path
from typing import Any

import sif_parser

from uspt_gui.core.errors import InputError
from uspt_gui.io.damage import truncated
from uspt_gui.io.movies.metadata import MovieMetadata, converted_counts, from_em_setting
from uspt_gui.io.movies.source import MovieSource
from uspt_gui.io.movies.stack import RawPlanes, Stack
from uspt_gui.io.sourced import sourced

_SIGNATURE = b"Andor Technology Multi-Channel File"
_SOURCE = "SIF header"
_SUB_IMAGE = re.compile(rb"^655\d\d +(\d+) +\d+ +\d+ +(\d+) +\d+ +\d+", re.MULTILINE)


class _EndingFile(io.BufferedReader):
    """Raises at the end of the file, where sif-parser would wait for ever for the end of a word."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size < 1 << 26:
            raise ValueError("a text in the header has an impossible length")
        data = super().read(size)
        if len(data) < size:
            raise EOFError
        return data


def open_stack(source: MovieSource) -> Stack:
    path = source.path
    header = _header(path)
    width, height = header["size"]
    count = header["NumberOfFrames"]
    planes = RawPlanes.in_a_row(path, header["offset"], count, (height, width), "<f4")
    metadata = _metadata(header).filled_from(_crop(path, header))
    return Stack("Andor SIF", (path,), {"time": count}, planes, lambda _: metadata)


def _header(path: Path) -> dict[str, Any]:
    with _EndingFile(io.FileIO(path)) as file:
        if not file.peek().startswith(_SIGNATURE):
            raise InputError(f"{path.name} is not an Andor SIF file. Check that it was not just renamed.")
        try:
            # The map is dropped unread: touching it would keep the whole movie in memory.
            return dict(sif_parser.np_open(file, lazy="memmap")[1])
        except EOFError:
            raise truncated(path, "it ends within its header") from None
        except (IndexError, KeyError, ValueError, ArithmeticError, NameError) as error:
            if "greater than file size" in str(error):
                raise truncated(path, "it is shorter than the frames that its header announces") from error
            raise InputError(
                f"The header of {path.name} is of a SIF variant that the sif-parser library cannot read, or "
                "is damaged. Open the file in Andor Solis and export it as 16-bit TIFF without rescaling."
            ) from error


def _metadata(header: dict[str, Any]) -> MovieMetadata:
    accumulated = header["AccumulatedCycles"]
    counts = converted_counts(header["DataType"].decode("latin-1"), _SOURCE)
    doubts = {
        f"Each frame is the sum of {accumulated} exposures, which the camera model does not allow for.": (
            accumulated > 1
        ),
        "Each frame is several regions of the chip, one above the other.": header["NumberOfSubImages"] > 1,
    }
    settings = {"detector": header["DetectorType"]}
    if header["PixelReadoutTime"] > 0:
        settings["readout rate"] = f"{1e-6 / header['PixelReadoutTime']:.3g} MHz"
    return MovieMetadata(
        frame_time_s=sourced(header["StackCycleTime"], f"{_SOURCE}, kinetic cycle"),
        exposure_s=sourced(header["ExposureTime"], _SOURCE),
        saturation_count=65535.0 if accumulated <= 1 else None,
        camera_settings=settings,
        warnings=tuple(doubt for doubt, applies in doubts.items() if applies),
    ).filled_from(from_em_setting(header["GainDAC"], _SOURCE).filled_from(counts))


def _crop(path: Path, header: dict[str, Any]) -> MovieMetadata:
    """From the line that sif-parser discards: left, top, right and bottom, in chip pixels from 1."""
    x_bin, y_bin = header["xbin"], header["ybin"]
    binning = str(x_bin) if x_bin == y_bin else f"{x_bin}x{y_bin}"
    with path.open("rb") as file:
        areas = _SUB_IMAGE.findall(file.read(header["offset"]))
    if not areas or header["NumberOfSubImages"] != 1:
        return MovieMetadata(camera_settings={"binning": binning})
    left, bottom = map(int, areas[-1])  # rows are stored from the bottom up
    (column, x_rest), (row, y_rest) = divmod(left - 1, x_bin), divmod(bottom - 1, y_bin)
    if x_rest or y_rest:  # other chip pixels share a bin, so the offsets differ too
        binning += f", shifted by ({x_rest}, {y_rest}) chip pixels"
    metadata = MovieMetadata(origin_px=(column, row), camera_settings={"binning": binning})
    if x_bin == y_bin:
        return metadata
    return metadata.warning(
        f"The binning is {x_bin}x{y_bin}, so the pixels are not square. uSPT uses one pixel size for x and y."
    )
