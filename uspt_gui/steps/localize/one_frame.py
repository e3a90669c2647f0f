"""One frame with what the run learns for it, so that the preview and the inspector agree with the run."""

from contextlib import nullcontext
from dataclasses import replace
from weakref import WeakKeyDictionary

from uspt_gui.core.arrays import Counts
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.learning import Learnt, epochs
from uspt_gui.core.localization.localizer import Localizer
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.io.movies import Movie, MovieSource, open_movie
from uspt_gui.steps.camera.saturation import saturation_count

_last_learnt: WeakKeyDictionary[Movie, tuple[object, Localizer, Learnt]] = WeakKeyDictionary()
"""For each open movie, with what it was made from: stepping through the frames learns only once."""


def camera_for(movie: Movie, camera: Camera) -> Camera:
    return camera.cropped(movie.shape[1], movie.shape[2], movie.metadata.origin_px)


def one_frame(
    movie: MovieSource | Movie, frame: int, camera: Camera, optics: Optics, settings: LocalizeSettings
) -> tuple[Counts, Localizer, Learnt]:
    with nullcontext(movie) if isinstance(movie, Movie) else open_movie(movie) as opened:
        parts = epochs(opened.shape[0])
        epoch = next((epoch for epoch in parts if frame < epoch.stop), parts[-1])
        inputs = epoch, camera, optics, replace(settings, first_frame=0, last_frame=None)
        known = _last_learnt.get(opened)
        if known is None or known[0] != inputs:
            camera = camera_for(opened, camera)
            localizer = Localizer(opened.shape[1:], camera, optics, settings, saturation_count(opened))
            known = _last_learnt[opened] = inputs, localizer, localizer.learn(opened, epoch)
        return opened.read(frame, frame + 1), known[1], known[2]
