"""What the user can choose when localizing."""

from dataclasses import dataclass
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_width
from uspt_gui.core.settings import Settings, setting


@dataclass(frozen=True)
class Rectangle:
    """Whole pixels of the full frame: the first column and row, and the size."""

    x: int
    y: int
    width: int
    height: int

    def __post_init__(self) -> None:
        if min(self.x, self.y) < 0 or min(self.width, self.height) < 1:
            raise InputError(
                "A region needs a corner at or after pixel 0, 0 and a size of at least one pixel."
            )


@dataclass(frozen=True)
class LocalizeSettings(Settings):
    false_spots_per_frame: float = setting(
        0.01,
        "False spots",
        "How many spots pure noise may produce in a frame. Raise it to find dimmer molecules.",
        unit="per frame",
        flag="--false-spots",
        at_least=1e-9,
        at_most=100,
    )
    first_frame: int = setting(0, "First frame", "First frame to analyse, counted from 0.", at_least=0)
    last_frame: int | None = setting(
        None, "Last frame", "Last frame to analyse, itself included.", at_least=0, when_none="end"
    )
    psf: str = setting(
        "elliptical",
        "Spot shape",
        "The fitted Gaussian. The elliptical one corrects the position and error of smeared spots. The "
        "symmetric one is the paper's, and gives bright moving spots too small an error.",
        choices={"elliptical": "Elliptical", "symmetric": "Symmetric"},
        advanced=True,
    )
    estimator: str = setting(
        "map",
        "Estimator",
        "MAP uses what is known of the background and spot width, which keeps the error bars of dim spots "
        "true. MLE uses no priors and is for comparison.",
        choices={"map": "MAP (with priors)", "mle": "MLE (no priors)"},
        advanced=True,
    )
    background: str = setting(
        "learnt",
        "Background",
        "What stays in place, such as a cell's glow or an edge, is learnt from many frames and taken off. "
        "Choose each frame alone if the frames are unrelated, or the cells move within a few hundred frames.",
        choices={"learnt": "Learnt", "frame": "Each frame alone"},
        flag="--background-from",
        advanced=True,
    )
    focus_width_nm: float | None = setting(
        None,
        "Spot width in focus",
        "Width (standard deviation) of a spot in focus, as measured on beads. It sets the width prior, the "
        "detection filter and the fit window. Auto is 0.21 × wavelength / NA.",
        unit="nm",
        flag="--focus-width",
        doubt=doubt_width,
        above=0,
        advanced=True,
    )
    saturation_count: float | None = setting(
        None,
        "Saturation",
        "Spots with a pixel at or above this value are left out. Auto is the largest value that the file "
        "can hold; spots clipped at 12 or 14 bits are noticed too.",
        unit="counts",
        flag="--saturation",
        above=0,
        at_most=2**24,
        advanced=True,
    )
    region: Rectangle | None = None
    """Only spots whose brightest pixel lies inside are localized."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last_frame is not None and self.last_frame < self.first_frame:
            raise InputError(
                f"The last frame ({self.last_frame}) comes before the first ({self.first_frame}). Swap them."
            )

    @property
    def resolves_neighbours(self) -> bool:
        """The symmetric shape and the MLE are references, and fit each spot by itself as the paper does."""
        return self.psf == "elliptical" and self.estimator == "map"


WHOLE_MOVIE: dict[str, Any] = {"first_frame": 0, "last_frame": None, "region": None}
"""The settings that choose a part of one movie, at the values that take all of it."""
