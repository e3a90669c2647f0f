"""The learnt background, against the simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from tests.core.localization.scenes import CAMERA, OPTICS, record, run, spot
from uspt_gui.core.camera.counts import kernel_ready
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.learning import SAMPLE_FRAMES, epochs, sample_of
from uspt_gui.core.localization.localizer import Localizer
from uspt_gui.core.localization.pattern.sums import MaskedMean
from uspt_gui.core.localization.pipeline import localize_frames
from uspt_gui.core.localization.settings import LocalizeSettings

SHAPE, FRAMES = (64, 96), 100
Y, X = np.indices(SHAPE)
TIME = np.arange(FRAMES)[:, None, None]
ROD = ndimage.gaussian_filter(
    np.sqrt(np.maximum(1 - (np.maximum(abs(X - 48) - 13, 0) ** 2 + (Y - 32) ** 2) / 5.6**2, 0)), 1.3
)
FILAMENT = ndimage.gaussian_filter(1.0 * (abs(Y - 32 - 8 * np.sin(X / 15)) < 0.7), 1.3)
BACKGROUNDS = {
    "rod": 0.7 + 2 * ROD,
    "bright rod": 0.7 + 30 * ROD,
    "edge": 1 + 10 * (X > 48),
    "divider": 12 - 11 * ndimage.gaussian_filter(1.0 * (abs(X - 48) < 4), 1),
    "bleaching rod": 0.7 + 10 * np.exp(-TIME / 25) * ROD,
    "laser comes on": 0.02 + (TIME > 60) * (0.7 + 4 * ROD),
}


def learnt_from(counts, camera=CAMERA):
    localizer = Localizer(counts.shape[1:], camera, OPTICS, LocalizeSettings())
    return localizer, localizer.learn(ArrayFrames(counts), range(len(counts)))


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_the_background_gives_no_spots(name):
    table, rejected = run(record(BACKGROUNDS[name], FRAMES))
    assert len(table) + sum(rejected.values()) <= 0.08 * FRAMES


@pytest.mark.parametrize(("name", "x", "y"), [("rod", 44, 35), ("rod", 63, 33), ("edge", 47, 30)])
def test_a_molecule_that_never_moves_is_neither_lost_nor_pulled(name, x, y):
    counts = record(BACKGROUNDS[name] + spot(SHAPE, x, y, 300), 3 * FRAMES)
    pull_px = {}
    for background in ("learnt", "frame"):
        table = run(counts, background=background)[0].query(f"(x - {x})**2 + (y - {y})**2 < 4")
        if background == "learnt":
            assert table.frame.nunique() == len(counts) >= 0.98 * len(table)
        pull_px[background] = np.hypot(table.x.mean() - x, table.y.mean() - y)
    assert pull_px["learnt"] < min(0.12, 0.6 * pull_px["frame"])


@pytest.mark.parametrize(("photons", "width"), [(50, 1.3), (10_000, 1.3), (500, 3)])
def test_a_faint_bright_or_wide_still_molecule_is_found_as_often_as_without_learning(photons, width):
    counts = record(0.7 + 2 * ROD + spot(SHAPE, 30, 10, photons, width), FRAMES)
    learnt, alone = (len(run(counts, background=how)[0].query("y < 15")) for how in ("learnt", "frame"))
    assert learnt >= 0.9 * alone > 0.3 * FRAMES


def test_a_crowd_that_never_moves_is_not_background():
    places = np.random.default_rng(0).uniform(3, 93, (52, 2))  # one per µm²
    table, _ = run(record(3 + sum(spot((96, 96), *place, 500) for place in places), 20))
    assert len(table) == pytest.approx(20 * len(places), rel=0.06)
    assert table.photons.median() == pytest.approx(500, rel=0.08)
    assert not table.on_structure.any()


@pytest.mark.parametrize("frames", [3, FRAMES])
def test_spots_on_a_beaded_filament_are_flagged_and_a_molecule_beside_it_is_not(frames):
    beads = 1 + 0.25 * np.sin(X)
    table, _ = run(record(1 + 40 * FILAMENT * beads + spot(SHAPE, 30, 8), frames))
    assert table.query("y > 15").on_structure.mean() > 0.7
    assert list(table.query("y < 12").on_structure) == [0] * frames


def test_an_even_background_has_no_pattern_whatever_lies_on_it():
    assert learnt_from(record((1 + TIME % 2) * (1 + X / 50 + spot(SHAPE, 30, 30)), FRAMES))[1].pattern is None


def test_the_lighting_follows_a_cell_that_bleaches_alone_and_ignores_a_spot():
    background = 5 - 4.5 * (abs(X - 80) < 4) + (5 + 25 * np.exp(-TIME / 30)) * (np.hypot(X - 30, Y - 32) < 14)
    flash = (TIME == 90) * spot(SHAPE, 30, 32, 5000)
    counts = kernel_ready(record(background + flash, FRAMES))
    localizer, learnt = learnt_from(counts)
    lighting = learnt.pattern.lighting(counts, localizer.instrument.sensor)
    for frame in (0, 90):
        relief = learnt.pattern.relief(np.int32([[frame, 32, 55]]), 27, lighting)[0, 27]
        true = background[frame, 32] - background[frame, 32, 55]
        np.testing.assert_allclose(relief[[2, 52]], true[[30, 80]], rtol=0.2)


def test_the_masked_mean_is_that_of_numpy():
    counts = kernel_ready(record(2 + 5 * ROD, 6))
    places, radius_px = np.int32([[0, 1, 2], [0, 30, 40], [4, 31, 44]]), np.array([3.0, 4.5, 6.2])
    mean = MaskedMean(Localizer(SHAPE, CAMERA, OPTICS, LocalizeSettings()).instrument.sensor, SHAPE)
    mean.add(counts, places, radius_px)
    photons = (counts - CAMERA.offset * 1.0) / CAMERA.gain
    np.testing.assert_allclose(mean.unmasked(), photons.mean(axis=0), atol=1e-4)
    for (frame, row, column), radius in zip(places, radius_px, strict=True):
        photons[frame, np.hypot(Y - row, X - column) <= radius] = np.nan
    image, frames = mean.result()
    np.testing.assert_allclose(frames, np.isfinite(photons).sum(axis=0), atol=0.1)
    np.testing.assert_allclose(image, np.nanmean(photons, axis=0), atol=0.15)


def test_a_gain_that_is_too_low_raises_the_threshold():
    counts, wrong = record(np.full((96, 96), 20.0), 200), Camera(CAMERA.gain / 1.6, 6, 100)
    assert learnt_from(counts)[1].noise_excess == 1
    assert learnt_from(counts, wrong)[1].noise_excess == pytest.approx(1.6**0.5, rel=0.05)
    assert len(run(counts, wrong)[0]) <= 10


@given(st.integers(1, 5000))
def test_epochs_cover_the_movie_and_are_sampled_throughout(frames):
    parts = epochs(frames)
    assert [frame for epoch in parts for frame in epoch] == list(range(frames))
    sample = sample_of(parts[-1])
    assert len(set(sample) & set(parts[-1])) == len(sample) == min(len(parts[-1]), SAMPLE_FRAMES)
    assert abs(np.mean(np.array(sample) % 2) - 0.5) <= max(0.25, 1 / len(sample))


def test_rows_depend_on_neither_the_threads_nor_the_frames_chosen():
    light = BACKGROUNDS["rod"] + spot(SHAPE, 44, 33, 400) + spot(SHAPE, 48, 31, 400)
    counts = record(light, 900)
    whole, _ = run(counts, threads=1)
    pd.testing.assert_frame_equal(run(counts, threads=2)[0], whole, check_exact=True)
    part = whole[whole.frame.between(447, 452)].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(counts, first_frame=447, last_frame=452)[0], part, rtol=1e-5)


def test_a_damaged_frame_outside_the_chosen_ones_does_no_harm():
    class Damaged(ArrayFrames):
        def read(self, start, stop):
            if stop > 20:
                raise InputError("damaged")
            return super().read(start, stop)

    frames = Damaged(record(BACKGROUNDS["rod"] + spot(SHAPE, 44, 33), 600))
    found = localize_frames(frames, CAMERA, OPTICS, LocalizeSettings(last_frame=19))
    assert set(found.spots.frame) == set(range(20))
    with pytest.raises(InputError, match="damaged"):
        localize_frames(frames, CAMERA, OPTICS, LocalizeSettings(first_frame=590))


@settings(max_examples=40)
@given(st.integers(1, 20), st.integers(1, 40), st.integers(1, 40), st.floats(0, 4), st.integers(0, 1000))
def test_any_small_movie_gives_finite_rows(frames, height, width, roughness, seed):
    scenery = np.exp(roughness * np.random.default_rng(seed).normal(size=(height, width)))
    table, _ = run(record(np.minimum(ndimage.gaussian_filter(scenery, 1), 1e4), frames, seed=seed))
    assert np.isfinite(table.to_numpy(float)).all()
    assert np.all(table.xy_cov_nm2**2 < (table.x_err_nm * table.y_err_nm) ** 2)
