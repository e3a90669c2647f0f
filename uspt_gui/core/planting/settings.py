"""What the user can choose when planting molecules."""

from dataclasses import dataclass

from uspt_gui.core.settings import Settings, setting
from uspt_gui.core.validation.settings import tolerance_setting


@dataclass(frozen=True)
class PlantSettings(Settings):
    photons: float | None = setting(
        None,
        "Photons",
        "Photons that reach the camera per molecule and frame; a fit counts about four fifths of them. Auto "
        "makes the planted spots as bright as the movie's own.",
        at_least=1,
        at_most=100_000,
    )
    d_um2_s: float | None = setting(
        None,
        "D",
        "Diffusion constant, which smears a spot during the exposure. Auto takes a slow and a fast one from "
        "the steps of the movie's own spots.",
        unit="µm²/s",
        flag="--d",
        at_least=0,
        at_most=1000,
    )
    depth_nm: float | None = setting(
        None,
        "Depth",
        "Height of the space that the molecules fill, with the focus in its middle. Auto makes the planted "
        "spots vary in width as the movie's own do.",
        unit="nm",
        flag="--depth",
        at_least=0,
        at_most=6000,
    )
    tolerance_percent: float = tolerance_setting(15.0, advanced=True)
    positions: int = setting(
        8000,
        "Positions",
        "About how many planted positions to compare with the truth. Four times as many halve the interval.",
        at_least=500,
        at_most=200_000,
        advanced=True,
    )

    @property
    def ratio_limits(self) -> tuple[float, float]:
        return 1 - self.tolerance_percent / 100, 1 + self.tolerance_percent / 100
