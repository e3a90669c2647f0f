"""Settings of linking and of the filters around it."""

from dataclasses import dataclass
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_error_limit, doubt_width
from uspt_gui.core.settings import Settings, setting

_SPOT_LIMIT: dict[str, Any] = {"when_none": "no limit", "advanced": True}


@dataclass(frozen=True)
class LinkSettings(Settings):
    max_d_um2_s: float = setting(
        3.0,
        "Largest D",
        "Diffusion constant of the fastest molecules to follow. With the errors and the frame time it "
        "limits the length of a step. You are warned if it seems too low.",
        unit="µm²/s",
        flag="--max-d",
        above=0,
        at_most=1e6,
    )
    max_gap_frames: int = setting(
        2,
        "Longest gap",
        "For how many frames in a row a molecule may be missed and still continue its track.",
        unit="frames",
        flag="--max-gap",
        at_least=0,
        at_most=50,
    )
    keep_tracks: bool = setting(
        True,
        "Keep imported tracks",
        "If the table already has tracks, use them as they are. Turn this off to link its points again.",
        advanced=True,
    )


@dataclass(frozen=True)
class TrackFilter(Settings):
    min_points: int = setting(
        2,
        "Shortest track",
        "Leave out tracks with fewer points. A high limit favours slow molecules, which stay in focus.",
        unit="points",
        at_least=2,
    )
    max_points: int | None = setting(
        None,
        "Longest track",
        "Leave out tracks with more points, such as beads and stuck dirt.",
        unit="points",
        at_least=2,
        when_none="no limit",
        advanced=True,
    )
    max_error_nm: float | None = setting(
        None,
        "Largest error",
        "Leave out points with a larger position error along x or y. They become gaps in their tracks.",
        unit="nm",
        flag="--max-error",
        doubt=doubt_error_limit,
        above=0,
        when_none="no limit",
    )
    cell: int | None = setting(
        None,
        "Only cell",
        "Keep only the tracks in the region or mask label with this number.",
        at_least=1,
        when_none="all",
        advanced=True,
    )
    min_photons: float | None = setting(
        None,
        "Fewest photons",
        "Leave out dimmer spots, before linking. Most false spots are dim.",
        at_least=0,
        **_SPOT_LIMIT,
    )
    max_photons: float | None = setting(
        None,
        "Most photons",
        "Leave out brighter spots, such as clumps and dirt, before linking.",
        above=0,
        **_SPOT_LIMIT,
    )
    min_width_nm: float | None = setting(
        None,
        "Narrowest spot",
        "Leave out spots with a smaller width (standard deviation), such as hot pixels, before linking.",
        unit="nm",
        flag="--min-width",
        at_least=0,
        doubt=doubt_width,
        **_SPOT_LIMIT,
    )
    max_width_nm: float | None = setting(
        None,
        "Widest spot",
        "Leave out spots with a larger width (standard deviation), before linking. Defocus widens a spot, "
        "but so does motion: a tight limit favours slow molecules.",
        unit="nm",
        flag="--max-width",
        above=0,
        doubt=doubt_width,
        **_SPOT_LIMIT,
    )
    max_elongation: float | None = setting(
        None,
        "Most elongated",
        "Leave out spots whose long axis over short axis is larger, before linking. A round spot has 1. "
        "Motion stretches a spot, so a tight limit favours slow molecules.",
        at_least=1,
        **_SPOT_LIMIT,
    )
    drop_flagged: bool = setting(
        False,
        "Leave out flagged points",
        "Leave out the spots that Localize marked as doubtful, such as those with a close neighbour, before "
        "linking.",
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_points is not None and self.max_points < self.min_points:
            raise InputError(
                f"The longest track ({self.max_points} points) is shorter than the shortest "
                f"({self.min_points} points). Change one of them."
            )
        for name, low, high in (
            ("photons", self.min_photons, self.max_photons),
            ("the spot width", self.min_width_nm, self.max_width_nm),
        ):
            if low is not None and high is not None and high < low:
                raise InputError(
                    f"The upper limit on {name} ({high:g}) is below the lower ({low:g}). Change one of them."
                )
