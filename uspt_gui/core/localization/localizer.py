"""From a few frames of counts to localized spots."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from uspt_gui.core.arrays import Bools, Counts, Ints
from uspt_gui.core.camera.counts import kernel_ready
from uspt_gui.core.camera.likelihood import likelihood_table, poisson_table
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.localization.block import Block, Instrument
from uspt_gui.core.localization.blur.correction import mixture_of
from uspt_gui.core.localization.detection import given_peaks
from uspt_gui.core.localization.diffuse import is_diffuse
from uspt_gui.core.localization.evidence import evidence_of
from uspt_gui.core.localization.fitted import Fitted, fit_block
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.learning import SAMPLE_FRAMES, Learnt, learn, sample_of
from uspt_gui.core.localization.outcomes import DIFFUSE
from uspt_gui.core.localization.reporting import spots_of
from uspt_gui.core.localization.result import Localizations, Rejects
from uspt_gui.core.localization.sensor import new_sensor
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.localization.threshold import new_detector
from uspt_gui.core.optics import Optics

FULL_SCALE_COUNT = 65535.0
_MIXTURE_SPOTS = 400
# To find so many spots, small frames are sampled more often than for the background, and large ones less.
_CHEAP_PIXELS, _MOST_MIXTURE_PIXELS = 2**20, 2**23


class Localizer:
    """What stays the same from frame to frame. Any number of threads may use one at once.

    A frame's result depends only on that frame and on what was learnt from its epoch.
    """

    def __init__(
        self,
        frame_shape: tuple[int, int],
        camera: Camera,
        optics: Optics,
        settings: LocalizeSettings,
        saturation_count: float = FULL_SCALE_COUNT,
    ) -> None:
        height, width = frame_shape
        self.optics = optics
        saturation_count = settings.saturation_count or saturation_count
        geometry = geometry_of(optics, settings)
        self.region = _clipped(settings.region or Rectangle(0, 0, width, height), height, width)
        if camera.offset >= saturation_count:
            raise InputError(
                f"The offset ({camera.offset:g} counts) is not below the movie's highest count "
                f"({saturation_count:g}). Use the calibration of the camera that recorded it."
            )
        row_correlation, camera = (
            camera.row_correlation,
            camera.cropped(height, width, None).for_summed_light(),
        )
        noise, top = camera.read_noise / camera.gain, (saturation_count - min(camera.offset, 0)) / camera.gain
        table = likelihood_table(noise, top) if camera.kind == "emccd" else poisson_table(noise)
        pixels = self.region.width * self.region.height
        detector = new_detector(
            noise, geometry.width_px, pixels, settings.false_spots_per_frame, camera.excess_noise
        )
        # Spots at the region's border still need their surroundings.
        margin, band = 2 * geometry.patch_radius + 2 * detector.reach_px, detector.band_px
        top, left = (max(edge - margin, 0) // band * band for edge in (self.region.y, self.region.x))
        self.corner = np.array([0, top, left], np.int32)
        """Add it to a place in a block to get that in the full frames."""
        self._crop = np.s_[
            :,
            top : self.region.y + self.region.height + margin,
            left : self.region.x + self.region.width + margin,
        ]
        rows, columns = self._shape = len(range(height)[self._crop[1]]), len(range(width)[self._crop[2]])
        # The usual gain and read noise stay those of the whole frame, from which the table was made.
        camera = replace(camera, **camera.part(left, top, columns, rows).maps)
        sensor = new_sensor(camera, rows, columns, saturation_count)
        self.instrument = Instrument(sensor, table, detector, geometry, settings, row_correlation)

    def learn(self, frames: Frames, epoch: range) -> Learnt:
        learnt = self.learn_to_fit(frames, epoch)
        if not self.instrument.settings.resolves_neighbours:
            return learnt
        pixels = math.prod(self._shape)
        most = min(max(SAMPLE_FRAMES, _CHEAP_PIXELS // pixels), max(_MOST_MIXTURE_PIXELS // pixels, 1))
        wanted = math.ceil(_MIXTURE_SPOTS / max(learnt.spots_per_frame, 0.01))
        fitted = self._fit_cropped(self._read(frames, sample_of(epoch, min(wanted, most))), learnt)
        rows = np.flatnonzero(fitted.found.accepted)
        return replace(learnt, mixture=mixture_of(evidence_of(fitted, rows)))

    def learn_to_fit(self, frames: Frames, epoch: range) -> Learnt:
        """All but the mixture, which takes finished fits."""
        return learn(partial(self._read, frames), epoch, self.instrument, self._shape)

    def _read(self, frames: Frames, numbers: Sequence[int]) -> Counts:
        parts = []
        for number in numbers:
            # The run reports a damaged frame if it is among those asked for.
            with suppress(InputError):
                parts.append(frames.read(number, number + 1)[self._crop])
        return kernel_ready(np.concatenate(parts) if parts else np.zeros((0, *self._shape), np.uint16))

    def fit(self, counts: Counts, learnt: Learnt, places: Ints | None = None) -> Fitted:
        """Fit at `places`, sorted rows of (frame within `counts`, row, column), or else detect the spots."""
        return self._fit_cropped(kernel_ready(counts[self._crop]), learnt, places)

    def _fit_cropped(self, counts: Counts, learnt: Learnt, places: Ints | None = None) -> Fitted:
        block = Block(counts, self.instrument.noisier(learnt.noise_excess), learnt.pattern)
        return fit_block(
            block, block.detect() if places is None else given_peaks(places - self.corner), learnt
        )

    def localize(
        self, counts: Counts, first_frame: int, learnt: Learnt, places: Ints | None = None
    ) -> Localizations:
        return self.report(self.fit(counts, learnt, places), first_frame, learnt)

    def report(self, fitted: Fitted, first_frame: int, learnt: Learnt) -> Localizations:
        """The last reason to leave a spot out needs its final error, and so is set here, also in `fitted`."""
        found, nm = fitted.found, self.optics.pixel_size_nm
        places = found.places + self.corner + np.array([first_frame, 0, 0], np.int64)
        inside = self._in_region(places)
        rows = np.flatnonzero(inside & found.accepted)
        spots = spots_of(fitted, rows, places[rows], nm, learnt.mixture)
        if learnt.population is not None:
            diffuse = is_diffuse(fitted, rows, spots, learnt.population, nm)
            found.fits.outcome[rows[diffuse]], spots = DIFFUSE, spots[~diffuse]
        lost = inside & ~found.accepted
        frame, row, column = places[lost].T
        rejects = Rejects(frame, column * nm, row * nm, found.fits.outcome[lost])
        return Localizations(spots, rejects, learnt.pattern is not None and learnt.pattern.has_filaments)

    def _in_region(self, places: Ints) -> Bools:
        down, across = places[:, 1] - self.region.y, places[:, 2] - self.region.x
        return (down >= 0) & (down < self.region.height) & (across >= 0) & (across < self.region.width)


def _clipped(region: Rectangle, height: int, width: int) -> Rectangle:
    if region.x >= width or region.y >= height:
        raise InputError(
            f"The region starts at pixel {region.x}, {region.y}, outside the {width} × {height} frame. "
            "Move it or clear it."
        )
    return Rectangle(
        region.x, region.y, min(region.width, width - region.x), min(region.height, height - region.y)
    )
