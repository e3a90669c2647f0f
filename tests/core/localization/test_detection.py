import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from tests.core.localization.scenes import CAMERA, record, run, spot
from uspt_gui.core.camera.counts import kernel_ready
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.detection import detect
from uspt_gui.core.localization.outcomes import DIFFUSE, REASONS
from uspt_gui.core.localization.sensor import new_sensor
from uspt_gui.core.localization.threshold import LEVEL_BANDS, new_detector


def slow_contrast(counts, detector):
    u = (counts - CAMERA.offset) / CAMERA.gain
    stabilized = np.sqrt(np.maximum(u + detector.shift, detector.shift / 4))
    level, band, half = np.empty(u.shape), detector.band_px, detector.half_box_px
    for row, column in np.ndindex(u.shape):
        top = (row // band - LEVEL_BANDS // 2) * band
        level[row, column] = stabilized[
            max(top, 0) : top + LEVEL_BANDS * band, max(column - half, 0) : column + half + 1
        ].mean()
    weights = np.concatenate([detector.weights[:0:-1], detector.weights])
    return ndimage.correlate(stabilized - level, np.outer(weights, weights), mode="constant")


@given(st.integers(1, 45), st.integers(1, 45), st.sampled_from([0.6, 1.5, 3.2]), st.integers(0, 1000))
def test_peaks_are_the_maxima_of_a_slow_filter(height, width, width_px, seed):
    counts = record(np.full((height, width), 3.0), 2, seed=seed)
    detector = new_detector(0.24, width_px, 2000, 1.0)
    detector = detector._replace(thresholds=np.full_like(detector.thresholds, 0.02))
    found = detect(kernel_ready(counts), new_sensor(CAMERA, height, width, 65535), detector).places
    for frame in range(2):
        contrast = slow_contrast(counts[frame], detector)
        summits = (contrast > ndimage.maximum_filter(contrast, 3, mode="nearest") - 1e-5) & (
            contrast > 0.01999
        )
        places = [tuple(place) for place in found[found[:, 0] == frame, 1:]]
        assert all(summits[place] for place in places)
        if contrast.max() > 0.0201:
            assert max(contrast[place] for place in places) == pytest.approx(contrast.max(), abs=1e-5)


@pytest.mark.parametrize("camera", [CAMERA, Camera(8, 12, 100)])
@pytest.mark.parametrize("background", [0.3, 2, 100])
def test_noise_gives_the_promised_number_of_false_spots(camera, background):
    counts = record(np.full((96, 96), background), 300, camera)
    table, rejected = run(counts, camera, false_spots_per_frame=0.5)
    assert 0.55 < (len(table) + rejected.get(REASONS[DIFFUSE], 0)) / 150 < 1.45


def test_a_dark_movie_gives_no_more_than_promised():
    table, _ = run(record(np.full((96, 96), 0.02), 300), false_spots_per_frame=0.1)
    assert len(table) <= 30


def test_the_background_is_followed_in_space_and_time():
    shape = (48, 96)
    hill = 1 + 9 * np.sin(np.linspace(0, np.pi / 2, 96)) ** 2 + np.zeros(shape)
    lamp = np.where(np.arange(200) % 2, 3.0, 1.0)[:, None, None]
    table, _ = run(record(lamp * hill + spot(shape, 48, 24, 600), 200))
    true = table[np.hypot(table.x - 48, table.y - 24) < 2]
    assert len(true) == 200
    assert len(table) - len(true) <= 8
    for parity, level in enumerate(hill[0, 48] * np.array([1, 3])):
        assert true.background[true.frame % 2 == parity].mean() == pytest.approx(level, rel=0.05)
    assert abs(true.x.mean() - 48) < 0.03


def test_a_bright_cell_is_not_a_row_of_spots_even_in_a_frame_alone():
    cell = 1 + 4 * ndimage.gaussian_filter(
        np.outer(abs(np.arange(64) - 32) < 6, abs(np.arange(128) - 64) < 40) * 1.0, 1.5
    )
    counts = record(cell + spot((64, 128), 64, 32, 300), 100)
    table, rejected = run(counts, background="frame")
    is_true = np.hypot(table.x - 64, table.y - 32) < 2
    assert is_true.sum() >= 98
    assert (~is_true).sum() < 0.2 * rejected["part of a bright ridge or edge"]
