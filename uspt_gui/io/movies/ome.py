"""OME-TIFF, whose XML lays the pages of one or more files out along the axes."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import ElementTree
from tifffile import TiffFile

from uspt_gui.core.arrays import Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.units import nm_per, seconds_per
from uspt_gui.io.movies.metadata import MovieMetadata, from_pixel_sides, from_timestamps
from uspt_gui.io.movies.source import AxisChoiceNeeded, MovieSource
from uspt_gui.io.movies.stack import Stack, check_size, named_axes
from uspt_gui.io.movies.tiff_pages import Page, all_pages, first_page, opened, path_of, planes_of
from uspt_gui.io.sourced import sourced

_SOURCE = "OME-XML"


def ome_stack(tiff: TiffFile, source: MovieSource) -> Stack | None:
    """None if the XML does not say where the planes are."""
    try:
        root = _full_description(tiff)
    except ParseError:
        return None
    images = [pixels for pixels in root.iterfind("{*}Image/{*}Pixels") if pixels.findall("{*}TiffData")]
    if not images:
        return None
    if len(images) > 1 and "series" not in source.indices:
        raise AxisChoiceNeeded(source, {"series": len(images)})
    # An index beyond the end is refused, with the list of axes, when the planes are chosen.
    pixels = images[source.indices.get("series", 0) % len(images)]
    letters = pixels.attrib["DimensionOrder"][:1:-1]
    sizes = [int(pixels.attrib[f"Size{letter}"]) for letter in letters]
    check_size(source.path, len(images) * math.prod(sizes), tiff.pages.first.shape)
    pages: list[Page | None] = [None] * math.prod(sizes)
    files = _Files(tiff, root)
    for first, run in _runs_of_pages(pixels, letters, sizes, files):
        run = run[: len(pages) - first]
        pages[first : first + len(run)] = run
    model = next((page.keyframe for page in pages if page is not None), None) or tiff.pages.first
    pages *= len(images)  # only the chosen series is read
    return Stack(
        "OME-TIFF",
        tuple(files.pages),
        {"series": len(images)} | named_axes(letters, sizes),
        planes_of(pages, model),
        partial(_metadata, pixels, letters, sizes),
        missing=np.flatnonzero([page is None for page in pages]),
    )


def _full_description(tiff: TiffFile) -> Element:
    """Later files of a set may only name the file that has the XML."""
    root: Element = ElementTree.fromstring(tiff.pages.first.description)
    pointer = root.find("{*}BinaryOnly")
    if pointer is None:
        return root
    master = _sibling(path_of(tiff), pointer.attrib["MetadataFile"])
    if not master.is_file():
        raise InputError(
            f"{path_of(tiff).name} is part of a set whose description is in {master.name}, which is missing. "
            "Put all files of the set in one folder under their original names."
        )
    if master.suffix.lower() in (".ome", ".xml"):
        return ElementTree.fromstring(master.read_bytes())
    with opened(master) as first:
        return ElementTree.fromstring(first.pages.first.description)


def _sibling(path: Path, name: str) -> Path:
    """A file's own text must not lead out of its folder."""
    return path.with_name(PureWindowsPath(name).name)


class _Files:
    """The pages of each file that the XML names, parsed when first asked for."""

    def __init__(self, tiff: TiffFile, root: Element) -> None:
        self._path = path_of(tiff)
        self.pages = {self._path: all_pages(tiff)}
        own = ElementTree.fromstring(tiff.pages.first.description).get("UUID")
        named = {uuid.text for uuid in root.iterfind(".//{*}TiffData/{*}UUID")}
        # A file that was renamed still knows itself by its UUID, or by being the only one.
        self._own_uuids = named if len(named) == 1 else {own}
        self._paths: dict[str, Path] = {}

    def pages_of(self, uuid: Element | None) -> list[Page]:
        if uuid is None or uuid.text in self._own_uuids:
            return self.pages[self._path]
        name = uuid.attrib["FileName"]
        if name not in self._paths:
            path = self._paths[name] = _sibling(self._path, name)
            if path not in self.pages and path.is_file():
                with opened(path) as other:
                    first_page(other)
                    self.pages[path] = all_pages(other)
        return self.pages.get(self._paths[name], [])


def _runs_of_pages(
    pixels: Element, letters: str, sizes: list[int], files: _Files
) -> Iterator[tuple[int, list[Page]]]:
    for entry in pixels.iterfind("{*}TiffData"):
        pages = files.pages_of(entry.find("{*}UUID"))
        start = int(entry.get("IFD", 0))
        count = int(entry.get("PlaneCount") or entry.get("NumPlanes") or "IFD" in entry.attrib) or len(pages)
        plane = _plane_number(entry, "First", letters, sizes)
        if plane is not None:
            yield plane, pages[start : start + count]


def _plane_number(entry: Element, prefix: str, letters: str, sizes: list[int]) -> int | None:
    number = 0
    for letter, size in zip(letters, sizes, strict=True):
        index = int(entry.get(prefix + letter, 0))
        if not 0 <= index < size:
            return None
        number = number * size + index
    return number


def _metadata(pixels: Element, letters: str, sizes: list[int], planes: Ints) -> MovieMetadata:
    notes = {_plane_number(plane, "The", letters, sizes): plane for plane in pixels.iterfind("{*}Plane")}
    chosen = [notes.get(number, Element("Plane")) for number in (planes % math.prod(sizes)).tolist()]
    times_s = np.array([_seconds(plane, "DeltaT") for plane in chosen])
    sides = [
        sourced(pixels.get(name), _SOURCE, nm_per(pixels.get(f"{name}Unit", "um")))
        for name in ("PhysicalSizeX", "PhysicalSizeY")
    ]
    bits = int(pixels.get("SignificantBits", 0))
    stated = MovieMetadata(
        frame_time_s=sourced(_seconds(pixels, "TimeIncrement"), f"{_SOURCE} time increment"),
        exposure_s=sourced(_seconds(chosen[0], "ExposureTime"), _SOURCE),
        saturation_count=2.0**bits - 1 if 8 <= bits <= 32 and "uint" in pixels.get("Type", "") else None,
    )
    measured = from_timestamps(times_s, f"{_SOURCE} timestamps")
    return measured.filled_from(stated).filled_from(from_pixel_sides(*sides))


def _seconds(element: Element, name: str) -> float:
    try:
        number = float(element.get(name, "nan").replace(",", "."))
    except ValueError:
        return math.nan
    return number * (seconds_per(element.get(f"{name}Unit", "s")) or math.nan)
