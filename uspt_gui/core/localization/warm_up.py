"""Compiles the localization kernels, or loads them from the cache."""

import numpy as np

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.learning import FEWEST_FRAMES
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics


def warm_up() -> None:
    """An edge gives a pattern to learn, and two spots a joint fit."""
    y, x = np.mgrid[-20:21, -20:21]
    frame = 120 + 200 * (y > 10) + sum(900 * np.exp(-((x - at) ** 2 + y**2) / 4.5) for at in (-3, 3))
    for count_type in (np.uint16, np.float32):
        frames = ArrayFrames(np.tile(frame.astype(count_type), (FEWEST_FRAMES, 1, 1)))
        localize_frames(frames, Camera(20, 5, 100), Optics(80), LocalizeSettings(), saturation_count=2000)
    scmos = Camera(20, 5, 100, kind="scmos", variance_map=np.full(frame.shape, 25.0))
    localize_frames(frames, scmos, Optics(80), LocalizeSettings(), saturation_count=2000)
