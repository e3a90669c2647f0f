"""What the user can choose when checking error bars on beads."""

import re
from dataclasses import dataclass
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.settings import Settings, setting


def tolerance_setting(percent: float, advanced: bool = False) -> Any:
    """For a check of the error bars."""
    return setting(
        percent,
        "Tolerance",
        "How far the estimated error may be from the actual one. To pass, the whole 95% interval must be "
        "this close.",
        unit="%",
        flag="--tolerance",
        at_least=1,
        at_most=50,
        advanced=advanced,
    )


@dataclass(frozen=True)
class BeadSettings(Settings):
    mode: str = setting(
        "auto",
        "Light",
        "With bright and dim blocks, the bright frames give the true positions. In steady light the other "
        "beads do. Auto looks at the movie.",
        choices={"auto": "Auto", "modulated": "Bright and dim blocks", "steady": "Steady"},
    )
    tolerance_percent: float = tolerance_setting(10.0)
    left_out: str = setting(
        "",
        "Beads left out",
        "Numbers of beads to leave out, such as loose ones, with commas between. The report lists them.",
        flag="--leave-out",
        advanced=True,
    )
    first_frame: int = setting(
        0, "First frame", "First frame of the bead movie to use, counted from 0.", at_least=0, advanced=True
    )
    last_frame: int | None = setting(
        None,
        "Last frame",
        "Last frame of the bead movie to use, itself included.",
        at_least=0,
        when_none="end",
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[0-9,;\s]*", self.left_out):
            raise InputError("Give the beads to leave out as numbers with commas between, such as 3, 17.")
        if self.last_frame is not None and self.last_frame < self.first_frame:
            raise InputError(
                f"The last frame ({self.last_frame}) comes before the first ({self.first_frame}). Swap them."
            )

    @property
    def left_out_numbers(self) -> set[int]:
        return {int(digits) for digits in re.findall(r"[0-9]+", self.left_out)}

    @property
    def ratio_limits(self) -> tuple[float, float]:
        return 1 - self.tolerance_percent / 100, 1 + self.tolerance_percent / 100
