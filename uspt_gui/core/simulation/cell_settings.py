"""Whole experiments in living cells. The defaults are the scenes on which the accuracy is measured."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from uspt_gui.core.errors import InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import setting
from uspt_gui.core.simulation.settings import EXAMPLE_OPTICS, SceneSettings
from uspt_gui.core.timing import Timing

_MOST_STORED_PATHS = 2_000_000
_DIFFUSION: dict[str, Any] = {"unit": "µm²/s", "at_least": 0, "at_most": 1000}


def _with_default(base: type, name: str, default: Any) -> Any:
    """A setting of a base class, with another default."""
    return field(default=default, metadata=next(each.metadata for each in fields(base) if each.name == name))


@dataclass(frozen=True)
class CellSceneSettings(SceneSettings):
    """What the scenes share: molecules in two states, which light up, diffuse between walls and bleach."""

    optics: ClassVar[Optics] = Optics(pixel_size_nm=107.0, wavelength_nm=584.0, na=1.4)
    timing: ClassVar[Timing] = Timing(frame_time_s=0.0075, exposure_s=0.002)

    frames: int = _with_default(SceneSettings, "frames", 5000)
    photons: float = setting(
        250.0, "Photons", "Mean photons per molecule and frame, at any depth.", at_least=0, at_most=1e6
    )
    background: float = setting(
        2.0, "Background", "Even background over the frame.", unit="photons/px", at_least=0, at_most=1e4
    )
    lifetime_frames: float = setting(
        20.0,
        "Lifetime",
        "Mean time until a molecule bleaches.",
        unit="frames",
        flag="--lifetime",
        at_least=1,
        at_most=1e9,
    )
    d_slow_um2_s: float = setting(0.02, "Slow D", "D of the slow state.", flag="--d-slow", **_DIFFUSION)
    d_fast_um2_s: float = setting(6.0, "Fast D", "D of the fast state.", flag="--d-fast", **_DIFFUSION)
    slow_share: float = setting(
        0.3, "Slow share", "Share of the molecules that are in the slow state.", at_least=0, at_most=1
    )
    leaving: float = setting(
        0.0,
        "Leaving probability",
        "Chance per frame of leaving the slow state. The fast state's follows from the share.",
        at_least=0,
        at_most=1,
    )
    sample_index: float = setting(
        1.515,
        "Sample's refractive index",
        "The oil's 1.515 gives a perfect objective. Water's 1.33 adds spherical aberration.",
        at_least=1.3,
        at_most=1.515,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.d_slow_um2_s > self.d_fast_um2_s:
            raise InputError("The slow state's D is above the fast state's. Swap them.")
        if self.leaving * self.slow_share > 1 - self.slow_share:
            raise InputError(
                "Fast molecules cannot return as often as slow ones leave. Lower the slow share or the "
                "leaving probability."
            )

    def refuse_too_many(self, molecules: float) -> None:
        """`molecules` shine at a time. The path of each through each exposure is kept in memory."""
        if molecules * self.frames > _MOST_STORED_PATHS:
            raise InputError(
                f"The truth would have over {_MOST_STORED_PATHS:,} rows. Simulate fewer frames or molecules."
            )
        self.refuse_beyond_memory(molecules, self.photons)


@dataclass(frozen=True)
class StrobedSceneSettings(CellSceneSettings):
    """A deep nucleus, lit by a short flash in each frame."""

    molecules: float = setting(
        19.0, "Molecules", "Mean number that shine at a time, at all depths.", at_least=0, at_most=10_000
    )
    width_nm: float = setting(
        12_000.0, "Width", "Side of the square nucleus.", unit="nm", flag="--width", at_least=100, at_most=1e6
    )
    depth_nm: float = setting(
        4000.0,
        "Depth",
        "Height of the space that the molecules fill. The focus is in its middle.",
        unit="nm",
        flag="--depth",
        at_least=0,
        at_most=6000,
    )


@dataclass(frozen=True)
class ContinuousSceneSettings(StrobedSceneSettings):
    """The same nucleus, lit throughout each frame."""

    timing: ClassVar[Timing] = Timing(frame_time_s=0.01)

    d_slow_um2_s: float = _with_default(CellSceneSettings, "d_slow_um2_s", 0.05)
    d_fast_um2_s: float = _with_default(CellSceneSettings, "d_fast_um2_s", 4.0)
    leaving: float = _with_default(CellSceneSettings, "leaving", 0.05)


@dataclass(frozen=True)
class BacteriaSceneSettings(CellSceneSettings):
    """Glowing rods with at most one lit molecule each."""

    optics: ClassVar[Optics] = EXAMPLE_OPTICS
    timing: ClassVar[Timing] = Timing(frame_time_s=0.005, exposure_s=0.003)

    frames: int = _with_default(SceneSettings, "frames", 4000)
    photons: float = _with_default(CellSceneSettings, "photons", 200.0)
    background: float = _with_default(CellSceneSettings, "background", 0.7)
    d_slow_um2_s: float = _with_default(CellSceneSettings, "d_slow_um2_s", 0.1)
    d_fast_um2_s: float = _with_default(CellSceneSettings, "d_fast_um2_s", 5.0)
    slow_share: float = _with_default(CellSceneSettings, "slow_share", 0.4)
    leaving: float = _with_default(CellSceneSettings, "leaving", 0.05)
    cells: int = setting(9, "Cells", "Number of rods.", at_least=1, at_most=2500)
    width_nm: float = setting(
        900.0, "Width", "Diameter of a rod.", unit="nm", flag="--width", at_least=200, at_most=4000
    )
    length_nm: float = setting(
        3000.0, "Length", "Length of a rod from pole to pole.", unit="nm", flag="--length", at_least=200
    )
    lit_share: float = setting(
        0.6, "Lit share", "Share of the time for which a cell has a lit molecule.", at_least=0, at_most=1
    )
    autofluorescence: float = setting(
        2.0,
        "Autofluorescence",
        "A cell's own glow where it is brightest, in the first frame.",
        unit="photons/px",
        at_least=0,
        at_most=1e4,
    )
    glow_bleaching: float = setting(
        0.25, "Glow bleaching", "Share of the autofluorescence lost by the end.", at_least=0, at_most=0.99
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length_nm < self.width_nm:
            raise InputError("A rod's length is below its width. Swap them.")


@dataclass(frozen=True)
class CrowdedSceneSettings(CellSceneSettings):
    """Still molecules near the focus, at new places in each frame, whose spots overlap."""

    frames: int = _with_default(SceneSettings, "frames", 200)
    photons: float = _with_default(CellSceneSettings, "photons", 500.0)
    background: float = _with_default(CellSceneSettings, "background", 3.0)
    lifetime_frames: float = _with_default(CellSceneSettings, "lifetime_frames", 1.0)
    d_slow_um2_s: float = _with_default(CellSceneSettings, "d_slow_um2_s", 0.0)
    slow_share: float = _with_default(CellSceneSettings, "slow_share", 1.0)
    density_per_um2: float = setting(
        1.0, "Density", "Lit molecules per area.", unit="per µm²", flag="--density", at_least=0, at_most=100
    )
    depth_nm: float = _with_default(StrobedSceneSettings, "depth_nm", 400.0)
