"""Refusing maps that belong to other pixels than the movie's."""

from uspt_gui.core.camera.alignment import find_misplacement
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import Frames
from uspt_gui.core.wording import count_of, listing


def check_placement(movie: Frames, camera: Camera) -> tuple[str, ...]:
    """`camera` is cropped to the movie. An EMCCD's offsets differ so little that it only gets a warning."""
    try:
        found = find_misplacement(movie, camera)
    except InputError:  # a damaged frame, which the run reports if it is among those asked for
        return ()
    if found is None:
        return ()
    if found.turn is None:
        return (
            "The pixels that are noisy in the camera's variance map are not noisy in this movie, so the maps "
            "are of another region or camera, or the movie was despeckled. Calibrate on the movie's own "
            "region.",
        )
    right, down = found.shift_px
    shifts = [
        f"{count_of(abs(pixels), 'pixel')} {ways[pixels > 0]}"
        for pixels, ways in ((right, ("left", "right")), (down, ("up", "down")))
        if pixels
    ]
    faults = [found.turn] * bool(found.turn) + ([f"shifted {listing(shifts)}"] if shifts else [])
    message = (
        f"The camera's {found.map.replace('_', ' ')} does not lie on this movie's pixels: by the pattern "
        f"that the movie shows, the map is {listing(faults)}. Correct the map or the crop, or calibrate on "
        "the movie's own region."
    )
    if camera.kind != "emccd":
        raise InputError(message)
    return (message,)
