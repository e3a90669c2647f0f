"""Deciding between one spot and two, in both directions, and the doubt that is left."""

import numpy as np
from scipy.special import expit

from uspt_gui.core.arrays import Bools, Floats, Ints
from uspt_gui.core.localization.block import Block, Instrument
from uspt_gui.core.localization.candidates import Candidates
from uspt_gui.core.localization.crowd.nearby import Nearby
from uspt_gui.core.localization.crowd.population import Population, anisotropy
from uspt_gui.core.localization.crowd.together import Site, nearby
from uspt_gui.core.localization.fit import Fits
from uspt_gui.core.localization.outcomes import MERGED
from uspt_gui.core.localization.threshold import expected_height, height_over_threshold
from uspt_gui.core.localization.workspace import LOG_BACKGROUND, LOG_PHOTONS, LOG_WIDTH, STRETCH

_LEAST_EVIDENCE = 6.5
"""ln likelihood of two spots over one round one."""
_SPLIT_LOG_ODDS = 1.0
_LEAST_CHANCE = 0.02
"""A smaller one adds no doubt."""
_LEAST_APART = 1.1
"""In widths."""
_WORTH_TRYING_LOG_ODDS = -1.5
_WORTH_TRYING_HEIGHT = 0.75
"""In thresholds. The fit has taken up some of what it left unexplained."""
_RING_SHARE = 0.025
"""Of a spot's light: what a piece of its rings may hold."""
_VISIBLY_APART = 2.5
"""In widths."""
_HEAP_MOLECULES = 2.8
_HEAP_GAIN = 30.0
_FREE_ELONGATION = 1.0
_FIT_TOLERANCE = 1.5
"""In ln likelihood, by which two spots may fit worse than one ellipse at no cost."""


def split(block: Block, found: Candidates, rows: Ints, population: Population) -> tuple[Candidates, Bools]:
    """Try two for each of `rows` that is long or leaves a peak. Returns all spots, and which changed."""
    instrument, fits = block.instrument, found.fits[rows]
    components, noise = anisotropy(fits)
    leaves_peak = _leftover_height(instrument, fits) > _WORTH_TRYING_HEIGHT
    tried = leaves_peak | (_log_odds_of_halves(fits, population) > _WORTH_TRYING_LOG_ODDS)
    changed = np.zeros(len(found.height), bool)
    if not tried.any():
        return found, changed
    rows, fits, components, noise = rows[tried], fits[tried], components[tried], noise[tried]
    one = fits.parameters.copy()
    one[:, :2] = found.position_px[rows]
    beside, halves = (
        _beside(one, found.places[rows, :0:-1] + fits.leftover[:, 1:], population),
        _halves(one, components),
    )
    second_px = np.where(leaves_peak[tried, None], beside[:, 1, :2], one[:, :2])
    anchors_px = np.concatenate([halves[:, :, :2], second_px[:, None]], axis=1)
    site = Site(block, found, nearby(found), rows[:, None], anchors_px)
    pair = site.fit(halves, population, population.elongation_spread)
    if leaves_peak.any():
        rival = site.fit(beside, population, population.elongation_spread)
        better = leaves_peak[tried] & (rival.log_likelihood > pair.log_likelihood)
        pair.models[better], pair.log_likelihood[better] = rival.models[better], rival.log_likelihood[better]
    gain = pair.log_likelihood - site.fit(one[:, None], population, _FREE_ELONGATION).log_likelihood
    two = np.take_along_axis(pair.models, np.argsort(-pair.models[:, :, LOG_PHOTONS])[:, :, None], axis=1)
    heights = _heights(instrument, two, fits.background_around)
    evidence = gain + np.square(components).sum(axis=1) / (2 * noise)
    distinct = (evidence > _LEAST_EVIDENCE) & (heights[:, 1] > 1) & _are_apart(two)
    distinct &= ~_repeats(found.places[rows, 0], two[:, 1], distinct, instrument.geometry.same_px)
    are_two = distinct & (
        _log_odds(two, noise, population) + np.minimum(gain + _FIT_TOLERANCE, 0) > _SPLIT_LOG_ODDS
    )
    # Three or more do not look like two molecules. They are split on trial, for the next rounds to judge.
    is_heap = one[:, LOG_PHOTONS] > population.log_photons[0] + np.log(_HEAP_MOLECULES)
    are_two |= distinct & is_heap & (gain > _HEAP_GAIN)
    # A lump that would have passed for a spot does not vanish uncounted.
    is_lump = distinct & ~are_two & (gain > instrument.detector.threshold_deviations**2 / 2)
    is_lump &= _are_apart(two, _VISIBLY_APART)
    born = are_two | is_lump
    new = found[rows[born]]
    new.models[:], new.height[:] = two[born, 1], heights[born, 1]
    new.places[:] = block.nearest_places(new.places[:, 0], new.models[:, :2])
    new.fits.outcome[is_lump[born]] = MERGED
    new.settled[:] = is_lump[born]
    found.models[rows[are_two]] = two[are_two, 0]
    found.settled[rows[is_lump]] = changed[rows[are_two]] = True
    return found.joined(new), np.concatenate([changed, are_two[born]])


