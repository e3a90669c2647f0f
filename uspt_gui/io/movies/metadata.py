"""What a movie's file says about how it was recorded."""

import re
from dataclasses import dataclass, field, fields, replace

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.io.sourced import Sourced, sourced

EM_GAIN_OFF = "The EM gain was off"
"""How the warning starts by which such a movie is known."""

_SHORTEST_FRAME_S, _LONGEST_FRAME_S = 1e-6, 1e6
"""Timestamps that step by less or more are leftover memory, which some exporters write."""


@dataclass(frozen=True)
class MovieMetadata:
    """Each value is None where the file does not tell it."""

    pixel_size_nm: Sourced | None = None
    frame_time_s: Sourced | None = None
    exposure_s: Sourced | None = None
    em_setting: Sourced | None = None
    """The EM gain as set in the acquisition software, which is not the gain in counts per photoelectron."""
    origin_px: tuple[int, int] | None = None
    """Chip column and row of the frame's first pixel."""
    saturation_count: float | None = None
    """The largest value that the camera, or else the file's number type, can give."""
    camera_settings: dict[str, str] = field(default_factory=dict)
    """Other settings on which a calibration depends, such as binning and readout rate, by name."""
    warnings: tuple[str, ...] = ()

    def filled_from(self, other: "MovieMetadata") -> "MovieMetadata":
        """These values, with the unknown ones taken from a less trusted source."""
        unknown = [entry.name for entry in fields(self) if getattr(self, entry.name) is None]
        filled = replace(self, **{name: getattr(other, name) for name in unknown})
        settings = other.camera_settings | self.camera_settings
        return replace(filled, camera_settings=settings).warning(*other.warnings)

    def warning(self, *warnings: str) -> "MovieMetadata":
        return replace(self, warnings=tuple(dict.fromkeys(self.warnings + warnings)))


def from_pixel_sides(width_nm: Sourced | None, height_nm: Sourced | None) -> MovieMetadata:
    metadata = MovieMetadata(pixel_size_nm=width_nm)
    if width_nm and height_nm and abs(height_nm.value / width_nm.value - 1) > 0.005:
        return metadata.warning(
            f"The file says that its pixels are not square ({width_nm.value:g} by {height_nm.value:g} nm). "
            "uSPT uses one pixel size for both x and y."
        )
    return metadata


def from_em_setting(told: object, source: str) -> MovieMetadata:
    """`told` is a number or "Off", or None if the file is silent. Drivers write 0 or 1 for off."""
    setting = sourced(told, source)
    if not re.fullmatch(r"off|0+([.,]0*)?|1([.,]0*)?", str(told).strip().lower()):
        return MovieMetadata(em_setting=setting)
    return MovieMetadata(em_setting=setting).warning(
        f"{EM_GAIN_OFF} ({source}), so a calibration made with EM gain gives wrong photon counts and "
        "error bars. Use one made with this movie's settings."
    )


def converted_counts(unit: str, source: str) -> MovieMetadata:
    """Andor's software can turn counts into electrons or photons before it saves them."""
    if unit.lower() == "counts":
        return MovieMetadata()
    return MovieMetadata().warning(
        f"The pixel values were converted to {unit.lower()} ({source}), but uSPT needs the camera's counts: "
        "photon counts and error bars will be wrong. Record with the conversion set to counts."
    )


def sample_frames(count: int) -> Ints:
    """A few frames spread over a movie, for formats in which each timestamp costs a read."""
    return np.unique(np.linspace(0, count - 1, 9).round().astype(int))


def from_timestamps(times_s: Floats, source: str, frames: Ints | None = None) -> MovieMetadata:
    """The frame time from the times of all frames, or of those numbered `frames`.

    Clocks tick coarsely and software stamps frames in bursts, so single differences mislead: the
    frame time is the mean step, and uneven timing is judged on long stretches.
    """
    frames = np.arange(len(times_s)) if frames is None else frames
    known = np.isfinite(times_s)
    times_s, frames = times_s[known], frames[known]
    if len(times_s) < 2 or times_s.min() == times_s.max():
        return MovieMetadata()
    if not _could_be_times(times_s, frames):
        return MovieMetadata().warning(f"The {source} are not times of successive frames, and are not used.")
    mean_s = (times_s[-1] - times_s[0]) / (frames[-1] - frames[0])
    marks = sample_frames(len(frames))
    stretch_frames = np.diff(frames[marks])
    steps_s = np.diff(times_s[marks]) / stretch_frames
    typical_s = float(np.median(steps_s))
    excess_s = np.abs(steps_s - typical_s) * stretch_frames
    clock_tick_s = 0.016  # of Windows
    if (excess_s > np.maximum(0.1 * typical_s * stretch_frames, 2 * clock_tick_s)).any():
        return MovieMetadata(frame_time_s=sourced(f"{typical_s:.6g}", source)).warning(
            f"The frames are not evenly spaced in time ({steps_s.min():.4g} to {steps_s.max():.4g} s apart, "
            f"by the {source}). Diffusion constants assume one frame time."
        )
    return MovieMetadata(frame_time_s=sourced(f"{mean_s:.6g}", source))


def _could_be_times(times_s: Floats, frames: Ints) -> bool:
    with np.errstate(over="ignore"):
        steps_s = np.diff(times_s) / np.diff(frames)
    if times_s[-1] <= times_s[0] or np.mean(steps_s < 0) > 0.13:  # one of eight may be a clock that was set
        return False
    mean_s = (float(times_s[-1]) - float(times_s[0])) / float(frames[-1] - frames[0])
    return _SHORTEST_FRAME_S < mean_s < _LONGEST_FRAME_S
