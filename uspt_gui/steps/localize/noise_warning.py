"""A movie whose noise contradicts its calibration: the gain that it implies, and the harm done."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uspt_gui.core.localization.noise_check import NoiseCheck
from uspt_gui.core.optics import Optics

_DIM_AND_BRIGHT = (0.1, 0.5, 0.95)
_ADVICE = (
    "Calibrate with dark frames taken with the movie's camera settings, and check that the movie is the "
    "camera's raw recording."
)


def noise_warnings(noise: NoiseCheck | None, table: pd.DataFrame, optics: Optics) -> Iterator[str]:
    if noise is None:
        return
    ratios = _error_ratios(noise, table, optics)
    if noise.is_below_offset:
        gain = "" if noise.trusts_offset else f" Its noise implies {_gain(noise)}."
        yield (
            "The movie is darker than the camera's offset, so the calibration does not fit it."
            f"{gain} {_ADVICE}"
        )
    elif noise.gain_is_wrong or noise.background_ratio != 1 or any(ratio != 1 for ratio in ratios):
        yield f"The movie's noise does not match the calibration. {_finding(noise, ratios)} {_ADVICE}"
    elif noise.misses_row_correlation:
        yield (
            f"The noise of neighbours in a row correlates by about {noise.transfer.row_correlation:.2f}, "
            "which makes the error bars too small. Calibrate the camera again, or type that row correlation "
            "(--row-correlation)."
        )


def _error_ratios(noise: NoiseCheck, table: pd.DataFrame, optics: Optics) -> list[float]:
    """For a dim, a typical and a bright spot of the table."""
    if table.empty:
        return []
    spots = table.iloc[:: len(table) // 100_000 + 1]
    background, width_px = spots["background"].median(), spots["width_nm"].median() / optics.pixel_size_nm
    photons = np.quantile(spots["photons"], _DIM_AND_BRIGHT)
    return [noise.error_ratio(count, background, width_px) for count in photons]


def _finding(noise: NoiseCheck, ratios: list[float]) -> str:
    if noise.gain is None:
        return (
            f"Its background has {np.sqrt(noise.background_ratio):.2g} times the predicted noise, and too "
            "little light to tell the gain. Error bars and the number of false spots may be wrong."
        )
    harm = _harm(ratios)
    if noise.trusts_offset:
        return f"If the offset and the read noise are right, it implies {_gain(noise)}, and {harm}."
    if not noise.offset_is_wrong:
        return f"It implies {_gain(noise)}, so {harm}."
    return f"It implies {_gain(noise)}, and another offset or read noise, so {harm}."


def _gain(noise: NoiseCheck) -> str:
    gain, error = (float(f"{value:.{digits}g}") for value, digits in ((noise.gain, 3), (noise.gain_se, 2)))
    return f"a gain of {gain:g} ± {error:g} counts per photoelectron ({noise.camera.gain:.3g} was used)"


def _harm(ratios: list[float]) -> str:
    dim, typical, bright = ratios or (1, 1, 1)
    if min(dim, bright) < 1 < max(dim, bright):
        return f"the error bars of dim spots are {_fault(dim)} and those of bright ones {_fault(bright)}"
    if typical != 1:
        return f"the error bars are {_fault(typical)}, by a factor of about {max(typical, 1 / typical):.2g}"
    if dim != 1 or bright != 1:
        spots, ratio = ("dim", dim) if dim != 1 else ("bright", bright)
        return f"the error bars of {spots} spots are {_fault(ratio)}"
    return "photon counts and the number of spots found may be wrong"


def _fault(ratio: float) -> str:
    return "too small" if ratio > 1 else "too large"
