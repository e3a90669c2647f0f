"""What the simulator put into the example, set beside what each step found."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from uspt_gui.core.arrays import Bools, Floats
from uspt_gui.core.simulation.truth import Truth
from uspt_gui.core.wording import listing
from uspt_gui.experiment.analysis import RESULT_OF, Analysis, Step

_MATCH_NM = 400.0
_OVERLAP_NM = 500.0


def truth_lines(analysis: Analysis, step: Step) -> tuple[str, ...]:
    """Empty unless this is the example and the step has a result."""
    truth = analysis.truth
    if truth is None or getattr(analysis, RESULT_OF[step]) is None:
        return ()
    camera = truth.camera
    if step is Step.CAMERA:
        text = f"gain {camera.gain:g}, read noise {camera.read_noise:g} and offset {camera.offset:g}"
    elif step is Step.BEADS and analysis.validation is not None:
        text = (
            f"the beads are fixed, so a right calibration should pass; the gain is {camera.gain:g}, and the "
            f"beads gave {analysis.validation.gain_from_beads:.1f}"
        )
    elif step is Step.LOCALIZE and analysis.localization is not None:
        text = _localized(truth, analysis.localization.table, analysis.localization.frames)
    elif step is Step.TRACKS and analysis.tracks is not None:
        text = _linked(truth, analysis.tracks.tracks)
    else:
        text = (
            ""
            if analysis.states is None
            else _classified(truth, analysis.states.table, analysis.states.states)
        )
    return (f"Simulated truth: {text}.",)


def true_columns(truth: Truth, table: pd.DataFrame) -> pd.DataFrame:
    """`true_x_nm, true_y_nm, true_state` for each row of `table`; NaN where no molecule is near."""
    nearby = replace(truth, molecules=truth.molecules[truth.molecules["frame"].isin(table["frame"])])
    found, true = _matched(nearby, table.reset_index(drop=True))
    columns = true[["x_nm", "y_nm", "state"]].add_prefix("true_").set_axis(found.index)
    return columns.reindex(range(len(table))).set_axis(table.index)


def _localized(truth: Truth, table: pd.DataFrame, frames: range) -> str:
    present = int(truth.molecules["frame"].isin(frames).sum())
    found, true = _matched(truth, table)
    alone = _is_alone(truth, true)
    if not alone.any():
        return f"none of the {present:,} spots was found"
    error_nm, bar_nm = _xy(found) - _xy(true), _xy(found, "{}_err_nm")
    text = (
        f"{true.index.nunique() / present:.1%} of {present:,} spots found, {len(table) - len(found):,} "
        f"unmatched; the RMS error is {_rms(error_nm[alone]):.1f} nm and the error bars say "
        f"{_rms(bar_nm[alone]):.1f} nm"
    )
    if alone.all():
        return text
    merged_nm = _rms(error_nm[~alone])
    return f"{text}, but the {np.mean(~alone):.1%} that overlap another are off by {merged_nm:.0f} nm"


def _linked(truth: Truth, tracks: pd.DataFrame) -> str:
    mean_d = np.mean(np.take(truth.d_um2_s, truth.molecules["state"] - 1))
    found, true = _matched(truth, tracks)
    links = np.diff(found["track"]) == 0
    wrong = np.count_nonzero(np.diff(true["track"])[links]) / max(links.sum(), 1)
    walls = ", which the cells' walls make look a little lower" * ("cell" in truth.molecules)
    return (
        f"the mean D over both states is {mean_d:.3g} µm²/s{walls}; {wrong:.1%} of the links join two "
        "molecules"
    )


def _classified(truth: Truth, table: pd.DataFrame, states: int) -> str:
    shares = (np.mean(truth.molecules["state"] == state + 1) for state in range(len(truth.d_um2_s)))
    text = (
        f"D = {listing(f'{d:g}' for d in truth.d_um2_s)} µm²/s, holding "
        f"{listing(f'{share:.0%}' for share in shares)}, left with probability "
        f"{listing(f'{chance:.2g}' for chance in truth.leaving)} per frame"
    )
    found, true = _matched(truth, table)
    alone = _is_alone(truth, true)
    if not alone.any():
        return text
    if states == len(truth.d_um2_s):
        text += f"; {np.mean(found['state'].to_numpy() != true['state'].to_numpy()):.1%} misclassified"
    before_nm, after_nm = (_rms((_xy(found, name) - _xy(true))[alone]) for name in ("{}_nm", "{}_refined_nm"))
    lone = " of lone spots" * (not alone.all())
    return f"{text}; refinement takes the error{lone} from {before_nm:.1f} to {after_nm:.1f} nm"


def _matched(truth: Truth, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that lie near a molecule of their frame, and those molecules."""
    distance_nm, nearest = KDTree(_in_space_and_time(truth.molecules)).query(_in_space_and_time(table))
    near = distance_nm < _MATCH_NM
    return table[near], truth.molecules.iloc[nearest[near]]


def _is_alone(truth: Truth, molecules: pd.DataFrame) -> Bools:
    """Error bars assume one molecule per spot."""
    distance_nm, _ = KDTree(_in_space_and_time(truth.molecules)).query(_in_space_and_time(molecules), k=2)
    return distance_nm[:, 1] > _OVERLAP_NM


def _in_space_and_time(points: pd.DataFrame) -> Floats:
    """Frames are laid so far apart that only points of the same frame are near each other."""
    return np.column_stack([_xy(points), 2 * _OVERLAP_NM * points["frame"]])


def _xy(table: pd.DataFrame, name: str = "{}_nm") -> Floats:
    return table[[name.format(axis) for axis in "xy"]].to_numpy(dtype=float)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
