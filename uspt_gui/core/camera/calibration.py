"""A camera's numbers together with the evidence for them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.model import KINDS, Camera, gain_format
from uspt_gui.core.wording import count_of, listing


@dataclass(frozen=True)
class DarkHistogram:
    """Pixel values after each pixel's offset and each frame's baseline were taken away."""

    counts: Floats
    """Centre of each bin, which is one count wide."""
    observed: Ints
    expected: Floats
    """Pixels per bin by the fitted law, continued beyond the fitted range."""
    fitted_range: tuple[float, float]


@dataclass(frozen=True)
class DarkFit:
    """Standard errors and diagnostics of a calibration from dark frames."""

    gain_se: float
    read_noise_se: float
    offset_se: float
    dark_rate: float
    """Photoelectrons per pixel and frame."""
    dark_rate_se: float
    frames: int
    dropped: dict[str, int]
    """Frames and pixels that were left out, by reason."""
    histogram: DarkHistogram = field(repr=False)
    baseline: Floats = field(repr=False)
    """Mean offset of each frame in counts; NaN where the frame was left out."""
    block_frame: Floats = field(repr=False)
    """Middle frame of each run of frames that has a dark rate of its own."""
    block_rate: Floats = field(repr=False)
    block_rate_se: Floats = field(repr=False)

    @property
    def details(self) -> str:
        text = f"Dark rate {self.dark_rate:.3g} ± {self.dark_rate_se:.2g} photoelectrons per pixel and frame."
        return f"{text} {_left_out(self.dropped)}".strip()


@dataclass(frozen=True)
class TransferFit:
    """Standard errors and evidence of a calibration whose gain is not from the dark's single electrons."""

    source: str
    """Of the gain: "light", "sample" or "typed"."""
    gain_se: float
    read_noise_se: float
    offset_se: float
    frames: int
    """Of even light or of the sample."""
    dark_frames: int
    dropped: dict[str, int]
    mean: Floats = field(repr=False)
    """Counts above the offset, at each level of light."""
    variance: Floats = field(repr=False)
    """Of the usual pixel there, in counts²."""
    variance_se: Floats = field(repr=False)

    @property
    def origin(self) -> str:
        dark = [count_of(self.dark_frames, "dark frame")] * bool(self.dark_frames)
        if self.source == "typed":
            return f"from {dark[0]} and a typed gain"
        lit = (
            f"{count_of(self.frames, 'frame')} of {'even light' if self.source == 'light' else 'the sample'}"
        )
        return f"from {listing([*dark, lit])}"

    @property
    def details(self) -> str:
        return _left_out(self.dropped)


@dataclass(frozen=True)
class Calibration:
    camera: Camera
    fit: DarkFit | None = None
    """Of an EMCCD whose gain was measured in the dark."""
    warnings: tuple[str, ...] = ()
    dark_movies: tuple[str, ...] = ()
    """Where the dark movies were when they were read."""
    created: str = ""
    """Date and time in ISO 8601."""
    transfer: TransferFit | None = None
    """Of any other measured camera."""
    light_movies: tuple[str, ...] = ()
    sample_movies: tuple[str, ...] = ()
    map_files: tuple[str, ...] = ()
    """Of the maps that were made elsewhere."""

    @property
    def evidence(self) -> DarkFit | TransferFit | None:
        """None for typed values."""
        return self.fit or self.transfer

    @property
    def files_without_sample(self) -> tuple[str, ...]:
        """Those of its inputs that are no recording."""
        return (*self.dark_movies, *self.light_movies, *self.map_files)

    @property
    def input_files(self) -> tuple[str, ...]:
        return (*self.files_without_sample, *self.sample_movies)

    def with_typed(self, **values: Any) -> "Calibration":
        """See `Camera.with_typed`. The fit no longer describes such a camera."""
        camera = self.camera.with_typed(**values)
        if not camera.maps:
            return Calibration(camera)
        return replace(self, camera=camera, fit=None, transfer=None, warnings=())

    @property
    def summary(self) -> str:
        camera, fit, transfer = self.camera, self.fit, self.transfer
        kind, digits = KINDS[camera.kind], ".2f" if camera.gain >= 10 else ".3f"
        correlation = f" Neighbours in a row correlate by {camera.row_correlation:.2f}." * bool(
            camera.row_correlation
        )
        if fit is not None:
            return (
                f"Gain {camera.gain:.2f} ± {fit.gain_se:.2f} counts per photoelectron, read noise "
                f"{camera.read_noise:.2f} and offset {camera.offset:.1f} counts, from "
                f"{count_of(fit.frames, 'frame')} of an EMCCD.{correlation}"
            )
        if transfer is None:
            maps = ", and its maps" if self.map_files else ""
            maps += ", with the gain estimated from a sample" * camera.estimated
            return (
                f"Typed values: gain {camera.gain:g} counts per photoelectron, read noise "
                f"{camera.read_noise:g} and offset {camera.offset:g} counts, for the kind {kind}{maps}."
            )
        if camera.estimated:
            digits = gain_format(camera.gain)
            low, high = camera.gain + 1.96 * transfer.gain_se * np.array([-1, 1])
            return (
                f"Estimated {kind}: gain {camera.gain:{digits}} counts per photoelectron (95% interval "
                f"{low:{digits}}–{high:{digits}}), read noise {camera.read_noise:.1f} ± "
                f"{transfer.read_noise_se:.1f} and offset {camera.offset:.1f} ± {transfer.offset_se:.1f} "
                f"counts, {transfer.origin}.{correlation}"
            )
        error = f" ± {transfer.gain_se:{digits}}" * (transfer.source != "typed")
        return (
            f"{kind}: gain {camera.gain:{digits}}{error} counts per photoelectron, read noise "
            f"{camera.read_noise:.2f} and offset {camera.offset:.1f} counts, {transfer.origin}.{correlation}"
        )


def _left_out(dropped: dict[str, int]) -> str:
    counted = "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
    return f"Left out are {counted}." if counted else ""
