"""The numbers that turn camera counts into photoelectrons."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import REQUIRED, Settings, setting

KINDS = {"emccd": "EMCCD", "scmos": "sCMOS", "ccd": "CCD"}
EXCESS_NOISE = {"emccd": 2.0, "scmos": 1.0, "ccd": 1.0}
"""The variance of one photoelectron's signal, in photoelectrons². An EMCCD's register doubles it."""

_MAPS = {
    "offset_map": "offset map",
    "variance_map": "variance map",
    "gain_map": "gain map",
    "hot_pixels": "hot pixels",
}


@dataclass(frozen=True, eq=False)
class Camera(Settings):
    """A camera, calibrated or typed in. Without a `kind` it is an EMCCD."""

    gain: float = setting(
        REQUIRED,
        "Gain",
        "Camera counts per photoelectron. This is not the EM setting in the acquisition software.",
        unit="counts/e⁻",
        above=0,
    )
    read_noise: float = setting(
        REQUIRED, "Read noise", "Standard deviation of a pixel that got no charge.", unit="counts", above=0
    )
    offset: float = setting(REQUIRED, "Offset", "Mean value of a pixel that got no charge.", unit="counts")
    offset_map: Floats | None = field(default=None, repr=False)
    """Offset of each pixel in counts; `offset` is then its mean."""
    hot_pixels: Bools | None = field(default=None, repr=False)
    """Pixels that fire in the dark, shaped like `offset_map`."""
    origin_px: tuple[int, int] | None = None
    """Chip column and row of the map's first pixel, where known."""
    em_setting: float | None = None
    """EM setting of the dark movie, where its file told it."""
    camera_settings: dict[str, str] = field(default_factory=dict)
    """Binning, pre-amplifier gain and the like, as the dark movie's file told them."""

    kind: str = setting(
        "emccd",
        "Kind",
        "An EMCCD with its EM gain off is a CCD, and any CMOS camera an sCMOS.",
        flag="--camera-kind",
        choices=KINDS,
    )
    row_correlation: float = setting(
        0.0,
        "Row correlation",
        "Correlation of the noise of neighbours in a row. A fast amplifier gives about 0.2.",
        at_least=0,
        at_most=0.5,
        advanced=True,
    )
    variance_map: Floats | None = field(default=None, repr=False)
    """Read noise² of each pixel in counts²; `read_noise` is then the root of its median."""
    gain_map: Floats | None = field(default=None, repr=False)
    """Gain of each pixel; `gain` is then its median."""
    summed_ratios: tuple[float, float] | None = None
    """Gain and read noise for light summed along a row, over one pixel's. None follows `row_correlation`."""
    estimated: bool = False
    """The gain was measured on a sample, and not in the dark or in even light."""

    def __post_init__(self) -> None:
        super().__post_init__()
        maps = self.maps
        for name, image in maps.items():
            if not (image.ndim == 2 and image.size and np.isfinite(image).all()):
                raise InputError(f"The {_MAPS[name]} must be an image of finite numbers.")
            if name in ("variance_map", "gain_map") and image.min() <= 0:
                raise InputError(f"Every value of the {_MAPS[name]} must be above 0.")
        hot, shapes = self.hot_pixels, {image.shape for name, image in maps.items() if name != "hot_pixels"}
        if hot is not None and (hot.shape not in shapes or hot.dtype != bool):
            raise InputError("The hot pixels must be a true/false image as large as the other maps.")
        if len(shapes) > 1:
            sizes = ", ".join(f"{_MAPS[name]} {_size(image.shape)}" for name, image in maps.items())
            raise InputError(f"The maps differ in size ({sizes}). Is one transposed, or of another region?")
        if self.kind == "emccd" and maps.keys() & {"variance_map", "gain_map"}:
            raise InputError(
                "An EMCCD reads all pixels through one amplifier, so it has no variance or gain map. "
                "Is the camera an sCMOS?"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Camera) and all(
            np.array_equal(getattr(self, entry.name), getattr(other, entry.name)) for entry in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.gain, self.read_noise, self.offset))

    @property
    def maps(self) -> dict[str, Any]:
        """Those that it has, by field."""
        return {name: image for name in _MAPS if (image := getattr(self, name)) is not None}

    @property
    def map_shape(self) -> tuple[int, int] | None:
        return next((image.shape for image in self.maps.values()), None)

    @property
    def offsets(self) -> float | Floats:
        """The map, or else the one value. So are `gains` and `variances`."""
        return self.offset if self.offset_map is None else self.offset_map

    @property
    def gains(self) -> float | Floats:
        return self.gain if self.gain_map is None else self.gain_map

    @property
    def variances(self) -> float | Floats:
        return self.read_noise**2 if self.variance_map is None else self.variance_map

    @property
    def excess_noise(self) -> float:
        return EXCESS_NOISE[self.kind]

    @property
    def pixel_gain(self) -> float:
        """The gain that one pixel's variance shows. A dark fit's is higher where neighbours correlate."""
        if self.summed_ratios is None:
            return self.gain
        return self.gain * self.summed_ratios[0] / (1 + 2 * self.row_correlation)

    @property
    def variance_slope(self) -> float:
        """Of one pixel's variance against its mean."""
        return self.excess_noise * self.pixel_gain

    @property
    def description(self) -> str:
        return f"{KINDS[self.kind]}, gain {self.gain:.3g}, noise {self.read_noise:.3g}"

    def for_summed_light(self) -> "Camera":
        """The camera with independent pixels in which a spot is as noisy. Its gain counts photons rightly."""
        summed = 1 + 2 * self.row_correlation
        gain, noise = self.summed_ratios or (summed, summed**0.5)
        if gain == noise == 1:
            return self
        scaled = self.with_typed(gain=gain * self.gain, read_noise=noise * self.read_noise)
        return replace(scaled, row_correlation=0.0, summed_ratios=None)

    def with_maps(self, **maps: Any) -> "Camera":
        """With these maps, by field, and the single values that stand for them."""
        values: dict[str, Any] = {}
        if (offsets := maps.get("offset_map")) is not None:
            values["offset"] = float(offsets.mean(dtype=float))
        if (variances := maps.get("variance_map")) is not None:
            values["read_noise"] = float(np.sqrt(np.median(variances)))
        if (gains := maps.get("gain_map")) is not None:
            values["gain"] = float(np.median(gains))
        return replace(self, **(maps | values))

    def cropped(self, height: int, width: int, origin_px: tuple[int, int] | None) -> "Camera":
        """The calibration for frames of this size whose first pixel is at `origin_px` on the chip.

        Frames as large as the map are taken to show the same pixels, unless both origins say otherwise.
        """
        if self.map_shape is None:
            return self
        if origin_px is not None and self.origin_px is not None:
            x, y = origin_px[0] - self.origin_px[0], origin_px[1] - self.origin_px[1]
            return self.part(x, y, width, height)
        if self.map_shape == (height, width):
            return self
        raise InputError(_unknown_position(self, self.map_shape, height, width, origin_px))

    def part(self, x: int, y: int, width: int, height: int) -> "Camera":
        """The calibration of a rectangle whose first pixel is in column `x` and row `y` of the map."""
        if (shape := self.map_shape) is None:
            return self
        if not (0 <= x <= shape[1] - width and 0 <= y <= shape[0] - height):
            raise InputError(_not_covered(self, shape, f"{width}×{height} pixels from ({x}, {y})"))
        window = np.s_[y : y + height, x : x + width]
        maps = {name: np.ascontiguousarray(image[window]) for name, image in self.maps.items()}
        origin_px = None if self.origin_px is None else (self.origin_px[0] + x, self.origin_px[1] + y)
        return replace(self.with_maps(**maps), origin_px=origin_px)

    def with_mean_offset(self) -> "Camera":
        """The same camera without its maps, which fits frames of any size."""
        return replace(
            self, offset_map=None, variance_map=None, gain_map=None, hot_pixels=None, origin_px=None
        )

    def with_typed(self, **values: Any) -> "Camera":
        """Replace settings. A gain or read noise scales its map, and an offset replaces its map.

        A typed gain is one pixel's, as beads or a movie's noise give it.
        """
        changed = {name: value for name, value in values.items() if value != getattr(self, name)}
        replace(self.with_mean_offset(), **changed)  # names a value that is out of range
        if "offset" in changed:
            changed["offset_map"] = None
        if "gain" in changed:
            changed["estimated"] = False
            if self.gain_map is not None:
                changed["gain_map"] = self.gain_map * (changed["gain"] / self.gain)
        if "read_noise" in changed and self.variance_map is not None:
            changed["variance_map"] = self.variance_map * (changed["read_noise"] / self.read_noise) ** 2
        if changed.keys() & {"gain", "row_correlation"}:
            changed["summed_ratios"] = None
        if changed.get("kind") == "emccd":
            changed |= {"variance_map": None, "gain_map": None}
        if all(changed.get(name, image) is None for name, image in self.maps.items() if name != "hot_pixels"):
            changed |= {"hot_pixels": None, "origin_px": None}
        return replace(self, **changed)

    def setting_warnings(self, em_setting: float | None) -> tuple[str, ...]:
        """Says so if a movie was recorded at another EM setting than the calibration."""
        if em_setting is None or self.em_setting is None or em_setting == self.em_setting:
            return ()
        return (
            f"The movie was recorded at EM setting {em_setting:g} but the camera was calibrated at "
            f"{self.em_setting:g}, so photon counts and error bars will be wrong. Calibrate at the "
            "movie's setting.",
        )


