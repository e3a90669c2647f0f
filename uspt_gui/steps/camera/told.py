"""A camera that is told and not measured: by typed values, a data sheet, or maps made elsewhere."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.settings import DataSheet
from uspt_gui.core.errors import InputError
from uspt_gui.io.camera_maps import read_map

MAP_FILES = {
    "offset_map": "each pixel's offset, in counts",
    "variance_map": "each pixel's variance in the dark, in counts²",
    "gain_map": "each pixel's gain, in counts per photoelectron",
}
_VALUE_OF_MAP = {"gain_map": "gain", "variance_map": "read_noise", "offset_map": "offset"}
_WAYS = {
    "gain": "--gain, in counts/e⁻, --electrons-per-count or --gain-map",
    "read_noise": "--read-noise, in counts, --read-noise-electrons or --variance-map",
    "offset": "--offset, in counts, or --offset-map",
}
_MOST_BROKEN = 0.05
_NO_SHEET = DataSheet()


def camera_from_maps(
    offset_map: str | Path | None = None,
    variance_map: str | Path | None = None,
    gain_map: str | Path | None = None,
    **values: Any,
) -> Camera:
    """A camera from maps in TIFF or .npy files. `values` are settings of `Camera`, for what has no map.

    The maps are in counts, counts² and counts per photoelectron. Either of the last two means an sCMOS.
    """
    paths = zip(MAP_FILES, (offset_map, variance_map, gain_map), strict=True)
    return told_calibration(None, values, maps={name: Path(path) for name, path in paths if path}).camera


def told_calibration(
    base: Calibration | None,
    typed: Mapping[str, Any],
    sheet: DataSheet = _NO_SHEET,
    maps: Mapping[str, Path] | None = None,
) -> Calibration:
    """`base` with these maps, by field, and then these values. Without a base they must tell everything."""
    images = {name: read_map(path) for name, path in (maps or {}).items()}
    if not (typed or images or sheet != _NO_SHEET) and base is not None:
        return base
    usual_kind = "scmos" if images.keys() - {"offset_map"} else "emccd"
    kind = typed.get("kind", usual_kind if base is None else base.camera.kind)
    # Its values only stand in for those that are checked below to have been told.
    start = base or Calibration(Camera(1.0, 1.0, 0.0))
    calibration = start.with_typed(kind=kind)
    if maps:
        camera = _with_maps(calibration.camera, images)
        files = (*calibration.map_files, *(str(path.resolve()) for path in maps.values()))
        calibration = replace(calibration, camera=camera, map_files=tuple(dict.fromkeys(files)))
    known_gain = calibration.camera.gain if base is not None or "gain_map" in images else None
    from_sheet = sheet.values(kind, typed.get("gain", known_gain))
    if twice := sorted(from_sheet.keys() & typed.keys()):
        raise InputError(f"The {_words(twice[0])} is given twice: typed, and by the data sheet. Give one.")
    if base is None and (missing := untold([*typed, *from_sheet, *images])):
        raise InputError(f"The {_words(missing[0])} is not known. Give it with {_WAYS[missing[0]]}.")
    return calibration.with_typed(**typed, **from_sheet)


def untold(given: Iterable[str]) -> list[str]:
    """The values that a camera needs besides these settings and maps."""
    told = {_VALUE_OF_MAP.get(name, name) for name in given}
    return [name for name in _WAYS if name not in told]


def _words(name: str) -> str:
    return name.replace("_", " ")


def _with_maps(camera: Camera, images: dict[str, Floats]) -> Camera:
    """A few pixels without a usable value are dead ones, and are left out like hot ones."""
    broken = {
        name: ~np.isfinite(image) | ((image <= 0) & (name != "offset_map")) for name, image in images.items()
    }
    for name, marks in broken.items():
        if marks.mean() > _MOST_BROKEN:
            raise InputError(
                f"{marks.mean():.0%} of the {_words(name)} is not a number, or is not above 0. "
                f"It must hold {MAP_FILES[name]}."
            )
    camera = camera.with_maps(
        **{
            name: np.where(broken[name], np.median(image[~broken[name]]), image)
            for name, image in images.items()
        }
    )
    camera = replace(camera, origin_px=None, estimated=camera.estimated and "gain_map" not in images)
    dead = np.any([*broken.values(), *([] if camera.hot_pixels is None else [camera.hot_pixels])], axis=0)
    return replace(camera, hot_pixels=dead) if dead.any() else camera
