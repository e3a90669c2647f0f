"""The microscope's magnification and resolution."""

from dataclasses import dataclass

from uspt_gui.core.plausibility import doubt_pixel_size, doubt_width
from uspt_gui.core.settings import REQUIRED, Settings, setting


@dataclass(frozen=True)
class Optics(Settings):
    pixel_size_nm: float = setting(
        REQUIRED,
        "Pixel size",
        "Width of one pixel in the sample: the camera's pixel pitch divided by the magnification.",
        unit="nm",
        flag="--pixel-size",
        at_least=5,
        at_most=100_000,
        doubt=doubt_pixel_size,
    )
    wavelength_nm: float = setting(
        600.0,
        "Wavelength",
        "Emission wavelength of the dye. With the NA it sets the expected width of a spot in focus.",
        unit="nm",
        flag="--wavelength",
        at_least=200,
        at_most=2000,
        doubt=doubt_width,
    )
    na: float = setting(1.4, "NA", "Numerical aperture of the objective.", at_least=0.01, at_most=2)

    @property
    def focus_width_nm(self) -> float:
        """Standard deviation of the Gaussian closest to the Airy spot."""
        return 0.21 * self.wavelength_nm / self.na
