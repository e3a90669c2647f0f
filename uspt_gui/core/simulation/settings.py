"""What to simulate. The defaults are the examples that the window offers."""

from dataclasses import dataclass
from typing import ClassVar

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import Settings, setting
from uspt_gui.core.timing import Timing

EXAMPLE_CAMERA = Camera(gain=30.0, read_noise=8.0, offset=100.0)
EXAMPLE_CAMERAS = {
    "emccd": EXAMPLE_CAMERA,
    "scmos": Camera(gain=2.2, read_noise=3.0, offset=100.0, kind="scmos"),
    "ccd": Camera(gain=1.0, read_noise=6.0, offset=100.0, kind="ccd"),
}
EXAMPLE_OPTICS = Optics(pixel_size_nm=80.0, wavelength_nm=584.0, na=1.4)
EXAMPLE_TIMING = Timing(frame_time_s=0.005)

_MOST_EMITTER_FRAMES = 20_000_000
_MOST_PHOTONS_PER_FRAME = 20_000_000


@dataclass(frozen=True)
class SceneSettings(Settings):
    optics: ClassVar[Optics] = EXAMPLE_OPTICS
    timing: ClassVar[Timing] = EXAMPLE_TIMING
    """With `optics`, how the scene is filmed unless something else is asked for."""

    frames: int = setting(600, "Frames", "Length of the movie.", at_least=1, at_most=1_000_000)
    size_px: int = setting(
        128, "Frame size", "Width and height of a frame.", unit="px", flag="--size", at_least=5, at_most=4096
    )
    seed: int = setting(0, "Seed", "The same seed and settings give the same movie.", at_least=0)
    defects: bool = setting(
        True,
        "Camera defects",
        "An offset pattern and an sCMOS camera's uneven pixels, the same in all movies of one size. A dark "
        "movie also gets baseline drift, hot pixels and cosmic rays.",
    )

    def refuse_beyond_memory(self, emitters: float, photons_each: float) -> None:
        if emitters * self.frames > _MOST_EMITTER_FRAMES:
            raise InputError(
                f"The truth would have over {_MOST_EMITTER_FRAMES:,} rows. Simulate fewer frames or emitters."
            )
        if emitters * photons_each > _MOST_PHOTONS_PER_FRAME:
            raise InputError(
                f"A frame would have over {_MOST_PHOTONS_PER_FRAME:,} photons, each drawn on its own. "
                "Simulate fewer or dimmer emitters."
            )


@dataclass(frozen=True)
class DarkSceneSettings(SceneSettings):
    dark_rate: float = setting(
        0.02, "Dark rate", "Spurious charge per pixel and frame.", unit="e⁻", at_least=0, at_most=1e4
    )


