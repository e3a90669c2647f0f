"""Planting molecules in a run of frames, localizing it again, and comparing their rows with the truth.

Counts add, so photons that are amplified and added to a recording give what a real molecule would.
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import cycle

import numpy as np
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Bools, Counts, Floats, Ints
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.result import Spots
from uspt_gui.core.localization.rows import Rows
from uspt_gui.core.optics import Optics
from uspt_gui.core.planting.excerpt import Excerpt, Method, Run, in_space_and_time
from uspt_gui.core.planting.matching import LEAST_SHARES, rows_of_planted
from uspt_gui.core.planting.placing import Habits, Places, draw_places, room_in
from uspt_gui.core.progress import Progress
from uspt_gui.core.simulation.motion import draw_paths
from uspt_gui.core.simulation.photons import count_in_pixels, emit
from uspt_gui.core.simulation.psf import IMMERSION_INDEX, Psf, gibson_lanni
from uspt_gui.core.simulation.readout import amplify
from uspt_gui.core.threads import spans
from uspt_gui.core.timing import Timing

_HIGHEST_NA = 1.5
_PSF_REACH_NM = 3500.0
_FEWEST_PER_TRIAL = 250
"""Limits the trials, where a small or empty movie yields fewer positions than this in each."""
_FEWEST_TRIALS = 5
_MOST_PLANTED_PER_POSITION = 4
_MOST_POSITIONS_PER_MOLECULE = 25
_POSITIONS_PER_RUN = 2000
_MOST_PLANTED_PER_OWN = 2.5
_BLOCK_VALUES = 2**19


@dataclass(frozen=True)
class Look:
    """How the planted molecules shine."""

    photons: float
    """The median."""
    depth_nm: float
    photon_spread: float = 0.0
    """Of ln photons, between molecules."""
    widening: float = 1.0
    """Of the spot, over that of perfect optics."""

    def width_nm(self, method: Method) -> float:
        """Of a typical spot, or of the one that the fit expects if that is wider."""
        perfect = replace(method, settings=replace(method.settings, focus_width_nm=None))
        return max(method.width_nm, self.widening * perfect.width_nm)


@dataclass(frozen=True)
class Planted(Rows):
    """One row per planted molecule and frame. Sums are over the rows that it gave and over both axes."""

    molecule: Ints
    z_nm: Floats
    smear_nm: Floats
    """Standard deviation of its path along one axis."""
    neighbour_nm: Floats
    """Distance to the nearest own spot."""
    saturated: Bools
    """The pixel at its centre is full."""
    rows: Ints
    squared_error_nm2: Floats
    stated_nm2: Floats
    """These two have a column for each of `LEAST_SHARES`."""
    covered: Floats
    """Errors within their 95% limits."""
    fitted_photons: Floats
    fitted_width_nm: Floats
    """These two of one of its rows; NaN if it gave none."""

    @property
    def found(self) -> Bools:
        return self.rows > 0


def focus_reach_nm(optics: Optics) -> float:
    """A molecule this near to the focal plane is in focus: n λ / NA², or 450 nm in the paper's optics."""
    return IMMERSION_INDEX * optics.wavelength_nm / optics.na**2


