"""The mean of some frames, each without the pixels of its spots."""

import numpy as np

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.camera.counts import kernel_ready
from uspt_gui.core.kernels import summing_kernel
from uspt_gui.core.localization.sensor import Sensor


class MaskedMean:
    """Each frame enters less its own level, so that a flat background stays flat however it flickers."""

    def __init__(self, sensor: Sensor, shape: tuple[int, int]) -> None:
        self._sensor = sensor
        self._usable = np.isfinite(sensor.offset[:, : shape[1]]).astype(np.float32)
        self._offset = np.nan_to_num(sensor.offset[:, : shape[1]]).copy()
        self._sums = np.zeros((4, *shape), np.float32)
        self._levels: list[Floats] = []

    def add(self, counts: Counts, places: Ints, radius_px: Floats) -> None:
        """Without discs around the sorted rows of (frame, row, column)."""
        levels, mask = np.empty(len(counts), np.float32), np.empty_like(self._usable)
        per_gain, per_relative_gain = self._sensor.per_gain, self._sensor.per_relative_gain
        if len(per_relative_gain):
            evened = (counts - self._offset) * per_relative_gain[:, : mask.shape[1]] + self._offset
            counts = kernel_ready(evened)
        _add(counts, self._offset, per_gain, self._usable, places, radius_px, mask, levels, self._sums)
        self._levels.append(levels)

    @property
    def frames(self) -> int:
        return sum(map(len, self._levels))

    @property
    def extra_variance(self) -> Floats | float:
        """Of each pixel in one frame."""
        extra = self._sensor.extra_variance
        return extra[:, : self._usable.shape[1]] if len(extra) else 0.0

    def unmasked(self) -> Floats:
        return self._sums[3] / np.float32(self.frames)

    def result(self) -> tuple[Floats, Floats]:
        """Photoelectrons, and how many frames of mean brightness each pixel was seen for.

        The pattern is taken to be as bright as the frame's level, where that varies by more than noise.
        """
        excess, seen, lit, _ = self._sums
        levels = np.concatenate(self._levels)
        mean, floor = float(levels.mean()), max(-float(levels.min()), 0) + 0.05
        weight = np.where(seen > 0, (lit + floor * seen) / (mean + floor), 0)
        return mean + excess / np.maximum(weight, np.float32(1e-3)), weight


@summing_kernel
def _add(
    counts: Counts,
    offset: Floats,
    per_gain: np.float32,
    usable: Floats,
    places: Ints,
    radius_px: Floats,
    mask: Floats,
    levels: Floats,
    sums: Floats,
) -> None:
    height, width = mask.shape
    flat_mask, flat_offset, flat_usable = mask.ravel(), offset.ravel(), usable.ravel()
    excess, seen, lit, plain = sums[0].ravel(), sums[1].ravel(), sums[2].ravel(), sums[3].ravel()
    spot = 0
    for frame in range(len(counts)):
        for pixel in range(len(flat_mask)):
            flat_mask[pixel] = flat_usable[pixel]
        while spot < len(places) and places[spot, 0] == frame:
            row, column, reach = places[spot, 1], places[spot, 2], int(radius_px[spot])
            for y in range(max(row - reach, 0), min(row + reach + 1, height)):
                half = int(np.sqrt(radius_px[spot] ** 2 - (y - row) ** 2))
                for x in range(max(column - half, 0), min(column + half + 1, width)):
                    mask[y, x] = 0
            spot += 1
        pixels, total, count = counts[frame].ravel(), np.float32(0), np.float32(0)
        for pixel in range(len(pixels)):
            total += flat_mask[pixel] * (np.float32(pixels[pixel]) - flat_offset[pixel])
            count += flat_mask[pixel]
        level = levels[frame] = per_gain * total / max(count, np.float32(1))
        for pixel in range(len(pixels)):
            u = (np.float32(pixels[pixel]) - flat_offset[pixel]) * per_gain
            excess[pixel] += flat_mask[pixel] * (u - level)
            seen[pixel] += flat_mask[pixel]
            lit[pixel] += flat_mask[pixel] * level
            plain[pixel] += level + flat_usable[pixel] * (u - level)
