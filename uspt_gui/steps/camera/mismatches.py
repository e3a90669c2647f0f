"""Whether a movie was recorded with the camera settings that its calibration was made at."""

from uspt_gui.core.camera.model import Camera
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.sourced import value_of


def camera_mismatches(movie: MovieMetadata, camera: Camera) -> tuple[str, ...]:
    """A warning for each setting that both files tell and that differs."""
    return camera.setting_warnings(value_of(movie.em_setting)) + tuple(
        f"The movie was recorded with {name} {value}, but the camera was calibrated with {calibrated}, so "
        "photon counts and error bars may be wrong. Calibrate with the movie's settings."
        for name, value in movie.camera_settings.items()
        if (calibrated := camera.camera_settings.get(name, value)) != value
    )
