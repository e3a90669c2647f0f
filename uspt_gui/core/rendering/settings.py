"""Settings of the super-resolution image."""

from dataclasses import dataclass

from uspt_gui.core.plausibility import doubt_error, doubt_error_limit
from uspt_gui.core.settings import Settings, setting


@dataclass(frozen=True)
class RenderSettings(Settings):
    positions: str = setting(
        "measured",
        "Positions",
        "Measured positions, or those that the States step refined, each with their own errors.",
        choices={"measured": "Measured", "refined": "Refined"},
    )
    max_error_nm: float | None = setting(
        None,
        "Largest error",
        "Leave out points with a larger position error along x or y.",
        unit="nm",
        flag="--max-error",
        above=0,
        when_none="no limit",
        doubt=doubt_error_limit,
    )
    image_pixel_nm: float | None = setting(
        None,
        "Image pixel",
        "Width of one pixel of the image. Auto is half the median error, or more for a large field.",
        unit="nm",
        flag="--image-pixel",
        at_least=0.1,
    )
    saturated_percent: float = setting(
        1.0,
        "Saturated",
        "Share of the lit pixels that are shown at full brightness. It does not change the TIFF.",
        unit="%",
        flag="--saturated",
        at_least=0,
        at_most=50,
    )
    error_nm: float | None = setting(
        None,
        "Position error",
        "One error for all points, in place of the table's. A table with no errors needs it.",
        unit="nm",
        flag="--error",
        above=0,
        when_none="own",
        doubt=doubt_error,
        advanced=True,
    )
