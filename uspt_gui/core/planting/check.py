"""The whole check: molecules like the movie's own, then dimmer and brighter ones."""

from dataclasses import dataclass, replace

import numpy as np

from uspt_gui.core.arrays import Bools
from uspt_gui.core.frames import ArrayFrames, Frames
from uspt_gui.core.localization.noise_check import check_noise
from uspt_gui.core.localization.settings import Rectangle
from uspt_gui.core.planting.excerpt import Excerpt, Method, take_excerpt
from uspt_gui.core.planting.likeness import own_look
from uspt_gui.core.planting.motion import RESOLVED_WIDTHS, Motion, neighbours_per_nm2, own_motion, stay_frames
from uspt_gui.core.planting.placing import FEWEST_OWN_SPOTS, Habits
from uspt_gui.core.planting.scoring import Score, score
from uspt_gui.core.planting.settings import PlantSettings
from uspt_gui.core.planting.trial import Look, Planted, Planter, focus_reach_nm
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.timing import Timing

ASSUMED_PHOTONS, ASSUMED_D_UM2_S = 300.0, 1.0
SHARP, SMEARED, DEFOCUSED, CROWDED = "sharp and alone", "smeared by motion", "out of focus", "beside another"
SATURATED = "saturated"
_SMEARED_WIDTHS = 0.5
"""A path with this standard deviation smears its spot."""
_OTHER_BRIGHTNESSES = 0.25, 0.5, 2.0, 4.0
_SHARE_FOR_EACH = 1 / 6


@dataclass(frozen=True)
class Level:
    photons: float
    score: Score


@dataclass(frozen=True)
class PlantCheck:
    score: Score
    """At the brightness of `look`."""
    kinds: dict[str, Score]
    """The same molecules, by what makes them hard."""
    levels: tuple[Level, ...]
    """From the dimmest, with `score` among them."""
    look: Look
    habits: Habits
    knows_motion: bool
    """The steps of the movie's own molecules could be seen."""
    movie_gain: float | None
    """What the movie's noise shows, if that is surely not the calibration's. It amplified the light then."""
    width_nm: float
    """Of a typical planted spot."""
    window: Rectangle
    frames: int
    own_spots: int


def check_by_planting(
    frames: Frames,
    method: Method,
    timing: Timing,
    settings: PlantSettings,
    seed: int = 0,
    progress: Progress = SILENT,
) -> PlantCheck:
    excerpt = take_excerpt(frames, method, progress.part(0, 0.15, "Localizing a part of the movie"))
    camera, movie_gain = excerpt.method.camera, _movie_gain(excerpt)
    # Light that is amplified with a wrong gain has just the noise that the fit expects, and would pass.
    camera = camera if movie_gain is None else camera.with_typed(gain=movie_gain)
    planter, reach_nm = Planter(excerpt, camera, timing, seed), focus_reach_nm(method.optics)
    motion = own_motion(excerpt, timing)
    typed = None if settings.d_um2_s is None else Motion((settings.d_um2_s,))
    habits = Habits(
        motion or typed or Motion((ASSUMED_D_UM2_S,)), stay_frames(excerpt), neighbours_per_nm2(excerpt)
    )
    look = Look(ASSUMED_PHOTONS, 2 * reach_nm)
    if excerpt.own_spots >= FEWEST_OWN_SPOTS:
        look = own_look(planter, habits, progress.part(0.15, 0.4, "Imitating the movie's spots"))
    habits, look = replace(habits, motion=typed or habits.motion), _as_typed(look, settings)

    def scored(planted: Planted) -> Score:
        return score(planted, np.abs(planted.z_nm) <= reach_nm)

    planted = planter.plant(look, habits, settings.positions, progress.part(0.4, 0.72, "Planting molecules"))
    levels = [Level(look.photons, scored(planted))]
    for index, factor in enumerate(_OTHER_BRIGHTNESSES):
        other = replace(look, photons=factor * look.photons)
        part = progress.part(0.72 + 0.07 * index, 0.79 + 0.07 * index, "Planting dimmer and brighter ones")
        positions = round(_SHARE_FOR_EACH * settings.positions)
        levels.append(Level(other.photons, scored(planter.plant(other, habits, positions, part))))
    kinds = _kinds(planted, look.width_nm(method), reach_nm)
    return PlantCheck(
        levels[0].score,
        {name: scored(planted[rows]) for name, rows in kinds.items() if rows.any()},
        tuple(sorted(levels, key=lambda level: level.photons)),
        look,
        habits,
        motion is not None,
        movie_gain,
        look.width_nm(method),
        excerpt.window,
        excerpt.frames,
        excerpt.own_spots,
    )


def _movie_gain(excerpt: Excerpt) -> float | None:
    counts = np.concatenate([run.counts for run in excerpt.runs])
    noise = check_noise(ArrayFrames(counts), excerpt.method.camera, (0, len(counts)))
    return noise.gain if noise is not None and noise.gain_is_wrong else None


def _as_typed(look: Look, settings: PlantSettings) -> Look:
    if settings.photons is not None:
        look = replace(look, photons=settings.photons, photon_spread=0.0)
    return look if settings.depth_nm is None else replace(look, depth_nm=settings.depth_nm)


def _kinds(planted: Planted, width_nm: float, reach_nm: float) -> dict[str, Bools]:
    """Each molecule is of one kind: the last of these that it can be."""
    conditions = {
        SHARP: np.ones(len(planted.rows), bool),
        SMEARED: planted.smear_nm > _SMEARED_WIDTHS * width_nm,
        DEFOCUSED: np.abs(planted.z_nm) > reach_nm,
        CROWDED: planted.neighbour_nm < RESOLVED_WIDTHS * width_nm,
        SATURATED: planted.saturated,
    }
    kind = np.max([index * holds for index, holds in enumerate(conditions.values())], axis=0)
    return {name: kind == index for index, name in enumerate(conditions)}
