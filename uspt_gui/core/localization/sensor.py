"""Camera counts as photoelectrons: NaN for a pixel that cannot be used, infinity for a saturated one."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.lanes.vector import padded_length

if TYPE_CHECKING:  # or every change to the camera would compile the kernels anew
    from uspt_gui.core.camera.model import Camera

_UNUSABLE = np.float32(np.nan)
_SATURATED = np.float32(np.inf)
# A 16-bit file rarely says that the camera had only 12 or 14 bits.
_FULL_SCALES = (np.float32(4095), np.float32(16383))
_NO_MAP = np.zeros((0, 0), np.float32)
_QUIETEST = 0.25
"""Of the usual read variance. A pixel that seems quieter is stuck, and must not outweigh the others."""


class Sensor(NamedTuple):
    offset: Floats
    """Of each pixel, in counts; NaN where the pixel is hot. Rows are padded to whole vectors."""
    per_gain: np.float32
    saturation_count: np.float32
    read_variance: np.float32
    """Of the usual pixel, in photoelectrons²."""
    extra_variance: Floats
    """Each pixel's read variance, less that. Padded like the offsets, or empty without such a map."""
    per_relative_gain: Floats
    """The usual gain over each pixel's. Likewise."""

    def photoelectrons(self, counts: Counts, pixels: Any) -> Floats:
        """`counts` are of these `pixels`, which index an image, in any number of frames."""
        u = (counts - self.offset[pixels]) * self.per_gain
        return u * self.per_relative_gain[pixels] if len(self.per_relative_gain) else u


def new_sensor(camera: "Camera", height: int, width: int, saturation_count: float) -> Sensor:
    def padded(values: float | Floats) -> Floats:
        image = np.zeros((height, padded_length(width)), np.float32)
        image[:, :width] = values
        return image

    offset, usual = padded(camera.offsets), (camera.read_noise / camera.gain) ** 2
    if camera.hot_pixels is not None:
        offset[:, :width][camera.hot_pixels] = np.nan
    extra_variance = np.maximum(camera.variances / camera.gains**2, _QUIETEST * usual) - usual
    return Sensor(
        offset,
        np.float32(1 / camera.gain),
        np.float32(saturation_count),
        np.float32(usual),
        _NO_MAP if camera.variance_map is None else padded(extra_variance),
        _NO_MAP if camera.gain_map is None else padded(camera.gain / camera.gain_map),
    )


def cut_patches(counts: Counts, sensor: Sensor, peaks: Ints, radius: int) -> Floats:
    """The square around each peak (frame, row, column), NaN where it overhangs the frame."""
    patches = np.full((len(peaks), 2 * radius + 1, 2 * radius + 1), _UNUSABLE)
    _copy_patches(counts, sensor, peaks, patches)
    return patches


def cut_extra_variance(sensor: Sensor, peaks: Ints, radius: int) -> Floats:
    """The same squares of the sensor's `extra_variance`; none if it has no such map."""
    if not len(sensor.extra_variance):
        return np.zeros((0, 0, 0), np.float32)
    squares = np.zeros((len(peaks), 2 * radius + 1, 2 * radius + 1), np.float32)
    _copy_squares(sensor.extra_variance, peaks, squares)
    return squares


@kernel
def _copy_squares(image: Floats, peaks: Ints, squares: Floats) -> None:
    side = squares.shape[1]
    for peak in range(len(peaks)):
        top, left = peaks[peak, 1] - side // 2, peaks[peak, 2] - side // 2
        for y in range(max(top, 0), min(top + side, image.shape[0])):
            for x in range(max(left, 0), min(left + side, image.shape[1])):
                squares[peak, y - top, np.uint64(x - left)] = image[y, np.uint64(x)]


@kernel
def _copy_patches(counts: Counts, sensor: Sensor, peaks: Ints, patches: Floats) -> None:
    for peak in range(len(peaks)):
        frame, row, column = counts[peaks[peak, 0]], peaks[peak, 1], peaks[peak, 2]
        top = np.float32(frame[row, column])
        clipped = top in _FULL_SCALES and _is_flat_top(frame, row, column, top)
        _copy_patch(frame, sensor, top if clipped else sensor.saturation_count, row, column, patches[peak])


@inlined
def _copy_patch(
    frame: Counts, sensor: Sensor, saturation: np.float32, row: int, column: int, patch: Floats
) -> None:
    side = len(patch)
    top, left = row - side // 2, column - side // 2
    for y in range(max(top, 0), min(top + side, frame.shape[0])):
        for x in range(max(left, 0), min(left + side, frame.shape[1])):
            count = np.float32(frame[y, np.uint64(x)])
            u = (count - sensor.offset[y, np.uint64(x)]) * sensor.per_gain
            if len(sensor.per_relative_gain):
                u *= sensor.per_relative_gain[y, np.uint64(x)]
            patch[y - top, np.uint64(x - left)] = _SATURATED if count >= saturation and u == u else u


@inlined
def _is_flat_top(frame: Counts, row: int, column: int, count: np.float32) -> bool:
    """One pixel may hit a camera's full scale by chance, but two at the peak will not."""
    hits = 0
    for y in range(max(row - 2, 0), min(row + 3, frame.shape[0])):
        for x in range(max(column - 2, 0), min(column + 3, frame.shape[1])):
            hits += frame[y, x] == count
    return hits >= 2
