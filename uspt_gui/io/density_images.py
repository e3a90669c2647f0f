"""The super-resolution image as a file: a TIFF to measure in, or a PNG to look at."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uspt_gui.core.arrays import Ints
from uspt_gui.core.errors import InputError
from uspt_gui.core.rendering.gaussians import DensityImage
from uspt_gui.core.rendering.scale_bar import length_text, round_length
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.output_kinds import RENDERED_IMAGE
from uspt_gui.io.tiff_writing import new_tiff
from uspt_gui.version import VERSION

HEAT = np.rint(255 * np.clip(np.linspace(0, 2, 256)[:, None] - [0, 0.5, 1], 0, 1)).astype(np.uint8)
"""RGB for each brightness, from black over red and yellow to white."""
_FORMAT_VERSION = 1
_SMALLEST_PNG_SIDE_PX = 600


def check_image_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".tif", ".tiff", ".png"):
        raise InputError(f"{path.name} is not the name of an image. End it in .tif or .png.")


def write_density_image(
    image: DensityImage, path: Path, saturated_percent: float, provenance: Mapping[str, Any]
) -> None:
    check_image_suffix(path)
    placement = {"pixel_nm": image.pixel_nm, "first_pixel_nm": image.origin_nm}
    about = json.dumps(
        {"software": f"uSPT {VERSION}", "format_version": _FORMAT_VERSION, **placement, **provenance}
    )
    with atomic_path(path, RENDERED_IMAGE) as scratch:
        if path.suffix.lower() == ".png":
            _write_png(image.brightness(saturated_percent), image.pixel_nm, scratch, about)
        else:
            per_um = 1000 / image.pixel_nm
            metadata = {"unit": "um", "Info": about}
            values = image.values
            rows = (row.tobytes() for row in values)  # or the whole image would be copied
            with new_tiff(scratch, imagej=True) as tiff:
                tiff.write(
                    rows,
                    shape=values.shape,
                    dtype=values.dtype,
                    resolution=(per_um, per_um),
                    metadata=metadata,
                )


def _write_png(brightness: Ints, pixel_nm: float, path: Path, about: str) -> None:
    """The scale bar gets a strip of its own below the image, where it hides nothing."""
    import matplotlib
    from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

    zoom = -(-_SMALLEST_PNG_SIDE_PX // max(brightness.shape))
    brightness = brightness.repeat(zoom, axis=0).repeat(zoom, axis=1)
    unit = max(brightness.shape) // 40
    height, width = brightness.shape[0], max(brightness.shape[1], 16 * unit)
    picture = Image.new("RGB", (width, height + 2 * unit))
    picture.paste(Image.fromarray(HEAT[brightness]))
    length_nm = round_length(width / 4 * pixel_nm / zoom)
    right, middle = unit + round(length_nm / pixel_nm * zoom), height + unit
    pen = ImageDraw.Draw(picture)
    pen.rectangle((unit, middle - unit // 5, right - 1, middle + unit // 5), fill="white")
    font = ImageFont.truetype(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf", unit)
    pen.text((right + unit // 2, middle), length_text(length_nm), fill="white", font=font, anchor="lm")
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Description", about)
    picture.save(path, "PNG", pnginfo=notes)
