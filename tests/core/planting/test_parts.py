from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import KDTree

from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.result import Columns, Localizations
from uspt_gui.core.localization.settings import LocalizeSettings, Rectangle
from uspt_gui.core.planting.excerpt import Excerpt, Method, Run, in_space_and_time, take_excerpt
from uspt_gui.core.planting.matching import rows_of_planted
from uspt_gui.core.planting.motion import Motion, neighbours_per_nm2, own_motion, stay_frames
from uspt_gui.core.planting.placing import Habits, Places, draw_places
from uspt_gui.core.planting.scoring import Score, score
from uspt_gui.core.planting.trial import Planted
from uspt_gui.core.planting.verdict import decide
from uspt_gui.core.progress import SILENT
from uspt_gui.core.simulation.readout import amplify, read_out
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA, EXAMPLE_OPTICS
from uspt_gui.core.timing import Timing

FRAMES, SIDE_PX, SIDE_NM = 400, 128, 127 * 80
AREA = Rectangle(0, 0, SIDE_PX, SIDE_PX)
METHOD = Method(EXAMPLE_CAMERA, EXAMPLE_OPTICS, LocalizeSettings(region=AREA), 65535.0)
FLASH = Timing(0.01, 0.0)
MOVING = Motion((3.0,))


class Seen(Columns):
    x_err_nm = y_err_nm = np.array([20.0])


def excerpt_of(xy_nm, lit=True):
    """Spots at (frames, molecules, xy), where `lit`."""
    frame, _ = rows = np.nonzero(np.broadcast_to(lit, xy_nm.shape[:2]))
    spots = Seen(frame, *xy_nm[rows].T)
    counts = np.broadcast_to(np.uint16(0), (FRAMES, SIDE_PX, SIDE_PX))
    return Excerpt(METHOD, AREA, [Run(counts, Localizations(spots, None))])


def planted_in(excerpt, motion=MOVING, stay=1.0):
    """The places, and the distance from each to the nearest own spot."""
    habits, (run,) = Habits(motion, stay, neighbours_per_nm2(excerpt)), excerpt.runs
    places = draw_places(run, METHOD, habits, FLASH, 2400, np.random.default_rng(0))
    own = run.own.spots
    return places, KDTree(in_space_and_time(own.frame, own.x_nm, own.y_nm)).query(places.points)[0]


def test_amplified_light_added_to_a_recording_is_like_light_that_was_recorded():
    rng = np.random.default_rng(0)
    own, planted = rng.poisson([[[2]], [[5]]], (2, 300, 300))
    added = read_out(own, EXAMPLE_CAMERA, rng) + amplify(planted, EXAMPLE_CAMERA, rng)
    shares = [0.02, 0.2, 0.5, 0.8, 0.98]
    recorded = np.quantile(read_out(own + planted, EXAMPLE_CAMERA, rng), shares)
    assert np.quantile(added, shares) == pytest.approx(recorded, rel=0.015)


def test_two_speeds_and_the_stay_of_still_molecules_are_read_from_unlinked_spots():
    rng = np.random.default_rng(0)
    step_nm = np.sqrt(FLASH.step_variance_nm2(1.0) * np.repeat([0, 4], [4, 8]))[:, None]
    jumps = rng.random((FRAMES, 12, 1)) < 1 / 25  # it bleaches, and another lights up elsewhere
    steps_nm = np.where(
        jumps, rng.uniform(0, SIDE_NM, (FRAMES, 12, 2)), rng.normal(0, step_nm, (FRAMES, 12, 2))
    )
    steps_nm[0] = rng.uniform(0, SIDE_NM, (12, 2))
    excerpt = excerpt_of(rng.normal(steps_nm.cumsum(axis=0) % SIDE_NM, 20))
    motion = own_motion(excerpt, FLASH)
    assert motion.d_um2_s == pytest.approx([0, 4], rel=0.15, abs=0.02)
    assert motion.shares == pytest.approx([1 / 3, 2 / 3], abs=0.04)
    assert 12 < stay_frames(excerpt) < 40


def test_among_unrelated_spots_no_motion_is_seen_and_planted_ones_are_as_crowded():
    excerpt = excerpt_of(np.random.default_rng(0).uniform(0, SIDE_NM, (FRAMES, 30, 2)))
    assert own_motion(excerpt, FLASH) is None and stay_frames(excerpt) == 1
    places, nearest_nm = planted_in(excerpt)
    assert np.mean(nearest_nm < 400) == pytest.approx(
        1 - np.exp(-30 * np.pi * 400**2 / SIDE_NM**2), abs=0.035
    )
    assert KDTree(places.points).query(places.points, k=2)[0][:, 1].min() > 1000


def test_molecules_go_into_the_cells_but_not_beside_a_cells_only_one_nor_into_dark_frames():
    rng = np.random.default_rng(0)
    cells_nm = np.array([[2000, 2000], [7000, 3000], [3000, 8000], [8000, 8000]])
    lit = (rng.random((FRAMES, 4)) < 0.5) & (np.arange(FRAMES) >= 100)[:, None]
    places, nearest_nm = planted_in(excerpt_of(cells_nm + rng.uniform(-300, 300, (FRAMES, 4, 2)), lit))
    assert len(places.frame) > 200 and places.frame.min() >= 100
    assert KDTree(cells_nm).query(places.xy_nm)[0].max() < 900 and nearest_nm.min() > 900


