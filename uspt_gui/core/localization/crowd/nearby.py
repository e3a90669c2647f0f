"""Which spots lie near which, and the light that they throw on each other."""

import math

import numpy as np

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.kernels import inlined, kernel
from uspt_gui.core.localization.neighbours import blank
from uspt_gui.core.localization.workspace import LOG_PHOTONS, LOG_WIDTH, SHEAR, STRETCH, X, Y

_FRAME_PITCH_PX = 2.0**20
_FAINTEST = 0.003
"""Photoelectrons per pixel, below which a spot is not drawn."""


class Nearby:
    """An index of spots by frame and row. `models` start with x and y."""

    def __init__(self, frame: Ints, models: Floats) -> None:
        self._models = np.ascontiguousarray(models)
        keys = frame * _FRAME_PITCH_PX + np.rint(models[:, Y])
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def pairs(self, within_px: float) -> tuple[Ints, Floats]:
        """Rows of two spots of one frame, the closest first, and their distances."""
        ends = np.searchsorted(self._keys, self._keys + math.ceil(within_px), "right")
        count = _list_pairs(self._models, self._order, ends, within_px, np.empty((0, 2), np.intp))
        pairs = np.empty((count, 2), np.intp)
        _list_pairs(self._models, self._order, ends, within_px, pairs)
        distance_px = np.hypot(*(self._models[pairs[:, 0], :2] - self._models[pairs[:, 1], :2]).T)
        order = np.argsort(distance_px, kind="stable")
        return pairs[order], distance_px[order]

    def light_on(self, patches: Floats, places: Ints, left_out: Ints, window_radius: int) -> Floats:
        """The models of all spots but each patch's row of `left_out`, on patches at (frame, row, column).

        The pixels of a spot that has no model, as NaN photons say, are blanked in `patches` instead.
        """
        keys, reach = places[:, 0] * _FRAME_PITCH_PX + places[:, 1], patches.shape[1] // 2 + 2 * window_radius
        spans = np.searchsorted(self._keys, keys[:, None] + [-reach - 0.5, reach + 0.5])
        light = np.zeros_like(patches)
        own = np.ascontiguousarray(left_out, np.intp)
        _draw_others(self._models, self._order, spans, places, own, window_radius, patches, light)
        return light


@kernel
def _list_pairs(models: Floats, order: Ints, ends: Ints, within_px: float, pairs: Ints) -> int:
    """Counts them all, and lists as many as there is room for."""
    count = 0
    for at in range(len(order)):
        for later in range(at + 1, ends[at]):
            one, other = order[at], order[later]
            if (models[one, X] - models[other, X]) ** 2 + (
                models[one, Y] - models[other, Y]
            ) ** 2 < within_px**2:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = one, other
                count += 1
    return count


def group_labels(position_px: Floats, pairs: Ints, most_members: int, most_extent_px: float) -> Ints:
    """Join the pairs in their order, as far as the groups stay small. A group's label is a member."""
    labels, sizes = np.arange(len(position_px)), np.ones(len(position_px), np.intp)
    lowest, highest = position_px.copy(order="C"), position_px.copy(order="C")
    _join(pairs, most_members, float(most_extent_px), lowest, highest, sizes, labels)
    return labels


@kernel
def _join(
    pairs: Ints, most: int, most_px: float, lowest: Floats, highest: Floats, sizes: Ints, labels: Ints
) -> None:
    for pair in range(len(pairs)):
        one, other = _root(labels, pairs[pair, 0]), _root(labels, pairs[pair, 1])
        fits = one != other and sizes[one] + sizes[other] <= most
        for axis in (X, Y):
            top, bottom = (
                max(highest[one, axis], highest[other, axis]),
                min(lowest[one, axis], lowest[other, axis]),
            )
            fits &= top - bottom <= most_px
        if fits:
            labels[other] = one
            sizes[one] += sizes[other]
            for axis in (X, Y):
                lowest[one, axis] = min(lowest[one, axis], lowest[other, axis])
                highest[one, axis] = max(highest[one, axis], highest[other, axis])
    for spot in range(len(labels)):
        labels[spot] = _root(labels, spot)


@inlined
def _root(labels: Ints, spot: int) -> int:
    while labels[spot] != spot:
        spot = labels[spot]
    return spot


@kernel
def _draw_others(
    models: Floats,
    order: Ints,
    spans: Ints,
    places: Ints,
    left_out: Ints,
    window_radius: int,
    patches: Floats,
    light: Floats,
) -> None:
    reach = patches.shape[1] // 2 + 2 * window_radius
    for patch in range(len(patches)):
        for at in range(spans[patch, 0], spans[patch, 1]):
            model = models[order[at]]
            x, y = model[X] - places[patch, 2], model[Y] - places[patch, 1]
            if abs(x) > reach or _holds(left_out[patch], order[at]):
                continue
            if math.isnan(model[LOG_PHOTONS]):
                blank(patches[patch], round(y), round(x), window_radius)
            else:
                _add_spot(model, x, y, light[patch])


@inlined
def _holds(values: Ints, wanted: int) -> bool:
    found = False
    for index in range(len(values)):
        found |= values[index] == wanted
    return found


@inlined
def _add_spot(model: Floats, x: float, y: float, light: Floats) -> None:
    """The shape of `elliptical`, at x and y from the centre."""
    radius, stretch, shear = len(light) // 2, model[STRETCH], model[SHEAR]
    k, c = 1 / (math.exp(2 * model[LOG_WIDTH]) + 1 / 12), math.sqrt(1 + stretch**2 + shear**2)
    log_peak = model[LOG_PHOTONS] + math.log(k / (2 * math.pi))
    most_form = max(2 * (log_peak - math.log(_FAINTEST)) / k, 0)
    half_x, half_y = math.sqrt(most_form * (c + stretch)), math.sqrt(most_form * (c - stretch))
    for row in range(int(max(radius + y - half_y, 0)), int(min(radius + y + half_y + 1, len(light)))):
        for column in range(int(max(radius + x - half_x, 0)), int(min(radius + x + half_x + 1, len(light)))):
            across, down = column - radius - x, row - radius - y
            form = (c - stretch) * across**2 + (c + stretch) * down**2 - 2 * shear * across * down
            if form < most_form:
                light[row, column] += math.exp(log_peak - k * form / 2)
