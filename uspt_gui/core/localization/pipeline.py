"""Localizing a whole movie, streamed in blocks over the thread pool."""

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.localization.learning import Learnt, epochs
from uspt_gui.core.localization.localizer import FULL_SCALE_COUNT, Localizer
from uspt_gui.core.localization.result import Localizations, concatenate
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import available_threads, map_chunks, spans

_BLOCK_PIXELS = 2**24
_BLOCK_SPOTS = 6000
_EPOCHS_PER_THREAD = 2
_LEARNING_SHARE = 0.15


def localize_frames(
    frames: Frames,
    camera: Camera,
    optics: Optics,
    settings: LocalizeSettings,
    *,
    seeds: tuple[Ints, Floats, Floats] | None = None,
    saturation_count: float = FULL_SCALE_COUNT,
    threads: int | None = None,
    progress: Progress = SILENT,
) -> Localizations:
    """Detect and fit every spot. `seeds`, as (frame, x_nm, y_nm), replace the detection.

    With seeds nothing is learnt, and each spot is fitted by itself.
    """
    count, height, width = frames.shape
    localizer = Localizer((height, width), camera, optics, settings, saturation_count)
    peaks = None if seeds is None else _sorted_peaks(*seeds, optics.pixel_size_nm)

    start, stop = frame_range(settings, count)

    def learn(epoch: range) -> Learnt:
        return localizer.learn(frames, epoch) if peaks is None else Learnt()

    def localize_block(chunk: tuple[tuple[int, int], Learnt]) -> Localizations:
        span, learnt = chunk
        given = (
            None
            if peaks is None
            else peaks[slice(*np.searchsorted(peaks[:, 0], span))] - np.array([span[0], 0, 0])
        )
        return localizer.localize(frames.read(*span), span[0], learnt, given)

    wanted = [epoch for epoch in epochs(count) if epoch.start < stop and epoch.stop > start]
    blocks: list[Localizations] = []
    # Only as many epochs are held at a time as keep the threads busy.
    at_once = min(threads or available_threads(), available_threads()) * _EPOCHS_PER_THREAD
    for first, last in spans(0, len(wanted), at_once):
        low, high = first / len(wanted), last / len(wanted)
        middle = low + _LEARNING_SHARE * (high - low)
        lessons = list(map_chunks(learn, wanted[first:last], threads, progress.part(low, middle)))
        chunks = [
            (span, learnt)
            for epoch, learnt in zip(wanted[first:last], lessons, strict=True)
            for span in spans(
                max(epoch.start, start), min(epoch.stop, stop), _block_frames(height * width, learnt)
            )
        ]
        blocks += map_chunks(localize_block, chunks, threads, progress.part(middle, high))
    spots, rejects = concatenate([b.spots for b in blocks]), concatenate([b.rejects for b in blocks])
    return Localizations(spots, rejects, any(b.has_filaments for b in blocks))


def _block_frames(pixels: int, learnt: Learnt) -> int:
    """Long blocks share the fixed cost of the joint fits' rounds. The result does not depend on it."""
    return max(int(min(_BLOCK_PIXELS / pixels, _BLOCK_SPOTS / (learnt.spots_per_frame + 1))), 1)


def frame_range(settings: LocalizeSettings, frames: int) -> tuple[int, int]:
    """The first frame to analyse, and the one past the last."""
    if settings.first_frame >= frames:
        raise InputError(
            f"The first frame is {settings.first_frame}, but the movie ends at frame {frames - 1}. Lower it."
        )
    return settings.first_frame, frames if settings.last_frame is None else min(
        settings.last_frame + 1, frames
    )


def _sorted_peaks(frame: Ints, x_nm: Floats, y_nm: Floats, pixel_size_nm: float) -> Ints:
    peaks = np.column_stack([frame, np.rint(y_nm / pixel_size_nm), np.rint(x_nm / pixel_size_nm)]).astype(
        np.int64
    )
    return np.asfortranarray(peaks[np.lexsort(peaks.T[::-1])])
