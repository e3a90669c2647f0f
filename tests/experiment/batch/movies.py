"""Small movies of two-state molecules for the batch tests."""

from functools import cache

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.simulation.molecules import molecule_scene
from uspt_gui.core.simulation.movie import SimulatedMovie
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_OPTICS,
    EXAMPLE_TIMING,
    MoleculeSceneSettings,
)
from uspt_gui.experiment.batch.settings import BatchSettings, RecordingSettings
from uspt_gui.io.movies import write_movie

FRAMES = 150
SETTINGS = BatchSettings(
    Calibration(EXAMPLE_CAMERA),
    recording=RecordingSettings(wavelength_nm=584),
    states=StatesSettings(states=2, restarts=1),
)


@cache
def molecule_counts(seed):
    settings = MoleculeSceneSettings(frames=FRAMES, size_px=80, molecules=4, seed=seed)
    scene = molecule_scene(settings, EXAMPLE_OPTICS, EXAMPLE_TIMING)
    return SimulatedMovie(scene, EXAMPLE_CAMERA, EXAMPLE_OPTICS).read(0, FRAMES)


def write_molecules(path, seed, frame_time_s=0.005):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_movie(path, molecule_counts(seed), pixel_size_nm=80, frame_time_s=frame_time_s)


def fill_folder(folder):
    """Two good movies with a broken one between them."""
    write_molecules(folder / "cell 1.tif", 1)
    (folder / "cell 2.tif").write_bytes(b"no movie")
    write_molecules(folder / "cell 10 é.tif", 2)
    return folder
