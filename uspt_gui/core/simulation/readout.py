"""From photoelectrons to a camera's counts."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.model import Camera

FULL_SCALE = 65535


def read_out(photoelectrons: Ints, camera: Camera, rng: np.random.Generator) -> NDArray[np.uint16]:
    """Amplify, add read noise and the offset (each by its map, if there is one), and digitize to 16 bits.

    `photoelectrons` are whole numbers, such as `rng.poisson(expected)`, for one frame or a stack.
    """
    noise = np.sqrt(camera.for_summed_light().variances)
    counts = _correlated(noise * rng.standard_normal(photoelectrons.shape), camera.row_correlation)
    counts += amplify(photoelectrons, camera, rng)
    counts += camera.offsets
    return np.rint(counts, out=counts).clip(0, FULL_SCALE).astype(np.uint16)


def amplify(photoelectrons: Ints, camera: Camera, rng: np.random.Generator) -> Floats:
    """The counts that these photoelectrons add to a frame or a stack."""
    charge = photoelectrons.astype(float)
    if camera.kind == "emccd":
        charged = photoelectrons > 0
        charge[charged] = rng.standard_gamma(photoelectrons[charged])
    return _correlated(camera.for_summed_light().gains * charge, camera.row_correlation)


def _correlated(counts: Floats, correlation: float) -> Floats:
    """Each pixel shares with both neighbours in its row, so that sums and positions stay as they are."""
    if not correlation:
        return counts
    # Weights (a, 1, a) give a correlation of 2a / (1 + 2a²).
    side = (1 - np.sqrt(1 - 2 * correlation**2)) / (2 * correlation)
    return ndimage.convolve1d(counts, np.array([side, 1, side]) / (1 + 2 * side), axis=-1)
