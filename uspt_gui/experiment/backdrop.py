"""Whether an imported table can have been made from a movie."""

import numpy as np

from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import is_pixel_size_typed
from uspt_gui.io.movies import MovieMetadata
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import LoadedTable

_MARGIN_PX = 10
"""Fits at the rim, and drift correction, put points a little outside the frame."""
_TOLERATED_OUTSIDE_SHARE = 0.01


def why_not_its_movie(
    table: LoadedTable,
    movie_name: str,
    shape: tuple[int, int, int],
    metadata: MovieMetadata,
    analysis: Analysis,
) -> str:
    """Empty if it may be. The analysis is asked only for a typed pixel size."""
    typed_nm = analysis.optics.pixel_size_nm if analysis.optics and is_pixel_size_typed(analysis) else None
    reason = _mismatch(
        table, shape, value_of(table.pixel_size_nm) or typed_nm or value_of(metadata.pixel_size_nm)
    )
    return f"{table.path.name} cannot have been made from {movie_name}: {reason}." if reason else ""


def _mismatch(table: LoadedTable, shape: tuple[int, int, int], pixel_size_nm: float | None) -> str:
    points, (frames, height, width) = table.table, shape
    if "movie" in points and (count := points["movie"].nunique()) > 1:
        return f"it holds {count} recordings"
    if table.frame_shape is not None and tuple(table.frame_shape[1:]) != (height, width):
        _, its_height, its_width = table.frame_shape
        return f"its movie had {its_width}×{its_height} pixels, and this one has {width}×{height}"
    # A table that counts frames from 1 without saying so ends one frame late.
    if (last := points["frame"].max()) > frames:
        return f"it goes on to frame {last:.0f}, and the movie has {frames} frames"
    if pixel_size_nm is None:
        return ""
    x_px, y_px = points["x_nm"].to_numpy() / pixel_size_nm, points["y_nm"].to_numpy() / pixel_size_nm
    is_outside = (
        (np.minimum(x_px, y_px) < -_MARGIN_PX) | (x_px > width + _MARGIN_PX) | (y_px > height + _MARGIN_PX)
    )
    if is_outside.mean() > _TOLERATED_OUTSIDE_SHARE:
        field = f"{width}×{height} pixels of {pixel_size_nm:g} nm"
        return f"{is_outside.mean():.0%} of its points lie outside the movie's {field}"
    return ""
