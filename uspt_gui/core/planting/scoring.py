"""Recall and estimated over actual error of planted molecules, with intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.planting.trial import Planted

_NO_INTERVAL = np.nan, np.nan
_FEWEST_POSITIONS = 200
_FEWEST_MOLECULES = 10
_GROUPS, _RESAMPLES = 500, 2000


@dataclass(frozen=True)
class Score:
    """Errors are root mean squares along one axis, and intervals hold 95%. NaN where there is too little."""

    planted: int
    """Molecules, counted in each frame."""
    in_focus: int
    positions: int
    """The rows that they gave, from any depth."""
    recall: float = np.nan
    """The share of those in focus that gave a row."""
    recall_interval: tuple[float, float] = _NO_INTERVAL
    estimated_nm: float = np.nan
    actual_nm: float = np.nan
    ratio_interval: tuple[float, float] = _NO_INTERVAL
    coverage95: float = np.nan
    blending: float = 0.0
    """The part of the ratio's interval, in logarithms, that is doubt about whose a row is."""

    @property
    def ratio(self) -> float:
        return self.estimated_nm / self.actual_nm

    @property
    def is_telling(self) -> bool:
        """It has enough positions, of enough molecules, to judge the error bars."""
        return self.positions >= _FEWEST_POSITIONS and bool(np.isfinite(self.ratio_interval[0]))


def score(planted: Planted, in_focus: Bools) -> Score:
    """A still molecule's frames share its depth and background, so the molecule is the unit of the sample."""
    _, molecule = np.unique(planted.molecule, return_inverse=True)
    terms = in_focus, in_focus & planted.found, planted.stated_nm2[:, 0], planted.squared_error_nm2[:, 0]
    wanted, found, stated_nm2, squared_nm2 = (np.bincount(molecule, term).astype(float) for term in terms)
    positions = int(planted.rows.sum())
    counts = len(molecule), int(in_focus.sum()), positions
    recall = _recall(found[wanted > 0], wanted[wanted > 0]) if in_focus.any() else (np.nan, _NO_INTERVAL)
    seen = stated_nm2 > 0
    if not positions:
        return Score(*counts, *recall)
    low, high = _NO_INTERVAL
    if seen.sum() >= _FEWEST_MOLECULES:
        low, high = _ratio_interval(stated_nm2[seen], squared_nm2[seen])
    stated, squared = planted.stated_nm2.sum(axis=0), planted.squared_error_nm2.sum(axis=0)
    ratios = np.sqrt(stated[squared > 0] / squared[squared > 0])
    return Score(
        *counts,
        *recall,
        float(np.sqrt(stated[0] / (2 * positions))),
        float(np.sqrt(squared[0] / (2 * positions))),
        (low * float(ratios.min() / ratios[0]), high * float(ratios.max() / ratios[0])),
        float(planted.covered.sum() / (2 * positions)),
        float(np.log(ratios.max() / ratios.min())),
    )


def _recall(found: Floats, wanted: Floats) -> tuple[float, tuple[float, float]]:
    """Jeffreys' interval, for as many independent trials as the molecules are worth."""
    share, trials = float(found.sum() / wanted.sum()), float(len(wanted))
    if (variance := np.sum((found - share * wanted) ** 2) / wanted.sum() ** 2) > 0:
        trials = min(share * (1 - share) / variance, wanted.sum())
    low, high = stats.beta.ppf([0.025, 0.975], share * trials + 0.5, (1 - share) * trials + 0.5)
    return share, (min(float(low), share), max(float(high), share))


def _ratio_interval(stated_nm2: Floats, squared_nm2: Floats) -> tuple[float, float]:
    """A bootstrap over groups of molecules. It is lopsided where a few rows hold much of a sum."""
    group = np.arange(len(stated_nm2)) % _GROUPS
    stated, squared = np.bincount(group, stated_nm2), np.bincount(group, squared_nm2)
    drawn = np.random.default_rng(0).integers(0, len(stated), (_RESAMPLES, len(stated)))
    ratios = np.sqrt(stated[drawn].sum(axis=1) / squared[drawn].sum(axis=1))
    low, high = np.quantile(ratios, [0.025, 0.975])
    return float(low), float(high)
