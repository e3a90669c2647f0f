"""The XML of TrackMate's "Export tracks to XML file": particles, each a list of detections."""

import io
import math
import re
from array import array
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import Progress
from uspt_gui.core.units import seconds_per
from uspt_gui.io.sourced import sourced
from uspt_gui.io.tables.column_names import Z, length_unit
from uspt_gui.io.tables.exporting import in_track_order
from uspt_gui.io.tables.options import TableOptions
from uspt_gui.io.tables.raw import Convention, RawTable, check_size
from uspt_gui.io.tables.sidecar import TableNotes
from uspt_gui.io.tables.text_layout import encoding_of
from uspt_gui.version import VERSION

_COLUMNS = {"frame": "t", "x_nm": "x", "y_nm": "y", Z: "z", "track": "particle"}
_CHARACTERS_PER_CHUNK = 1 << 17


def read_raw(path: Path, options: TableOptions, progress: Progress) -> RawTable:
    collector = _Collector(path)
    parser = ElementTree.XMLParser(target=collector)
    size = path.stat().st_size
    with path.open("rb") as binary:
        # Decoded here, since an editor changes the encoding and leaves the declaration as it was.
        encoding = encoding_of(binary.read(1 << 16))
        binary.seek(0)
        file = io.TextIOWrapper(binary, encoding, errors="replace")
        text = re.sub(r"^\s*(<\?xml[^>]*>)?", "", file.read(_CHARACTERS_PER_CHUNK), count=1)
        try:
            while text:
                parser.feed(text)
                check_size(path, len(collector.numbers) // len(_COLUMNS))
                progress.report(binary.tell() / size)
                text = file.read(_CHARACTERS_PER_CHUNK)
            parser.close()
        except DefusedXmlException as error:
            raise InputError(
                f"{path.name} defines XML entities, which TrackMate never does and which can be harmful. "
                "Export the tracks from TrackMate again."
            ) from error
    root = collector.root or {}
    values = pd.DataFrame(
        np.array(collector.numbers).reshape(-1, len(_COLUMNS)), columns=[*_COLUMNS.values()]
    )
    unit, interval = root.get("spaceUnits", ""), root.get("frameInterval", "").replace(",", ".")
    return RawTable(
        values,
        Convention(
            "TrackMate tracks XML",
            _COLUMNS,
            length_unit(unit),
            {"x": unit},
            is_timed_by_imagej=not root.get("from", "").startswith("uSPT"),
        ),
        frame_time_s=sourced(interval, "frameInterval", seconds_per(root.get("timeUnits"))),
    )


class _Collector:
    """Takes the detections as the parser meets them. The declared counts are often wrong, and not used."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._particle = -1
        self.root: dict[str, str] | None = None
        self.numbers = array("d")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.root is None:
            if tag != "Tracks":
                raise InputError(
                    f"{self._path.name} is not a TrackMate tracks file: it starts with <{tag}>. In "
                    "TrackMate, run the action 'Export tracks to XML file', or export the spots table as CSV."
                )
            self.root = attributes
        elif tag == "particle":
            self._particle += 1
        elif tag == "detection":
            self.numbers.extend([self._number(attributes.get(name)) for name in "txyz"])
            self.numbers.append(self._particle)

    def _number(self, text: str | None) -> float:
        try:
            return float(text.replace(",", ".")) if text else math.nan
        except ValueError:
            raise InputError(
                f"Track {self._particle + 1} of {self._path.name} has {(text or '')[:40]!r}, which is not a "
                "number. Export the tracks from TrackMate again."
            ) from None

    def close(self) -> None:
        pass


def write_tracks(table: pd.DataFrame, path: Path, notes: TableNotes, progress: Progress) -> list[str]:
    table, starts, warnings = in_track_order(table)
    frames = table["frame"].to_numpy(np.int64)
    x_um, y_um = (table[name].to_numpy() / 1000 for name in ("x_nm", "y_nm"))
    interval, unit = (notes.frame_time_s, "s") if notes.frame_time_s else (1.0, "frame")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<Tracks nTracks="{len(starts) - 1}" spaceUnits="micron" frameInterval="{interval:.9g}" '
            f'timeUnits="{unit}" generationDateTime="{datetime.now():%Y-%m-%d %H:%M:%S}" '
            f'from="uSPT {VERSION}">\n'
        )
        for track, (start, stop) in enumerate(pairwise(starts)):
            points = zip(*(column[start:stop].tolist() for column in (frames, x_um, y_um)), strict=True)
            file.write(f'  <particle nSpots="{stop - start}">\n')
            file.writelines(
                f'    <detection t="{t}" x="{x:.9g}" y="{y:.9g}" z="0.0" />\n' for t, x, y in points
            )
            file.write("  </particle>\n")
            if track % 200 == 0:
                progress.report(stop / len(frames))
        file.write("</Tracks>\n")
    return warnings
