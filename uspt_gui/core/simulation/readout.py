"""From photoelectrons to the counts of an EMCCD."""

import numpy as np
from numpy.typing import NDArray

from uspt_gui.core.arrays import Floats, Ints
from uspt_gui.core.camera.model import Camera

FULL_SCALE = 65535


def read_out(photoelectrons: Ints, camera: Camera, rng: np.random.Generator) -> NDArray[np.uint16]:
    """Amplify, add read noise and the offset (the map, if there is one), and digitize to 16 bits.

    `photoelectrons` are whole numbers, such as `rng.poisson(expected)`, for one frame or a stack.
    """
    counts = camera.read_noise * rng.standard_normal(photoelectrons.shape)
    counts += amplify(photoelectrons, camera, rng)
    counts += camera.offset if camera.offset_map is None else camera.offset_map
    return np.rint(counts, out=counts).clip(0, FULL_SCALE).astype(np.uint16)


def amplify(photoelectrons: Ints, camera: Camera, rng: np.random.Generator) -> Floats:
    """The counts that these photoelectrons add to a frame, whatever else its pixels hold."""
    counts, charged = np.zeros(photoelectrons.shape), photoelectrons > 0
    counts[charged] = camera.gain * rng.standard_gamma(photoelectrons[charged])
    return counts
