import re

import numpy as np
import pytest

from tests.studies.dark_scenes import DARKS, SAMPLES, USUAL, Chip
from tests.studies.samples_for_darks import outcome
from uspt_gui.core.camera.dark.calibrate import calibrate_frames
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import ArrayFrames


@pytest.fixture
def chip():
    return Chip(np.random.default_rng(0), USUAL)


def refusal(*movies, **options):
    with pytest.raises(InputError, match=r"shows a sample.*shutter closed") as caught:
        calibrate_frames([ArrayFrames(counts) for counts in movies], **options)
    return str(caught.value)


def named_place(message):
    return tuple(map(int, re.search(r"x = (\d+), y = (\d+)", message).groups()))


@pytest.mark.parametrize("name", DARKS)
def test_darks_and_dim_flat_fields_give_their_gain(name):
    # An amplifier that shares each pixel with the next leaves a single pixel about 0.8 of the gain.
    assert outcome(name, 0) == pytest.approx(-0.22 if "correlated" in name else 0, abs=0.08)


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_refused(name):
    assert re.search("shows a sample|too bright", outcome(name, 0))


def test_dead_pixels_and_a_hot_column_and_cluster_are_no_sample(chip):
    light = np.full(USUAL[1:], 0.3)
    light[:, 20] = light[40:42, 50:52] = 3
    counts = chip.record(light)
    counts[:, :, 7] = counts[:, :9, :9] = 0
    assert calibrate_frames([ArrayFrames(counts)]).camera.gain == pytest.approx(chip.gain, rel=0.05)


@pytest.mark.parametrize(
    ("width_px", "peak", "seen"), [(1.3, 2, "1 spot of light"), (12, 1, "light is uneven")]
)
def test_the_message_says_where_the_light_is(chip, width_px, peak, seen):
    y, x = np.indices(USUAL[1:])
    message = refusal(chip.record(0.05 + peak * np.exp(-((x - 55) ** 2 + (y - 20) ** 2) / (2 * width_px**2))))
    assert seen in message
    assert named_place(message) == pytest.approx((55, 20), abs=width_px)


@pytest.mark.parametrize(
    ("light", "seen"),
    [
        (lambda frame: frame >= 27, "comes on at about frame 27"),
        (lambda frame: frame >= 54, "comes on at about frame 54"),
        (lambda frame: frame < 10, "goes off at about frame 10"),
        (lambda frame: frame % 2, "flickers"),
        (lambda frame: 2 * np.exp(-frame / 20), "fades"),
    ],
)
def test_the_message_says_how_even_light_changes(chip, light, seen):
    assert seen in refusal(chip.record(0.03 + light(np.arange(USUAL[0]))[:, None, None]))


def test_the_one_sample_among_darks_is_named(chip):
    dark, sample = chip.record(0.05), chip.with_molecules(2, 300, 1)
    assert refusal(dark, sample, dark, names=["a.tif", "b.tif", "c.tif"]).startswith("b.tif shows")
