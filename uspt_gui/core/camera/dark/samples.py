"""Refusing a movie of a sample, whose light would be taken for the camera's gain."""

import numpy as np

from uspt_gui.core.arrays import Floats
from uspt_gui.core.camera.dark.offsets import finite
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.camera.settings import SAMPLE_SEEN
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames

_SAMPLE_PIXELS = 1 << 20
_FEWEST_FRAMES = 6
"""A pair each from the start, the middle and the end."""
_MOST_RUNS = 12


def sample_runs(movie: Frames) -> list[Floats]:
    """Runs of consecutive frames from all over the movie, without the blank ones."""
    frames, height, width = movie.shape
    wanted = max(_SAMPLE_PIXELS // (height * width), _FEWEST_FRAMES)
    runs = 1 if frames <= wanted else min(wanted // 2, _MOST_RUNS)
    read = (finite(movie.read(*span)) for span in spread_runs(0, frames, runs, wanted // runs))
    filled = (run[np.ptp(run, axis=(1, 2)) > 0].astype(np.float32) for run in read)
    return [run for run in filled if len(run)]


def refuse_sample(name: str, seen: str) -> None:
    """`seen` is what the movie shows, or empty if it shows nothing."""
    if seen:
        raise InputError(
            f"{name} {SAMPLE_SEEN}, so it cannot tell the gain: {seen}. Record dark "
            "frames with the shutter closed and the camera settings of your experiment. If you know the "
            "gain, read noise and offset, type them. Or estimate them from the sample (--from-sample)."
        )


def uneven_light_at(x_px: float, y_px: float) -> str:
    """For `refuse_sample`."""
    return (
        f"the light is uneven, as from a cell or a beam: around x = {x_px:.0f}, "
        f"y = {y_px:.0f} it is brighter and noisier than elsewhere"
    )
