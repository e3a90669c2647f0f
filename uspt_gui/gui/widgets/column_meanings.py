"""What the columns of the result tables mean, for the tooltips of their names."""

import re

_MEANINGS = {
    "frame": "Frame, counted from 0.",
    "track": "The track's number.",
    "cell": "The number of the region, or the label in the mask.",
    "movie": "The movie's number.",
    "([xy])_nm": r"Position along \1, from the centre of the first pixel, in nm. For a track, its mean.",
    "([xy])_err_nm": r"Position error along \1: one standard deviation, in nm.",
    "crlb_nm": "Cramér-Rao lower bound, in nm: the error that theory gives for an ideal spot like this one.",
    "photons": "Photons in the spot.",
    "background": "Fitted background, in photons per pixel.",
    "background_around": "Background expected under the spot from its surroundings, in photons per pixel.",
    "width_nm": "Spot width: the standard deviation of the fitted Gaussian, in nm.",
    "elongation": "The spot's long axis over its short axis. A round spot has 1.",
    "close_neighbour": "1 if another spot shares its pixels, or this one may be two.",
    "xy_cov_nm2": "Covariance of the position errors along x and y, in nm².",
    "on_structure": "1 if the spot lies on a filament or ridge, of which it may be only a bright place.",
    "drift_err_nm": "Error of the drift correction, in nm. It is not part of the position error.",
    "status": "Whether the bead was used, or why it was not.",
    "positions": "Number of the bead's positions that were compared with the ground truth.",
    "actual_nm": "The error that the bead's positions really have, per axis, in nm.",
    "estimated_nm": "The error that the error bars claim, per axis, in nm.",
    "ratio": "Estimated over actual error. Below 1, the error bars are too small.",
    "tracks": "Number of tracks.",
    "points": "Number of positions.",
    "(first|last)_frame": r"The track's \1 frame, counted from 0.",
    "error_nm": "Root mean square position error of the track's points, in nm.",
    "mle_um2_s": "D by maximum likelihood, in µm²/s. The plots show this one.",
    "cve_um2_s": "D by the covariance estimator without the position errors, in µm²/s.",
    "cve_with_errors_um2_s": "D by the covariance estimator with the position errors, in µm²/s.",
    r"(\w+)_low_um2_s": r"Lower end of the 95% interval of \1_um2_s.",
    r"(\w+)_high_um2_s": r"Upper end of the 95% interval of \1_um2_s.",
    "state": "The point's most probable state. State 1 is the slowest.",
    r"p_state_(\d+)": r"Probability that the molecule is in state \1.",
    "path_state": "The state on the most likely path through the whole track.",
    "([xy])_refined_nm": r"Position along \1, refined with the rest of the track, in nm.",
    "([xy])_refined_err_nm": r"Error of the refined position along \1: one standard deviation, in nm.",
}


def column_meaning(name: str) -> str:
    """Empty for a column that is not one of ours."""
    for pattern, meaning in _MEANINGS.items():
        if match := re.fullmatch(pattern, name):
            return match.expand(meaning)
    return ""
