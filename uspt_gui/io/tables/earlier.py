"""Telling the tables that uSPT wrote from those of other programs, which may be the only copy of the data."""

from pathlib import Path

from uspt_gui.io.atomic import OutputKind, remove_output
from uspt_gui.io.output_kinds import column_names, head
from uspt_gui.io.tables.sidecar import describes_table, is_sidecar, sidecar_path

_POSITIONS = {"frame", "x_nm", "y_nm"}
_TELLING_COLUMNS = (
    _POSITIONS | {"x_err_nm", "crlb_nm", "close_neighbour"},
    _POSITIONS | {"p_state_1", "x_refined_nm"},
    {"points", "mle_um2_s", "mle_low_um2_s"},
    {"state", "d_um2_s_low", "occupancy_low"},
    {"movie", "file", "status", "problem", "warnings"},
)
"""Of localizations, states, D per track, the state model and a batch's summary. No other program's."""


def _is_our_table(path: Path) -> bool:
    start = head(path)
    if start.startswith(b"\x89HDF"):
        from uspt_gui.io.tables.picasso import is_our_export

        return is_our_export(path)
    if start.startswith(b"<?xml"):
        return b' from="uSPT ' in start
    if b"\0" not in start:
        columns = column_names(path)
        if any(telling <= columns for telling in _TELLING_COLUMNS):
            return True
        if columns >= _POSITIONS and is_sidecar(sidecar_path(path)):  # ours, though it may have been edited
            return True
    return describes_table(path)


TABLE = OutputKind("a table that uSPT wrote", _is_our_table)
SIDECAR = OutputKind("the JSON file that uSPT writes beside a table", is_sidecar)


def remove_table(path: Path) -> None:
    """A file that is open elsewhere or is not ours stays, and writing its successor then says so."""
    remove_output(path, TABLE)
    if not path.exists():
        remove_output(sidecar_path(path), SIDECAR)
