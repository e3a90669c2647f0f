"""What is usual in single-molecule microscopy, and what an unusual value was probably meant to be.

Each function returns a warning, or "" for a plausible value. None refuses, since the value could be real.
Settings name theirs in their declarations, so that it is applied wherever the value came from.
"""

from dataclasses import dataclass

from uspt_gui.core.wording import count_of

_LONGEST_FRAME_S = 1.25
"""DNA-PAINT takes frames of 1 s."""
_SHORTEST_FRAME_S = 1e-4
_SHORTEST_FLASH_S = 1e-5
_SHORTEST_FLASH_IN_MS = 0.5
_SMALLEST_PIXEL_NM, _LARGEST_PIXEL_NM = 25.0, 2000.0
"""The pitches of chips run from 2 to 24 µm."""
_SMALLEST_ERROR_NM, _LARGEST_ERROR_NM = 0.5, 1000.0
_SMALLEST_WIDTH_NM = 10.0
_LONGEST_STEP_NM = 3000.0
_STEP_IN_PIXELS = 5.0
_FIELD_IN_PIXELS = 2048.0
"""Pixels that are taken for nm give steps and a field under these two."""
_LARGEST_FIELD_NM = 3e6
_CHECK_UNIT = "Check the table's length unit (--unit) and pixel size."

SHORTEST_GIANT_JUMP_NM = 1000.0
GIANT_JUMP_RATIO = 6.0
"""A giant jump is this many times the 90th percentile: 13 standard deviations of one state's steps."""
_TOLERATED_GIANT_SHARE = 0.25


@dataclass(frozen=True)
class StepSizes:
    """Lengths are scaled to one frame, as a step over a gap enters D."""

    count: int
    median_nm: float
    """Of the steps that are not 0."""
    giant_count: int
    giant_nm: float
    """Their median."""
    giant_share: float
    """Of the sum of all squared steps."""


def doubt_frame_time(frame_time_s: float, exposure_s: float | None = None) -> str:
    opening = f"A frame time of {frame_time_s:g} s is"
    if frame_time_s < _SHORTEST_FRAME_S:
        meant = _if_ms_twice(frame_time_s, _SHORTEST_FRAME_S)
        return f"{opening} shorter than nearly any camera's. {meant}"
    exposure_s = exposure_s or 0.0
    # Such an exposure is in seconds, and would outlast a frame in milliseconds: this is a time-lapse.
    if frame_time_s <= _LONGEST_FRAME_S or 1.5 * frame_time_s / 1000 < exposure_s < _SHORTEST_FLASH_IN_MS:
        return ""
    also = f", and {exposure_s / 1000:g} s for the exposure" * (
        _SHORTEST_FLASH_IN_MS <= exposure_s <= frame_time_s
    )
    return (
        f"{opening} very long, unless this is a time-lapse. Was {frame_time_s:g} ms meant? Then give "
        f"{frame_time_s / 1000:g} s{also}."
    )


def doubt_exposure(exposure_s: float, frame_time_s: float | None = None) -> str:
    """An exposure that fits into its frame is doubted with the frame time, if at all."""
    opening = f"An exposure of {exposure_s:g} s is"
    if 0 < exposure_s < _SHORTEST_FLASH_S:
        return f"{opening} very short. {_if_ms_twice(exposure_s, _SHORTEST_FLASH_S)}"
    longest_s = frame_time_s * (1 + 1e-6) if frame_time_s else _LONGEST_FRAME_S
    if exposure_s > longest_s and (meant := exposure_in_ms(exposure_s, frame_time_s)):
        return f"{opening} very long. {meant}"
    return ""


def exposure_in_ms(exposure_s: float, frame_time_s: float | None) -> str:
    """The question to ask about too long an exposure, if milliseconds would explain it."""
    if frame_time_s and not (0.05 <= exposure_s <= 1000 * frame_time_s * (1 + 1e-6)):
        return ""
    return f"Was {exposure_s:g} ms meant? Then give {exposure_s / 1000:g} s."


def doubt_pixel_size(pixel_size_nm: float) -> str:
    opening = f"A pixel size of {pixel_size_nm:g} nm"
    if pixel_size_nm < 2:
        return f"{opening} is far too small. {_if_um(pixel_size_nm)}"
    if _SMALLEST_PIXEL_NM <= pixel_size_nm < _LARGEST_PIXEL_NM:
        return ""
    pitch_um = pixel_size_nm if pixel_size_nm < _SMALLEST_PIXEL_NM else pixel_size_nm / 1000
    if pitch_um >= _SMALLEST_PIXEL_NM:
        return f"{opening} is far too large for single molecules. Was {pitch_um:g} nm meant?"
    return (
        f"{opening} looks like the pitch of the camera's chip, {pitch_um:g} µm. Divide that by the "
        f"magnification: at 100× it gives {10 * pitch_um:g} nm."
    )