def test_beside_beads_that_never_move_still_molecules_stay_in_free_places():
    beads_nm = np.random.default_rng(0).normal([[2000, 2000], [7000, 3000], [3000, 8000]], 20, (FRAMES, 3, 2))
    excerpt = excerpt_of(beads_nm)
    places, nearest_nm = planted_in(excerpt, Motion((0.0,)), stay=20.0)
    assert stay_frames(excerpt) == FRAMES and nearest_nm.min() > 900
    assert len(places.frame) > 10 * len(np.unique(places.xy_nm, axis=0)) > 50


def test_of_a_big_movie_a_bounded_part_is_read_where_its_molecules_are():
    rng = np.random.default_rng(0)
    light = rng.poisson(1.0, (4, 300, 900))
    y, x = np.indices((9, 9)) - 4
    light[:, 200:209, 800:809] += rng.poisson(40 * np.exp(-(x**2 + y**2) / 3), (4, 9, 9))
    few, asked = read_out(light, EXAMPLE_CAMERA, rng), []

    class Endless(ArrayFrames):
        shape = 10**6, 300, 900

        def read(self, start, stop):
            asked.extend(range(start, stop))
            return few[np.arange(start, stop) % 4]

    settings = LocalizeSettings(first_frame=5000, background="frame")
    excerpt = take_excerpt(Endless(few), replace(METHOD, settings=settings), SILENT)
    assert len(asked) < 1000 and min(asked) == 5000 and max(asked) == 10**6 - 1
    assert excerpt.window == Rectangle(644, 44, 256, 256)
    assert excerpt.own_spots == pytest.approx(excerpt.frames, rel=0.02)


def test_a_row_is_the_nearest_molecules_and_its_planted_share_is_measured():
    y_nm, x_nm = 80.0 * np.indices((40, 100))
    spot = np.exp(-((x_nm - 2000) ** 2 + (y_nm - 1600) ** 2) / (2 * 120**2)) * 80**2 / (2 * np.pi * 120**2)
    halo = 5 * (x_nm > 3500)
    frame, own = np.zeros(3, int), Seen(np.zeros(1, int), np.array([7000.0]), np.array([1600.0]))
    places = Places(np.arange(3), frame, np.array([[2000, 1600], [5200, 1600], [7200, 1600]]), np.zeros(3))
    # Half planted; an own molecule that a halo lifted; and one that was seen before.
    rows = {"x_nm": [2000, 5000, 7020], "y_nm": [1600] * 3, "photons": [400] * 3, "width_nm": [120] * 3}
    spots = SimpleNamespace(frame=frame, **{name: np.array(column) for name, column in rows.items()})
    run, added = (
        Run(np.zeros((1, 40, 100)), Localizations(own, own)),
        METHOD.camera.gain * (200 * spot + halo),
    )
    matched = rows_of_planted(places, run, added[None], spots, METHOD, 120)
    np.testing.assert_allclose(matched, [[0, 1], [0, 1], [0.5, 0]], atol=1e-6)


def test_the_interval_spans_the_rules_for_blended_rows():
    ones, unused = np.ones(300), np.zeros(300)
    squared, stated = np.outer(ones, [1, 4, 0.25]), np.ones((300, 3))
    planted = Planted(np.arange(300), *[unused] * 4, ones.astype(int), squared, stated, *[unused] * 3)
    found = score(planted, ones > 0)
    assert (found.ratio, *found.ratio_interval) == pytest.approx([1, 0.5, 2])


def test_intervals_cover_the_truth_though_a_molecules_frames_are_alike():
    rng, molecule, hits = np.random.default_rng(0), np.repeat(np.arange(300), 5), []
    for _ in range(300):
        scale = rng.lognormal(0, 0.4, 300)[molecule]
        rows = (rng.random(1500) < rng.choice([0.4, 1], 300)[molecule]).astype(int)
        squared = rows * scale**2 * rng.chisquare(2, 1500)
        unused = np.zeros(1500)
        planted = Planted(molecule, *[unused] * 4, rows, squared[:, None], 2.0 * rows[:, None], *[unused] * 3)
        found = score(planted, np.ones(1500, bool))
        truths = (found.recall_interval, 0.7), (found.ratio_interval, np.exp(-(0.4**2)))
        hits.append([low <= true <= high for (low, high), true in truths])
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)


@pytest.mark.parametrize(
    ("positions", "recall", "ratio", "verdict"),
    [
        (5000, (0.9, 0.95), (0.9, 1.1), "pass"),
        (5000, (0.9, 0.95), (0.8, 0.9), "inconclusive"),
        (5000, (0.9, 0.95), (0.7, 0.84), "fail"),
        (5000, (0.9, 0.95), (1.16, 1.3), "fail"),
        (5000, (0.3, 0.4), (0.9, 1.1), "fail"),
        (100, (0.9, 0.95), (0.5, 0.6), "inconclusive"),
    ],
)
def test_a_verdict_needs_the_whole_interval(positions, recall, ratio, verdict):
    found = Score(9000, 6000, positions, np.mean(recall), recall, ratio_interval=ratio)
    assert decide(found, (0.85, 1.15)) == verdict
