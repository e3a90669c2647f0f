"""The count at which a movie's pixels are full."""

from uspt_gui.core.localization.localizer import FULL_SCALE_COUNT
from uspt_gui.io.movies import Movie

# Summed or converted frames can pass 16 bits; the likelihood table must end somewhere.
_HIGHEST_WIDE_COUNT = 2.0**20


def saturation_count(movie: Movie) -> float:
    fallback = FULL_SCALE_COUNT if movie.dtype.itemsize <= 2 else _HIGHEST_WIDE_COUNT
    return min(movie.metadata.saturation_count or fallback, _HIGHEST_WIDE_COUNT)