def doubt_error(error_nm: float) -> str:
    opening = f"A position error of {error_nm:.3g} nm is"
    if error_nm < _SMALLEST_ERROR_NM:
        return f"{opening} smaller than any molecule's. {_if_um(error_nm)}"
    if error_nm > _LARGEST_ERROR_NM:
        return f"{opening} wider than any spot. Was {error_nm / 1000:.3g} nm meant?"
    return ""


def doubt_error_limit(limit_nm: float) -> str:
    return doubt_error(limit_nm) if limit_nm < _SMALLEST_ERROR_NM else ""


def doubt_width(width_nm: float) -> str:
    """For a spot's width or a wavelength."""
    if not 0 < width_nm < _SMALLEST_WIDTH_NM:
        return ""
    return f"{width_nm:g} nm is far below what light resolves. {_if_um(width_nm)}"


def doubt_lengths(steps: StepSizes | None, field_nm: float, error_nm: float | None) -> str:
    """One warning at most on the units of a table, whose median error is `error_nm`.

    Without steps, as when nothing could be linked, the width of the field must tell.
    """
    if steps is None and field_nm > _LARGEST_FIELD_NM:
        return (
            f"The positions span {field_nm / 1e6:.3g} mm, more than a microscope sees. If nm were read as "
            f"µm, they span {field_nm / 1e6:.3g} µm. {_CHECK_UNIT}"
        )
    if steps is not None and (doubt := _doubt_steps(steps.median_nm, field_nm, error_nm)):
        return f"{doubt} {_CHECK_UNIT}"
    if error_nm is None or _SMALLEST_ERROR_NM <= error_nm <= _LARGEST_ERROR_NM:
        return ""
    meant = (
        f"smaller than any molecule's. If it is in µm, that is {1000 * error_nm:.3g} nm"
        if error_nm < _SMALLEST_ERROR_NM
        else f"wider than any spot. If it is a variance in nm², the error is {error_nm**0.5:.3g} nm"
    )
    return f"The table's median position error is {error_nm:.3g} nm, {meant}. Check its columns and unit."


def doubt_jumps(steps: StepSizes, d_without_um2_s: float | None = None) -> str:
    if steps.giant_share <= _TOLERATED_GIANT_SHARE:
        return ""
    without = "" if d_without_um2_s is None else f" Without them, D is {d_without_um2_s:.3g} µm²/s."
    return (
        f"{count_of(steps.giant_count, 'giant jump')} of about {steps.giant_nm / 1000:.2g} µm, among "
        f"{steps.count:,} steps, make{'s' * (steps.giant_count == 1)} up {steps.giant_share:.0%} of the "
        f"motion.{without} Such jumps are mostly wrong links, or join different recordings, and they raise D "
        "or add a fast state. Link the points again, with a lower largest D if need be."
    )


def _doubt_steps(step_nm: float, field_nm: float, error_nm: float | None) -> str:
    if step_nm > _LONGEST_STEP_NM:
        return (
            f"The median step is {step_nm / 1000:.3g} µm, the size of a cell or more. If nm were read as µm, "
            f"it is {step_nm / 1000:.3g} nm and D is a million times smaller; if as pixels, divide it by the "
            "pixel size."
        )
    is_tiny_field = step_nm < _STEP_IN_PIXELS and field_nm < _FIELD_IN_PIXELS
    is_under_error = error_nm is not None and step_nm < min(error_nm / 10, _STEP_IN_PIXELS)
    if step_nm > 0 and (step_nm < _SMALLEST_ERROR_NM or is_tiny_field or is_under_error):
        return (
            f"The median step is {step_nm:.3g} nm, far below a molecule's position error. If µm were read as "
            f"nm, it is {1000 * step_nm:.0f} nm and D is a million times larger; if pixels were, multiply it "
            "by the pixel size."
        )
    return ""


def _if_um(value: float) -> str:
    if 1e-9 <= value < 1e-5:
        return f"Was {value:g} m meant? Then give {1e9 * value:g} nm."
    return f"Was {value:g} µm meant? Then give {1000 * value:g} nm."


def _if_ms_twice(time_s: float, shortest_s: float) -> str:
    """Seconds that were taken for milliseconds, and converted."""
    return f"Was {1000 * time_s:g} s meant?" if 1000 * time_s >= shortest_s else "Check it."
