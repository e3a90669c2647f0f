"""Sizes in pixels that follow from the optics."""

import math
from dataclasses import dataclass

from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics

# The paper's prior sits at 1.5 pixels of 80 nm, for 584 nm and NA 1.4.
_PRIOR_OVER_FOCUS_WIDTH = 1.37
_WIDTH_RANGE_PX = (0.6, 6.0)


@dataclass(frozen=True)
class Geometry:
    asked_width_px: float

    @property
    def width_px(self) -> float:
        """Location of the width prior, kept to what the pixels can sample and a window can hold."""
        return min(max(self.asked_width_px, _WIDTH_RANGE_PX[0]), _WIDTH_RANGE_PX[1])

    @property
    def window_radius(self) -> int:
        """The fit uses a square of 2 × radius + 1 pixels: 9 × 9 for the paper's optics."""
        return max(3, math.ceil(2.5 * self.width_px))

    @property
    def patch_radius(self) -> int:
        """The ring between the window and this radius measures the background."""
        return self.window_radius + 3

    @property
    def group_radius(self) -> int:
        """Of the square that holds the windows of spots that are fitted together."""
        return 2 * self.window_radius + 2

    @property
    def close_px(self) -> float:
        """A neighbour within this distance throws light into the window."""
        return self.window_radius + 2.5 * self.width_px

    @property
    def smear_px(self) -> float:
        """Two peaks within this distance may be lumps of one molecule's path."""
        return 1.3 * self.close_px

    @property
    def same_px(self) -> float:
        """Two spots closer than this show no dip between them, so two fits this close are of one spot."""
        return 1.5 * self.width_px


def geometry_of(optics: Optics, settings: LocalizeSettings) -> Geometry:
    width_nm = _PRIOR_OVER_FOCUS_WIDTH * (settings.focus_width_nm or optics.focus_width_nm)
    return Geometry(width_nm / optics.pixel_size_nm)
