"""What the simulator put into the example's movies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from uspt_gui.core.camera.model import Camera

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Truth:
    camera: Camera
    molecules: "DataFrame"
    """`frame, track, x_nm, y_nm, state`: one row per molecule and frame."""
    d_um2_s: tuple[float, ...]
    leaving: tuple[float, ...]
    """Each state's probability per frame of being left."""