@dataclass(frozen=True)
class BeadSceneSettings(SceneSettings):
    beads: int = setting(30, "Beads", "Number of single beads.", at_least=0, at_most=5000)
    aggregates: int = setting(2, "Aggregates", "Clumps of three beads.", at_least=0, at_most=1000)
    spacing_nm: float = setting(
        700.0, "Spacing", "Smallest distance between beads.", unit="nm", flag="--spacing", at_least=0
    )
    photons: float = setting(
        250.0, "Photons", "Photons from a typical bead in a dim or steady frame.", at_least=0, at_most=1e6
    )
    brightness_spread: float = setting(
        0.15, "Brightness spread", "Relative spread of brightness between beads.", at_least=0, at_most=1
    )
    background: float = setting(
        0.8, "Background", "Background in a dim or steady frame.", unit="photons/px", at_least=0, at_most=1e4
    )
    light: str = setting(
        "modulated",
        "Light",
        "Whether the laser alternates between bright and dim blocks.",
        choices={"modulated": "Bright and dim blocks", "steady": "Steady"},
    )
    bright_frames: int = setting(10, "Bright block", "Frames in a bright block.", at_least=1)
    dim_frames: int = setting(40, "Dim block", "Frames in a dim block.", at_least=1)
    contrast: float = setting(12.0, "Contrast", "Bright light over dim light.", at_least=1, at_most=1000)
    flicker: float = setting(
        0.02, "Flicker", "Relative laser noise from frame to frame.", at_least=0, at_most=1
    )
    bleaching: float = setting(
        0.1, "Bleaching", "Share of a bead's light lost by the last frame.", at_least=0, at_most=0.99
    )
    drift_nm: float = setting(
        150.0, "Drift", "Size of the slow, curved stage drift.", unit="nm", flag="--drift", at_least=0
    )
    vibration_nm: float = setting(
        0.0,
        "Vibration",
        "Frame-to-frame shaking of the whole slide, per axis.",
        unit="nm",
        flag="--vibration",
        at_least=0,
    )
    wobble_nm: float = setting(
        0.0,
        "Wobble",
        "Frame-to-frame shaking of each bead on its own, per axis.",
        unit="nm",
        flag="--wobble",
        at_least=0,
    )
    defocus_nm: float = setting(
        50.0,
        "Defocus",
        "Beads lie within this distance of the focal plane.",
        unit="nm",
        flag="--defocus",
        at_least=0,
        at_most=2000,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        peak = self.contrast if self.light == "modulated" else 1
        self.refuse_beyond_memory(self.beads + 3 * self.aggregates, peak * self.photons)


@dataclass(frozen=True)
class MoleculeSceneSettings(SceneSettings):
    molecules: float = setting(
        8.0, "Molecules", "Mean number of molecules that shine at a time.", at_least=0, at_most=10_000
    )
    lifetime_frames: float = setting(
        40.0,
        "Lifetime",
        "Mean time until a molecule bleaches.",
        unit="frames",
        flag="--lifetime",
        at_least=1,
        at_most=1e9,
    )
    photons: float = setting(
        300.0, "Photons", "Mean photons per molecule and frame.", at_least=0, at_most=1e6
    )
    d_um2_s: str = setting(
        "0.1,1", "Diffusion constants", "One for each state, with commas between.", unit="µm²/s", flag="--d"
    )
    leaving: str = setting(
        "0.05",
        "Leaving probability",
        "Chance per frame of leaving a state: one for all states, or one for each with commas between.",
    )
    defocus_nm: float = setting(
        300.0,
        "Defocus",
        "Molecules diffuse within this distance of the focal plane.",
        unit="nm",
        flag="--defocus",
        at_least=0,
        at_most=2000,
    )
    background: float = setting(
        1.0, "Background", "Mean background in the first frame.", unit="photons/px", at_least=0, at_most=1e4
    )
    background_bleaching: float = setting(
        0.25, "Background bleaching", "Share of the background lost by the end.", at_least=0, at_most=0.99
    )
    background_unevenness: float = setting(
        0.2,
        "Background unevenness",
        "Relative height of smooth hills in the background.",
        at_least=0,
        at_most=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse_beyond_memory(self.molecules, self.photons)
        self.states()

    def states(self) -> tuple[list[float], list[float]]:
        """Each state's diffusion constant and leaving probability, slowest state first."""
        try:
            d, leaving = ([float(word) for word in text.split(",")] for text in (self.d_um2_s, self.leaving))
        except ValueError:
            raise InputError(
                "Give diffusion constants and leaving probabilities as numbers with commas between: 0.1,1."
            ) from None
        if len(leaving) not in (1, len(d)) or not all(0 <= chance <= 1 for chance in leaving):
            raise InputError("Give one leaving probability between 0 and 1, or one for each state.")
        if not all(0 <= value <= 1e4 for value in d) or d != sorted(d):
            raise InputError("Give diffusion constants between 0 and 10000 µm²/s, the slowest first.")
        return d, leaving if len(leaving) > 1 else leaving * len(d)
