"""A few frames, with all that is needed to find and fit spots in them."""

from dataclasses import dataclass, replace

import numpy as np

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.camera.likelihood import LikelihoodTable
from uspt_gui.core.localization.detection import NO_GLOW, Peaks, detect
from uspt_gui.core.localization.filtering import Glow
from uspt_gui.core.localization.fit import Fits, Patches, fit_patches
from uspt_gui.core.localization.geometry import Geometry
from uspt_gui.core.localization.pattern.model import Pattern
from uspt_gui.core.localization.residual import NO_SEARCH, Search
from uspt_gui.core.localization.sensor import Sensor, cut_extra_variance, cut_patches
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.localization.threshold import Detector, with_wider_level


@dataclass(frozen=True)
class Instrument:
    """What stays the same from frame to frame."""

    sensor: Sensor
    table: LikelihoodTable
    detector: Detector
    geometry: Geometry
    settings: LocalizeSettings
    row_correlation: float = 0.0
    """All else describes the camera as it is for light summed along a row."""

    def noisier(self, excess: float) -> "Instrument":
        """With the thresholds raised for a movie whose noise is this many times the calibration's."""
        thresholds = self.detector.thresholds * np.float32(excess)
        return replace(self, detector=self.detector._replace(thresholds=thresholds))


class Block:
    def __init__(self, counts: Counts, instrument: Instrument, pattern: Pattern | None = None) -> None:
        """`counts` are ready for kernels, and as large as the sensor."""
        self.counts, self.instrument, self.pattern = counts, instrument, pattern
        self._glow = NO_GLOW
        if pattern is not None and len(counts):
            self._glow = Glow(pattern.image, pattern.knots, pattern.lighting(counts, instrument.sensor))

    def detect(self) -> Peaks:
        detector = self.instrument.detector
        if self.pattern is not None:
            detector = with_wider_level(detector)
        return detect(self.counts, self.instrument.sensor, detector, self._glow)

    def patches(self, places: Ints, radius: int) -> Patches:
        """Around rows of (frame, row, column)."""
        sensor = self.instrument.sensor
        data = cut_patches(self.counts, sensor, places, radius)
        patches = Patches(data, extra_variance=cut_extra_variance(sensor, places, radius))
        if self.pattern is None or not len(places):
            return patches
        return patches._replace(relief=self.pattern.relief(places, radius, self._glow.lighting))

    def fit(self, patches: Patches, search: bool) -> Fits:
        instrument, detector = self.instrument, self.instrument.detector
        step_px = max(round(instrument.geometry.width_px), 1)
        how = Search(detector.shift, detector.weights, step_px) if search else NO_SEARCH
        return fit_patches(patches, instrument.table, instrument.geometry, instrument.settings, how)

    def nearest_places(self, frame: Ints, position_px: Floats) -> Ints:
        """The rows of (frame, row, column) that lie in the frames and nearest to these x and y."""
        pixels = np.clip(np.rint(position_px[:, ::-1]), 0, np.array(self.counts.shape[1:]) - 1)
        return np.ascontiguousarray(np.column_stack([frame, pixels]), np.int32)
