"""Saving a result table in any of the export formats."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QWidget

from uspt_gui.core.progress import Progress
from uspt_gui.experiment.exporting import recording_notes
from uspt_gui.gui import dialogs
from uspt_gui.gui.session import Session
from uspt_gui.io.tables import EXPORT_FORMATS, write_table

if TYPE_CHECKING:
    import pandas as pd


def export_table(
    parent: QWidget,
    session: Session,
    table: pd.DataFrame,
    stem: str,
    provenance: Mapping[str, Any],
    **notes: Any,
) -> None:
    """Ask for a file and format, and write the table in a job.

    `stem` is added to the data's name to suggest a file name. `notes` are keywords of `write_table`;
    give the pixel size or timing that a result was made with, since the current ones may differ.
    """
    choice = choose_table_file(parent, session, table, stem)
    if choice is None:
        return
    path, format = choice
    keywords, inputs = _current_notes(session) | notes, session.input_paths

    def write(progress: Progress) -> tuple[str, ...]:
        return write_table(
            table, path, format, provenance=provenance, inputs=inputs, progress=progress, **keywords
        )

    session.export(path, write)


def choose_table_file(
    parent: QWidget, session: Session, table: pd.DataFrame, stem: str
) -> tuple[Path, str] | None:
    """The path and the name of the format, out of those that can hold this table."""
    formats = [name for name, entry in EXPORT_FORMATS.items() if "track" in table or not entry.needs_tracks]
    filters = [f"{EXPORT_FORMATS[name].label} (*{EXPORT_FORMATS[name].suffix})" for name in formats]
    choice = dialogs.file_to_save(parent, "Export table", session.file_stem(stem), filters)
    return choice and (choice[0], formats[choice[1]])


def _current_notes(session: Session) -> dict[str, Any]:
    analysis = session.analysis
    timing, notes = analysis.timing, recording_notes(analysis)
    movie = None if analysis.movie is None else session.movies.get(analysis.movie)
    return notes | {
        "frame_time_s": timing and timing.frame_time_s,
        "exposure_s": timing and timing.exposure_s,
        "frame_shape": notes["frame_shape"] or (movie and movie.shape),
    }
