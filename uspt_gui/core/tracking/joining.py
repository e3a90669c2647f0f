"""The packed tracks of many recordings as one, in as little memory as a fit needs."""

from dataclasses import replace

import numpy as np

from uspt_gui.core.tracking.packed import PackedTracks


def compact(tracks: PackedTracks) -> PackedTracks:
    """Under half the memory, for a fit that needs only the steps. `row` then only marks the gaps.

    Positions count from their track's first, which single precision holds to a thousandth of a nm.
    """
    origin_nm = tracks.position_nm[tracks.starts[tracks.track_of_row]]
    return replace(
        tracks,
        position_nm=(tracks.position_nm - origin_nm).astype(np.float32),
        variance_nm2=tracks.variance_nm2.astype(np.float32),
        row=np.minimum(tracks.row, 0).astype(np.int8),
    )


def joined(parts: list[PackedTracks]) -> PackedTracks:
    """One part after the other, with errors only if all have them. All or none are compact.

    The list is emptied along the way, so that the tracks are never in memory twice.
    """
    offsets = np.cumsum([0, *(part.starts[-1] for part in parts)])
    starts = [part.starts[:-1] + offset for part, offset in zip(parts, offsets, strict=False)]
    whole = PackedTracks(
        np.concatenate([*starts, offsets[-1:]]),
        np.empty((offsets[-1], 2), parts[0].position_nm.dtype),
        np.zeros((offsets[-1], 2), parts[0].variance_nm2.dtype),
        np.empty(offsets[-1], parts[0].row.dtype),
        np.concatenate([part.track_id for part in parts]),
        all(part.has_errors for part in parts),
    )
    while parts:
        rows, part = slice(*offsets[len(parts) - 1 : len(parts) + 1]), parts.pop()
        whole.position_nm[rows], whole.row[rows] = part.position_nm, part.row
        if whole.has_errors:
            whole.variance_nm2[rows] = part.variance_nm2
    return whole