def gain_format(gain: float) -> str:
    """For a gain and its error: three figures of the gain, or more."""
    return ".1f" if not gain < 10 else ".2f" if gain >= 1 else ".3f"


def _size(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}×{shape[0]}"


def _unknown_position(
    camera: Camera, shape: tuple[int, int], height: int, width: int, origin_px: tuple[int, int] | None
) -> str:
    if shape == (width, height):
        return (
            f"The calibration's maps have {_size(shape)} pixels and the movie {width}×{height}, so they look "
            "transposed. Save them with rows and columns as in the movie."
        )
    if height > shape[0] or width > shape[1]:
        return _not_covered(camera, shape, f"{width}×{height} pixels")
    if origin_px is None:
        cause = "the movie's file does not say where on the chip it was cropped"
    else:
        cause = (
            f"the dark movie did not say which part of the chip it shows (if all of it, the crop starts "
            f"at column {origin_px[0]}, row {origin_px[1]})"
        )
    return (
        f"The calibration covers {_size(shape)} pixels and the movie "
        f"{width}×{height}, and {cause}. Type the crop in the Camera step (--crop-x X --crop-y Y "
        f"--crop-width {width} --crop-height {height}). {_other_ways(camera)}"
    )


def _not_covered(camera: Camera, shape: tuple[int, int], movie: str) -> str:
    return (
        f"The calibration's {_size(shape)} pixels do not cover the movie's "
        f"{movie}. Check that it is the right camera and binning. {_other_ways(camera)}"
    )


def _other_ways(camera: Camera) -> str:
    ignored = f"hot pixels and a pattern of {np.std(camera.offsets):.2g} counts RMS"
    if camera.variance_map is not None:
        ignored = "every map, so that noisy pixels give false spots"
    return (
        "Or calibrate with dark frames of the movie's own region, or use the mean offset (in the Camera "
        f"step, or --mean-offset), which ignores {ignored}."
    )
