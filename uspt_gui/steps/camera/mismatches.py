"""Whether a movie was recorded with the camera, the settings and the pixels that its calibration is of."""

from uspt_gui.core.camera.model import KINDS, Camera
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.movies.metadata import EM_GAIN_OFF
from uspt_gui.io.sourced import value_of

ESTIMATED = (
    "The camera was estimated from a sample, so photon counts and error bars are only as good as its gain. "
    "Calibrate it with dark movies, or check it on beads, before you publish."
)


def kind_in_file(movie: MovieMetadata) -> str | None:
    """Only an EMCCD's file has an EM setting, and with that off it is a CCD."""
    if any(warning.startswith(EM_GAIN_OFF) for warning in movie.warnings):
        return "ccd"
    return "emccd" if (value_of(movie.em_setting) or 0) > 1 else None


def file_warnings(movie: MovieMetadata, camera: Camera | None) -> tuple[str, ...]:
    """The file's own, without that of an EM gain that was off if the camera has none either."""
    is_moot = camera is not None and camera.kind != "emccd"
    return tuple(warning for warning in movie.warnings if not (is_moot and warning.startswith(EM_GAIN_OFF)))


def camera_mismatches(movie: MovieMetadata, camera: Camera) -> tuple[str, ...]:
    """A warning for each setting that both files tell and that differs, and for an estimated camera."""
    found = camera.setting_warnings(value_of(movie.em_setting)) + tuple(
        f"The movie was recorded with {name} {value}, but the camera was calibrated with {calibrated}, so "
        "photon counts and error bars may be wrong. Calibrate with the movie's settings."
        for name, value in movie.camera_settings.items()
        if (calibrated := camera.camera_settings.get(name, value)) != value
    )
    if camera.kind != "emccd" and kind_in_file(movie) == "emccd":
        found += (
            f"The movie was recorded with EM gain, but the camera's kind is {KINDS[camera.kind]}, so the "
            "error bars will be wrong. Correct the kind.",
        )
    return found + (ESTIMATED,) * camera.estimated
