"""The part of a movie that molecules are planted in: a few runs of frames, within one window."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Counts, Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.frames import ArrayFrames, Frames
from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.learning import EPOCH_FRAMES, SAMPLE_FRAMES, Learnt
from uspt_gui.core.localization.localizer import Localizer
from uspt_gui.core.localization.pipeline import frame_range, localize_frames
from uspt_gui.core.localization.result import Localizations
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import Progress

_SIDES_PX = (256, 128, 64)
_MOST_SPOTS_PER_FRAME = 150
_SCOUTED_FRAMES = 8
_RUNS = 2, 4
_HELD_PIXELS = 2**25
_SPOTS_PER_RUN = 5000
_FRAMES_APART_NM = 1e7


@dataclass(frozen=True)
class Method:
    """All that `localize` is told besides the frames."""

    camera: Camera
    optics: Optics
    settings: LocalizeSettings
    saturation_count: float

    @cached_property
    def width_nm(self) -> float:
        """Of a typical spot: the unit of all distances here."""
        return geometry_of(self.optics, self.settings).width_px * self.optics.pixel_size_nm

    def localize(self, counts: Counts, progress: Progress) -> Localizations:
        given = ArrayFrames(counts), self.camera, self.optics, self.settings
        return localize_frames(*given, saturation_count=self.saturation_count, progress=progress.part(0, 0))


@dataclass(frozen=True)
class Run:
    counts: Counts
    own: Localizations
    """What the frames hold before anything is planted."""


@dataclass(frozen=True)
class Excerpt:
    method: Method
    """For the runs' frames, which have a margin around the window."""
    window: Rectangle
    """In the whole frame."""
    runs: list[Run]

    @property
    def frames(self) -> int:
        return sum(len(run.counts) for run in self.runs)

    @property
    def own_spots(self) -> int:
        return sum(len(run.own.spots.frame) for run in self.runs)


def in_space_and_time(frame: Ints, x_nm: Floats, y_nm: Floats) -> Floats:
    """Points of which only those of one frame are near each other."""
    return np.column_stack([x_nm, y_nm, _FRAMES_APART_NM * frame])


def take_excerpt(frames: Frames, method: Method, progress: Progress) -> Excerpt:
    """Its size, and so the work that follows, is bounded however large the movie is."""
    count, height, width = frames.shape
    span = frame_range(method.settings, count)
    localizer = Localizer(
        (height, width), method.camera, method.optics, method.settings, method.saturation_count
    )
    window, per_frame = _window(localizer.region, _scout(frames, localizer, span, progress))
    margin = 2 * localizer.instrument.geometry.patch_radius
    left, top = max(window.x - margin, 0), max(window.y - margin, 0)
    columns = min(window.x + window.width + margin, width) - left
    rows = min(window.y + window.height + margin, height) - top
    # The false spots that were allowed are shared out by area, so that the threshold stays the run's.
    share = window.width * window.height / (localizer.region.width * localizer.region.height)
    settings = replace(
        method.settings,
        false_spots_per_frame=max(share * method.settings.false_spots_per_frame, 1e-9),
        first_frame=0,
        last_frame=None,
        region=replace(window, x=window.x - left, y=window.y - top),
    )
    method = replace(method, camera=method.camera.part(left, top, columns, rows), settings=settings)
    spans, runs = _spans(span, rows * columns, per_frame), []
    for index, (start, stop) in enumerate(spans):
        cut = []
        for frame in range(start, stop):
            progress.report((index + (frame - start) / (stop - start)) / len(spans))
            cut.append(frames.read(frame, frame + 1)[0, top : top + rows, left : left + columns].copy())
        counts = np.stack(cut)
        runs.append(Run(counts, method.localize(counts, progress.part((index + 1) / len(spans), 1))))
    return Excerpt(method, window, runs)


def _scout(frames: Frames, localizer: Localizer, span: tuple[int, int], progress: Progress) -> list[Floats]:
    """The x and y, in pixels, of the spots in each of a few frames."""
    places = []
    for start, stop in spread_runs(*span, _SCOUTED_FRAMES, 1):
        progress.check()
        spots = localizer.localize(frames.read(start, stop), start, Learnt()).spots
        places.append(np.column_stack([spots.x_nm, spots.y_nm]) / localizer.optics.pixel_size_nm)
    return places


def _window(area: Rectangle, scouted: list[Floats]) -> tuple[Rectangle, float]:
    """Around a spot of typical crowding, with the number of spots that it holds per frame."""
    places = np.concatenate(scouted)
    low, size = np.array([area.x, area.y]), np.array([area.width, area.height])
    tried = places[:: len(places) // 200 + 1] if len(places) else (low + size / 2)[None]
    for side in _SIDES_PX:
        extent = np.minimum(size, side)
        corners = np.clip(np.rint(tried - extent / 2).astype(int), low, low + size - extent)
        held = KDTree(places / extent).query_ball_point(
            corners / extent + 0.5, 0.5, p=np.inf, return_length=True
        )
        typical = np.argsort(held)[len(held) // 2]
        if (per_frame := held[typical] / len(scouted)) <= _MOST_SPOTS_PER_FRAME:
            break
    return Rectangle(*corners[typical].tolist(), *extent.tolist()), float(per_frame)


def _spans(span: tuple[int, int], pixels: int, spots_per_frame: float) -> list[tuple[int, int]]:
    """As long as the epochs that the background is learnt from, unless that is too much work."""
    length = min(EPOCH_FRAMES, _HELD_PIXELS // (_RUNS[0] * pixels), _SPOTS_PER_RUN / (spots_per_frame + 1))
    length = max(int(length), SAMPLE_FRAMES)
    return spread_runs(*span, int(np.clip(_HELD_PIXELS // (length * pixels), *_RUNS)), length)
