"""Pixel size and timing as ImageJ, MetaMorph and plain TIFF tags record them."""

import re
from typing import Any

import numpy as np
from tifffile import RESUNIT, TiffFile, TiffPage

from uspt_gui.core.arrays import Ints
from uspt_gui.core.units import nm_per, seconds_per
from uspt_gui.io.movies.metadata import MovieMetadata, from_em_setting, from_pixel_sides, from_timestamps
from uspt_gui.io.sourced import Sourced, own_exposure, sourced

_LARGEST_SAMPLE_PIXEL_NM = 2000


def nothing(planes: Ints) -> MovieMetadata:
    return MovieMetadata()


def from_first_page(tiff: TiffFile, page: TiffPage) -> MovieMetadata:
    bits = MovieMetadata(saturation_count=2.0**page.bitspersample - 1 if page.sampleformat == 1 else None)
    if page.is_imagej and not page.is_stk:
        return _from_imagej(tiff.imagej_metadata or {}, page).filled_from(bits)
    if page.resolutionunit == RESUNIT.CENTIMETER:
        width, height = _pixel_sides(page, nm_per("cm"), "TIFF resolution tag")
        # Larger values are a printer's resolution or the pitch of the chip.
        if width and width.value <= _LARGEST_SAMPLE_PIXEL_NM:
            return from_pixel_sides(width, height).filled_from(bits)
    return bits


def _pixel_sides(page: TiffPage, nm_per_unit: float | None, source: str) -> list[Sourced | None]:
    resolutions = (page.tags.valueof(tag, (0, 1)) for tag in ("XResolution", "YResolution"))
    return [
        sourced(f"{units / pixels:.7g}", source, nm_per_unit) if pixels else None
        for pixels, units, *_ in resolutions
    ]


def _from_imagej(told: dict[str, Any], page: TiffPage) -> MovieMetadata:
    timing = MovieMetadata(
        frame_time_s=sourced(
            told.get("finterval"), "ImageJ frame interval", seconds_per(told.get("tunit", "s"))
        ),
        exposure_s=own_exposure(told.get("exposure_s"), "TIFF description"),
        em_setting=sourced(told.get("em_setting"), "TIFF description"),
    )
    width, height = _pixel_sides(page, nm_per(told.get("unit")), "ImageJ scale")
    if width and width.value > 50 * _LARGEST_SAMPLE_PIXEL_NM:
        return timing
    return timing.filled_from(from_pixel_sides(width, height))


def from_metamorph(tags: dict[str, Any], planes: Ints) -> MovieMetadata:
    description = "".join(tags.get("PlaneDescriptions", [])[:1])
    exposure = re.search(r"Exposure: *([\d.]+) *(\w+)", description)
    em_setting = re.search(r"Multiplication Gain: *([\d.]+)", description)
    metadata = MovieMetadata(
        exposure_s=sourced(exposure[1], "MetaMorph notes", seconds_per(exposure[2])) if exposure else None,
    ).filled_from(from_em_setting(em_setting and em_setting[1], "MetaMorph notes"))
    if tags.get("SpatialCalibration"):
        unit_nm = nm_per(tags.get("CalibrationUnits"))
        sides = [sourced(tags.get(f"{axis}Calibration"), "MetaMorph calibration", unit_nm) for axis in "XY"]
        metadata = metadata.filled_from(from_pixel_sides(*sides))
    if "TimeCreated" not in tags:
        return metadata
    times_s = np.asarray(tags["TimeCreated"], float)[planes] / 1000
    # Planes that share a millisecond were stamped when they were computed or copied, not when recorded.
    if (np.diff(times_s) <= 0).any():
        return metadata
    return metadata.filled_from(from_timestamps(times_s, "MetaMorph timestamps"))
