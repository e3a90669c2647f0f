"""How each kind of output is recognised by its content, so that a new one replaces only its own kind.

Tables are recognised in `tables.earlier`, and our HDF5 files by their `FileFormat`.
"""

import csv
import json
import re
from pathlib import Path
from typing import Any

from uspt_gui.core.figure import PALETTE
from uspt_gui.io.atomic import OutputKind

FIGURE_MARK = "uSPT figure"
SIMULATION_MARK = "uSPT simulation"
EXAMPLE_NOTE_NAME = "about-this-example.txt"

_HEAD_BYTES = 1 << 16
_PNG, _TIFF = b"\x89PNG", (b"II*\0", b"MM\0*")
# The first release did not mark its figures, so they are known by these sizes.
_UNMARKED_PANEL_INCHES = (4.8, 3.5)
_UNMARKED_DPI = (110, 200)
_UNMARKED_DIAGRAM_ZOOM = 3


def head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def column_names(path: Path) -> set[str]:
    """The first line, read as a CSV header. A spreadsheet may have saved it with another separator."""
    line = head(path).decode("utf-8-sig", errors="replace").splitlines()[0]
    return set(next(csv.reader([line], delimiter=max(",;\t", key=line.count))))


def _is_report(path: Path) -> bool:
    return b'<meta name="generator" content="uSPT ' in head(path)


def _is_batch_settings(path: Path) -> bool:
    text = head(path).decode(errors="replace").lstrip("\ufeff")
    return all(re.search(line, text, re.MULTILINE) for line in (r"^format_version *=", r"^\[camera\]"))


def _is_example_note(path: Path) -> bool:
    return head(path).startswith(b"`uspt demo` simulated")


def _is_rendered_image(path: Path) -> bool:
    if head(path).startswith(_PNG):
        from PIL.PngImagePlugin import PngImageFile

        with PngImageFile(path) as picture:
            about = picture.info["Description"]
    else:
        told, _, dtype = _untouched_tiff(path)
        about = told["Info"] if dtype == "float32" else "{}"
    notes = json.loads(about)
    return notes.get("software", "").startswith("uSPT ") and "first_pixel_nm" in notes


def _is_simulated_movie(path: Path) -> bool:
    told, software, _ = _untouched_tiff(path)
    if software == SIMULATION_MARK:
        return True
    # The first release left no mark but a key of its own, which a user may have copied.
    beside = (f"{path.stem}_truth.csv.json", f"{path.stem}_truth.h5", EXAMPLE_NOTE_NAME)
    return "exposure_s" in told and any(path.with_name(name).is_file() for name in beside)


def _untouched_tiff(path: Path) -> tuple[dict[str, Any], str, Any]:
    """ImageJ's notes, the software tag and the pixel type, unless another program has saved the file since.

    ImageJ keeps the notes of an image that is turned into a mask, but not that tag.
    """
    import tifffile

    if not head(path).startswith(_TIFF):
        return {}, "", None
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        told = tiff.imagej_metadata if page.software in ("tifffile.py", SIMULATION_MARK) else None
        return told or {}, page.software, page.dtype


def _is_figure(path: Path) -> bool:
    start = head(path)
    if start.startswith(_PNG):
        return _is_png_figure(path)
    if b"<svg" in start:
        return _is_svg_figure(start.decode(errors="replace"))
    return {"series", "x error", "y error", "bin end"} <= column_names(path)


def _is_png_figure(path: Path) -> bool:
    from PIL import ImageColor
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(path) as picture:
        notes, (width, height) = picture.info, picture.size
        if notes.get("Description") == FIGURE_MARK:
            return True
        if notes.get("Software", "").startswith("Matplotlib"):
            dpi = round(notes["dpi"][0])
            return dpi in _UNMARKED_DPI and _is_whole_panels(width / dpi, height / dpi)
        is_zoomed = width % _UNMARKED_DIAGRAM_ZOOM == height % _UNMARKED_DIAGRAM_ZOOM == 0
        if picture.mode != "RGB" or set(notes) != {"dpi"} or not is_zoomed or width * height > 1e8:
            return False
        # The state diagram: a white page with a disc in the first state's colour.
        share = {color: count / (width * height) for count, color in picture.getcolors(1 << 14) or ()}
        return share.get((255, 255, 255), 0) > 0.8 and ImageColor.getrgb(PALETTE[0]) in share


def _is_svg_figure(text: str) -> bool:
    if f">{FIGURE_MARK}<" in text:
        return True
    if "Generated with Qt" in text:
        return "µm²/s" in text and f'fill="{PALETTE[0].lower()}"' in text
    size_pt = re.search(r'<svg [^>]*width="([\d.]+)pt" height="([\d.]+)pt"', text)
    is_undated = "Matplotlib" in text and "<dc:date>" not in text
    return bool(is_undated and size_pt and _is_whole_panels(float(size_pt[1]) / 72, float(size_pt[2]) / 72))


def _is_whole_panels(*inches: float) -> bool:
    panels = (length / panel for length, panel in zip(inches, _UNMARKED_PANEL_INCHES, strict=True))
    return all(abs(count - round(count)) < 0.005 for count in panels)


REPORT = OutputKind("a report from uSPT", _is_report)
BATCH_SETTINGS = OutputKind("a settings file of uSPT", _is_batch_settings)
EXAMPLE_NOTE = OutputKind("the note of an earlier demo", _is_example_note)
RENDERED_IMAGE = OutputKind("an image that uSPT rendered", _is_rendered_image)
SIMULATED_MOVIE = OutputKind("a movie that uSPT simulated", _is_simulated_movie)
FIGURE = OutputKind("a plot that uSPT exported", _is_figure)
