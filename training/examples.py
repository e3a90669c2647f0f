"""What the product's own detection and fit make of the random movies, beside the truth."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from training.learning import Example
from training.microscopes import Microscope
from training.movies import Movie, cropped, movies_of
from training.series import Series
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.core.localization.blur.features import features_of, lopsidedness_of
from uspt_gui.core.localization.evidence import evidence_of
from uspt_gui.core.localization.learning import Learnt
from uspt_gui.core.localization.localizer import Localizer
from uspt_gui.core.localization.settings import LocalizeSettings

_FALSE_SPOTS_PER_PIXEL = {0.01 / 512**2: 0.35, 0.01 / 128**2: 0.5, 0.01 / 21**2: 0.15}
_MATCH_WIDTHS = 3.35
"""A spot farther than this from every molecule is false, and has no error to learn."""
_FEWEST_SPOTS = 5
_CROPPED_SHARE = 0.25
_SUREST_WIDTHS = 0.04


def examples_of(number: int, series: Series, cache: Path | None = None) -> list[Example]:
    """From the movies of the microscope with this number."""
    (microscope, movies), rng = movies_of(number, series, cache), np.random.default_rng(number)
    movies += [cropped(movie, rng) for movie in movies if movie.is_lone and rng.random() < _CROPPED_SHARE]
    rates = rng.choice(list(_FALSE_SPOTS_PER_PIXEL), len(movies), p=list(_FALSE_SPOTS_PER_PIXEL.values()))
    examples = (_example(microscope, movie, rate) for movie, rate in zip(movies, rates, strict=True))
    return [example for example in examples if example]


def _example(microscope: Microscope, movie: Movie, false_spots_per_pixel: float) -> Example | None:
    frames, height, width = movie.counts.shape
    settings = LocalizeSettings(false_spots_per_frame=false_spots_per_pixel * height * width)
    localizer = Localizer((height, width), microscope.camera, microscope.optics, settings)
    if movie.seeded:
        seeds = np.column_stack([movie.frame, np.rint(movie.position_px[:, ::-1])]).astype(int)
        fitted = localizer.fit(movie.counts, Learnt(), seeds)
    else:
        fitted = localizer.fit(movie.counts, localizer.learn_to_fit(ArrayFrames(movie.counts), range(frames)))
    rows = np.flatnonzero(fitted.found.accepted)
    if min(len(rows), len(movie.frame)) < _FEWEST_SPOTS:
        return None
    evidence, position_px = evidence_of(fitted, rows), fitted.found.position_px[rows]
    features = features_of(evidence, lopsidedness_of(evidence))
    molecules = KDTree(np.column_stack([movie.position_px, 1e6 * movie.frame]))
    distance_px, nearest = molecules.query(np.column_stack([position_px, 1e6 * fitted.found.places[rows, 0]]))
    is_true = movie.seeded | (distance_px < _MATCH_WIDTHS * evidence.width_px)
    miss_px = (movie.position_px[nearest] - position_px) @ [1, 1j]
    if microscope.lens.coma and is_true.any():  # it moves all spots alike, which nobody can see
        weights = is_true / np.maximum(features.error_px, _SUREST_WIDTHS * evidence.width_px) ** 2
        miss_px -= np.average(miss_px, weights=weights)
    return Example(features, np.where(is_true, miss_px, np.nan) / features.error_px)
