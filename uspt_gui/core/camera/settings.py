"""How a camera is measured or told, and how its maps are laid over a movie."""

from dataclasses import dataclass, replace

from uspt_gui.core.camera.model import KINDS, Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Settings, setting

KIND_NEEDED = "The same noise means half the gain in an EMCCD, so say which kind of camera it is"
SAMPLE_SEEN = "shows a sample or changing light"
"""By these words in a refusal, the window knows what to ask or offer."""

_CROP = {"unit": "px", "when_none": "from file", "advanced": True}


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    kind: str = setting(
        "auto",
        "Calibrate as",
        "The kind of camera. An EMCCD with its EM gain off is a CCD, and any CMOS camera an sCMOS.",
        choices={"auto": "Automatic", **KINDS},
    )
    known_gain: float | None = setting(
        None,
        "Known gain",
        "Counts per photoelectron, for dark movies that cannot tell it.",
        unit="counts/e⁻",
        flag="--gain",
        above=0,
        when_none="measured",
        advanced=True,
    )
    known_conversion: float | None = setting(
        None,
        "Or conversion",
        "Its inverse, as the data sheet of an sCMOS or a CCD gives it.",
        unit="e⁻/count",
        flag="--electrons-per-count",
        above=0,
        when_none="measured",
        advanced=True,
    )


@dataclass(frozen=True)
class DataSheet(Settings):
    """Gain and read noise as the maker states them."""

    electrons_per_count: float | None = setting(
        None,
        "Conversion",
        "Electrons per count, also called the sensitivity, for the movie's readout mode.",
        unit="e⁻/count",
        above=0,
        when_none="not given",
        advanced=True,
    )
    read_noise_electrons: float | None = setting(
        None,
        "Read noise",
        "In electrons: the median of an sCMOS camera, and an EMCCD's without its EM gain.",
        unit="e⁻",
        above=0,
        when_none="not given",
        advanced=True,
    )
    em_gain: float | None = setting(
        None,
        "EM gain",
        "How many times an EMCCD multiplies each electron. Only some cameras' EM setting is that factor.",
        above=1,
        when_none="not given",
        advanced=True,
    )

    def values(self, kind: str, gain: float | None = None) -> dict[str, float]:
        """The settings of `Camera` that follow. `gain` serves where the conversion is not given."""
        if self == DataSheet():
            return {}
        if kind == "emccd" and (self.em_gain is None or self.electrons_per_count is None):
            raise InputError(
                "An EMCCD's data sheet tells its gain only with both the conversion (--electrons-per-count) "
                "and the EM gain (--em-gain). If the camera is an sCMOS or a CCD, say so (--camera-kind)."
            )
        if kind != "emccd" and self.em_gain is not None:
            raise InputError(f"The camera's kind is {KINDS[kind]}, which has no EM gain. Leave that out.")
        values = {}
        if self.electrons_per_count is not None:
            gain = 1 / self.electrons_per_count
            values["gain"] = gain * (self.em_gain or 1)
        if self.read_noise_electrons is not None and gain is not None:
            values["read_noise"] = self.read_noise_electrons * gain
        return values


@dataclass(frozen=True)
class MapPlacement(Settings):
    """Needed only for a cropped movie whose file does not say where on the chip it lies."""

    mean_offset: bool = setting(
        False,
        "Use the mean offset",
        "Ignore the maps and the hot pixels, so that the calibration fits a movie of any size.",
        advanced=True,
    )
    crop_x: int | None = setting(
        None,
        "Crop left",
        "Column of the dark frames, counted from 0, at which a cropped movie starts.",
        at_least=0,
        **_CROP,
    )
    crop_y: int | None = setting(
        None,
        "Crop top",
        "Row of the dark frames, counted from 0, at which a cropped movie starts.",
        at_least=0,
        **_CROP,
    )
    crop_width: int | None = setting(None, "Crop width", "Width of the cropped movie.", at_least=1, **_CROP)
    crop_height: int | None = setting(
        None, "Crop height", "Height of the cropped movie.", at_least=1, **_CROP
    )

    def apply(self, camera: Camera) -> Camera:
        x, y, width, height = crop = self.crop_x, self.crop_y, self.crop_width, self.crop_height
        if any(value is not None for value in crop):
            if x is None or y is None or width is None or height is None:
                raise InputError("A crop needs its left, top, width and height. Give all four or none.")
            # Without an origin, what was typed wins over a position in the movie's metadata.
            camera = replace(camera.part(x, y, width, height), origin_px=None)
        return camera.with_mean_offset() if self.mean_offset else camera
