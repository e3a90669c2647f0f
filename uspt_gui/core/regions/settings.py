"""Settings for reading a label mask."""

from dataclasses import dataclass

from uspt_gui.core.plausibility import doubt_pixel_size
from uspt_gui.core.settings import Settings, setting


@dataclass(frozen=True)
class MaskSettings(Settings):
    mask_pixel_size_nm: float | None = setting(
        None,
        "Mask pixel",
        "Width of one pixel of the mask in the sample. Needed only if the movie's pixel size is not known.",
        unit="nm",
        flag="--mask-pixel-size",
        above=0,
        when_none="as movie",
        doubt=doubt_pixel_size,
    )
