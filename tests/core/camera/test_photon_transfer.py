import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies.dark_scenes import Chip
from uspt_gui.core.camera.photon_transfer import measure_photon_transfer
from uspt_gui.core.camera.sampling import spread_runs
from uspt_gui.core.frames import ArrayFrames

RAMP = np.linspace(1, 60, 64)[:, None] * np.ones(64)


def measured(counts, offset=0.0, window=np.s_[:, :]):
    return measure_photon_transfer(ArrayFrames(counts), offset, (0, len(counts)), window)


def without_multiplication(light, frames, seed=0):
    """2 counts per electron, a read noise of 3 and an offset of 100."""
    rng = np.random.default_rng(seed)
    shape = (frames, *light.shape)
    return np.rint(2 * rng.poisson(light, shape) + rng.normal(100, 3, shape))


@pytest.mark.parametrize("frames", [1, 2, 3, 400])
def test_the_line_is_the_cameras_of_whatever_kind(frames):
    light = np.tile(RAMP, (1, 4 if frames < 4 else 1))
    line = measured(without_multiplication(light, frames), 100).line()
    assert abs(line.slope - 2) < 3 * line.slope_se < 0.6
    assert abs(line.intercept - 9) < 3 * np.sqrt(line.covariance[0, 0])


def test_the_slopes_standard_error_is_not_too_small():
    lines = [measured(without_multiplication(RAMP[:, :24], 12, seed), 100).line() for seed in range(60)]
    scores = np.array([(line.slope - 2) / line.slope_se for line in lines])
    assert abs(scores.mean()) < 0.4
    assert 0.5 < scores.std() < 1.2


def test_an_even_field_has_no_slope_of_its_own():
    chip = Chip(np.random.default_rng(0), (100, 64, 64))
    transfer = measured(chip.record(5.0, hot=0), chip.offset)
    assert transfer.line().slope_se > 0.5 * chip.gain
    assert transfer.share @ transfer.variance == pytest.approx(10 * chip.gain**2 + chip.noise**2, rel=0.03)


def test_correlated_neighbours_are_measured_and_do_not_lower_the_variance():
    chip = Chip(np.random.default_rng(0), (100, 64, 64))
    counts = chip.record(5.0, row_correlation=0.2, cosmic_rays=0, hot=0)
    transfer = measured(counts)
    assert transfer.row_correlation == pytest.approx(0.2, abs=0.02)
    assert transfer.share @ transfer.variance == pytest.approx(counts.var(axis=0, ddof=1).mean(), rel=0.03)


def test_clipped_pixels_and_blank_frames_are_left_out():
    counts = without_multiplication(RAMP, 100).clip(0, 200)
    counts[10:14] = 0
    assert measured(counts, 100).line().slope == pytest.approx(2, rel=0.08)


def test_only_the_window_counts():
    counts = without_multiplication(RAMP, 100)
    counts[..., :32] *= 3
    assert measured(counts, 100, np.s_[:, 32:]).line().slope == pytest.approx(2, rel=0.05)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.tuples(st.integers(1, 40), st.integers(1, 24), st.integers(1, 24)), st.sampled_from([1, 2, 3, 500]))
def test_any_movie_gives_finite_numbers_or_none(shape, values):
    transfer = measured(np.random.default_rng(0).integers(values, size=shape).astype(np.uint16))
    assert transfer is None or np.isfinite([transfer.line(1).slope_se, *transfer.variance]).all()


@given(st.integers(0, 50), st.integers(1, 500), st.integers(1, 20), st.integers(1, 100))
def test_runs_lie_within_the_span_and_apart(start, frames, runs, length):
    edges = np.ravel(spread_runs(start, start + frames, runs, length))
    assert 0 < len(edges) <= 2 * runs
    assert (np.diff([start, *edges, start + frames]) >= 0).all()