def merge(found: Candidates, pairs: Ints, population: Population) -> Bools:
    """Make one spot of each of `pairs`, the closest first, that fails the test. Returns which changed."""
    two = found.models[pairs]
    noise = np.full(len(pairs), population.anisotropy_noise)
    pairs = pairs[(_log_odds(two, noise, population) < 0) | ~_are_apart(two)]
    _, first_mention = np.unique(pairs, return_index=True)
    pairs = pairs[np.bincount(first_mention // 2, minlength=len(pairs)) == 2]
    pairs = np.take_along_axis(pairs, np.argsort(-found.models[pairs, LOG_PHOTONS]), axis=1)
    kept, lost = pairs.T
    two = found.models[pairs]
    found.models[kept, :2] = _centre_px(two)
    found.models[kept, LOG_PHOTONS] = np.logaddexp(*two[:, :, LOG_PHOTONS].T)
    found.fits.outcome[lost] = MERGED
    changed = np.zeros(len(found.height), bool)
    changed[kept] = found.settled[kept] = True
    return changed


def add_doubt_of_count(found: Candidates, pairs: Ints, population: Population) -> None:
    """Add each spot's squared distance from where the other answer puts it, times that answer's chance."""
    rows = np.flatnonzero(found.accepted)
    fits = found.fits[rows]
    chance = _chance(_log_odds_of_halves(fits, population))
    found.doubt_px2[rows] += chance[:, None] * _outer(_half_way_px(anisotropy(fits)[0]))
    found.crowded[rows] |= chance > 0.2
    two = found.models[pairs]
    chance = _chance(-_log_odds(two, np.full(len(pairs), population.anisotropy_noise), population))
    for member in range(2):
        np.add.at(
            found.doubt_px2, pairs[:, member], chance[:, None] * _outer(two[:, member, :2] - _centre_px(two))
        )


def _chance(log_odds: Floats) -> Floats:
    chance = expit(log_odds)
    return np.where(chance > _LEAST_CHANCE, chance, 0)


def _log_odds(two: Floats, noise: Floats, population: Population) -> Floats:
    photons = np.exp(two[:, :, LOG_PHOTONS])
    width_px = np.exp(np.average(two[:, :, LOG_WIDTH], axis=1, weights=photons))
    return population.log_odds_of_two(photons, _distance_px(two), width_px, noise)


def _log_odds_of_halves(fits: Fits, population: Population) -> Floats:
    """From the single fit alone; minus infinity where it is round within its noise."""
    components, noise = anisotropy(fits)
    q = np.hypot(*components.T)
    long = q**2 > _LEAST_EVIDENCE * noise
    halves = np.exp(fits.parameters[long, LOG_PHOTONS, None]) * [0.5, 0.5]
    log_odds = np.full(len(q), -np.inf)
    width_px = np.exp(
        fits.parameters[long, LOG_WIDTH] - np.arcsinh(np.hypot(*fits.parameters[long, STRETCH:].T)) / 2
    )
    log_odds[long] = population.log_odds_of_two(halves, 2 * np.sqrt(q[long]), width_px, noise[long])
    return log_odds


def _leftover_height(instrument: Instrument, fits: Fits) -> Floats:
    """In thresholds, which the spot's own rings raise."""
    detector, background = instrument.detector, np.exp(fits.parameters[:, LOG_BACKGROUND])
    photons, width_px = np.exp(fits.parameters[:, LOG_PHOTONS]), np.exp(fits.parameters[:, LOG_WIDTH])
    rings = expected_height(detector, _RING_SHARE * photons, width_px, background)
    return height_over_threshold(detector, fits.leftover[:, 0], background) / np.hypot(1, rings)


def _heights(instrument: Instrument, two: Floats, background: Floats) -> Floats:
    """How high each would stand by itself; the dimmer, second one less the rings of the first."""
    photons, width_px = np.exp(two[:, :, LOG_PHOTONS]), np.exp(two[:, :, LOG_WIDTH])
    photons[:, 1] = np.maximum(photons[:, 1] - _RING_SHARE * photons[:, 0], 0)
    return expected_height(instrument.detector, photons, width_px, background[:, None])


def _halves(one: Floats, components: Floats) -> Floats:
    two = np.stack([one, one], axis=1)
    two[:, :, :2] += _half_way_px(components)[:, None] * [[1], [-1]]
    two[:, :, LOG_PHOTONS] -= np.log(2)
    two[:, :, LOG_WIDTH] -= np.arcsinh(np.hypot(*one[:, STRETCH:].T))[:, None] / 2
    two[:, :, STRETCH:] = 0
    return two


def _beside(one: Floats, place_px: Floats, population: Population) -> Floats:
    two = np.stack([one, one], axis=1)
    two[:, 1, :2] = place_px
    two[:, 1, LOG_PHOTONS] = np.minimum(one[:, LOG_PHOTONS], population.log_photons[0]) - np.log(2)
    two[:, 1, LOG_WIDTH] = population.log_width[0]
    two[:, :, STRETCH:] = 0
    return two


def _repeats(frame: Ints, models: Floats, among: Bools, within_px: float) -> Bools:
    """Two spots may each find the same new one between them."""
    rows, repeated = np.flatnonzero(among), np.zeros(len(among), bool)
    pairs, _ = Nearby(frame[rows], models[rows]).pairs(within_px)
    repeated[rows[pairs[:, 1]]] = True
    return repeated


def _half_way_px(components: Floats) -> Floats:
    """From the middle to one of the two equal spots that have this anisotropy."""
    root = np.sqrt(components[:, 0] + 1j * components[:, 1])
    return np.column_stack([root.real, root.imag])


def _are_apart(two: Floats, widths: float = _LEAST_APART) -> Bools:
    return _distance_px(two) > widths * np.exp(two[:, :, LOG_WIDTH]).mean(axis=1)


def _distance_px(two: Floats) -> Floats:
    return np.hypot(*(two[:, 0, :2] - two[:, 1, :2]).T)


def _centre_px(two: Floats) -> Floats:
    photons = np.exp(two[:, :, LOG_PHOTONS, None])
    return (photons * two[:, :, :2]).sum(axis=1) / photons.sum(axis=1)


def _outer(offset_px: Floats) -> Floats:
    return offset_px[:, [0, 1, 0]] * offset_px[:, [0, 1, 1]]