class Planter:
    def __init__(self, excerpt: Excerpt, camera: Camera, timing: Timing, seed: int) -> None:
        """`camera` amplifies the planted light. It need not be the one that the fit is told."""
        self.excerpt, self.camera, self.timing = excerpt, camera, timing
        self.rng = np.random.default_rng(seed)
        spots = [len(run.own.spots.frame) for run in excerpt.runs]
        lit = [run for run, own in zip(excerpt.runs, spots, strict=True) if own >= max(spots) // 20]
        self._runs = cycle(lit)

    def plant(self, look: Look, habits: Habits, positions: int, progress: Progress) -> Planted:
        """In one run after another, and in each again if need be, until about so many were found."""
        parts = []
        found = planted = molecules = numbered = 0
        per_trial = positions / np.clip(positions // _POSITIONS_PER_RUN, 1, len(self.excerpt.runs))
        per_found = max(look.depth_nm / (2 * focus_reach_nm(self.excerpt.method.optics)), 1)
        most_trials = max(positions / _FEWEST_PER_TRIAL, _FEWEST_TRIALS)
        while True:
            run = next(self._runs)
            wanted = per_found * min(per_trial, max(positions - found, positions / 4))
            most = min(wanted, min(per_found, _MOST_PLANTED_PER_OWN) * room_in(run))
            part = self._trial(run, look, habits, int(most), progress)
            parts.append(replace(part, molecule=part.molecule + numbered))
            numbered += part.molecule.max(initial=0) + 1
            found, planted = found + int(part.found.sum()), planted + len(part.rows)
            per_found = min(most / (part.found.sum() + 1), _MOST_PLANTED_PER_POSITION)
            molecules += len(np.unique(part.molecule))
            enough = min(found, _MOST_POSITIONS_PER_MOLECULE * molecules) / (0.8 * positions)
            hopeless = (planted - _MOST_PLANTED_PER_POSITION * found) / positions
            progress.report(done := max(enough, hopeless, len(parts) / most_trials))
            if done >= 1:
                return reduce(Planted.joined, parts)

    def _trial(self, run: Run, look: Look, habits: Habits, count: int, progress: Progress) -> Planted:
        method, rng = self.excerpt.method, self.rng
        places = draw_places(run, method, habits, self.timing, count, rng)
        molecules = places.molecule.max(initial=0) + 1
        z_nm = look.depth_nm * rng.uniform(-0.5, 0.5, molecules)[places.molecule]
        photons = look.photons * rng.lognormal(0, look.photon_spread, molecules)[places.molecule]
        paths_nm = draw_paths(2e6 * places.d_um2_s * self.timing.exposure_used_s, 3, rng)
        paths_nm += (np.column_stack([places.xy_nm, z_nm]) - paths_nm.mean(axis=1))[:, None]
        counts = self._with_light(run.counts, places.frame, paths_nm, photons, self._psf(look), progress)
        smear_nm = np.sqrt(paths_nm[:, :, :2].var(axis=1).mean(axis=1))
        spots = method.localize(counts, progress).spots
        matched = rows_of_planted(places, run, counts, spots, method, look.width_nm(method))
        own = run.own.spots
        neighbour_nm, _ = KDTree(in_space_and_time(own.frame, own.x_nm, own.y_nm)).query(places.points)
        column, row = np.rint(places.xy_nm / method.optics.pixel_size_nm).astype(int).T
        full = counts[places.frame, row, column] >= (
            method.settings.saturation_count or method.saturation_count
        )
        compared = _compared(places, spots, *matched)
        return Planted(places.molecule, z_nm, smear_nm, neighbour_nm, full, *compared)

    def _psf(self, look: Look) -> Psf:
        optics = self.excerpt.method.optics
        perfect = gibson_lanni(
            replace(optics, na=min(optics.na, _HIGHEST_NA)), _PSF_REACH_NM, sample_index=IMMERSION_INDEX
        )
        return replace(perfect, scaled_quantiles_nm=look.widening * perfect.scaled_quantiles_nm)

    def _with_light(
        self, counts: Counts, frame: Ints, paths_nm: Floats, photons: Floats, psf: Psf, progress: Progress
    ) -> Counts:
        method, counts = self.excerpt.method, counts.copy()
        full = np.iinfo(counts.dtype).max if counts.dtype.kind in "iu" else np.inf
        per_frame = max(counts[0].size, photons.sum() / len(counts))
        for start, stop in spans(0, len(counts), max(int(_BLOCK_VALUES / per_frame), 1)):
            progress.check()
            lit = (frame >= start) & (frame < stop)
            sent = emit(paths_nm[lit], photons[lit], psf, self.rng)
            sent = sent._replace(emitter=frame[lit][sent.emitter] - start)
            light = count_in_pixels(sent, method.optics.pixel_size_nm, counts.shape[1:], stop - start)
            added = np.rint(amplify(light, self.camera, self.rng))
            counts[start:stop] = np.minimum(counts[start:stop] + added, full)
        return counts


def _compared(
    places: Places, spots: Spots, rows: Ints, owner: Ints, share: Floats
) -> tuple[Ints, Floats, Floats, Floats, Floats, Floats]:
    """The last six fields of `Planted`."""
    planted = len(places.frame)
    error_nm = np.column_stack([spots.x_nm, spots.y_nm])[rows] - places.xy_nm[owner]
    stated_nm = np.column_stack([spots.x_err_nm, spots.y_err_nm])[rows]
    counted = share > LEAST_SHARES[:, None]
    squared, stated, covered = (
        np.column_stack([np.bincount(owner, rule * term.sum(axis=1), planted) for rule in counted]).astype(
            float
        )
        for term in (error_nm**2, stated_nm**2, np.abs(error_nm) < 1.96 * stated_nm)
    )
    rows, owner = rows[counted[0]], owner[counted[0]]
    photons, width_nm = np.full((2, planted), np.nan)
    photons[owner], width_nm[owner] = spots.photons[rows], spots.width_nm[rows]
    return np.bincount(owner, minlength=planted), squared, stated, covered[:, 0], photons, width_nm
