"""What only a text table's first rows tell of it, where its header is that of another kind of table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.io.tables.column_names import THUNDERSTORM, corrected_positions, length_unit, split_name
from uspt_gui.io.tables.raw import Convention
from uspt_gui.io.tables.text_layout import Layout
from uspt_gui.io.tables.text_numbers import as_numbers, decimal_mark


def in_its_dialect(convention: Convention, layout: Layout) -> Convention:
    rows = _FirstRows(layout)
    if convention.format == THUNDERSTORM and _is_from_picasso(rows):
        convention = replace(convention, format=f"{THUNDERSTORM} from Picasso", origin="centre", frame_base=0)
    return _with_corrected_positions(convention, rows)


class _FirstRows:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.by_stem = {split_name(name)[0]: name for name in layout.names[::-1]}
        self.names = layout.names

    def numbers(self, name: str | None) -> Floats:
        """Without the cells that hold none."""
        cells = self._layout.first_cells(name) if name else []
        values = as_numbers(
            pd.Series(cells, dtype=object), decimal_mark(cells, self._layout.delimiter) or "."
        )
        return values[0].dropna().to_numpy()


def _is_from_picasso(rows: _FirstRows) -> bool:
    """Picasso exports its own frames and origin. It counts rows from 0, writes whole photons, and has no
    scatter of the background, where ThunderSTORM counts from 1 and measures one."""
    ids, scatter, photons = (rows.numbers(rows.by_stem.get(stem)) for stem in ("id", "bkgstd", "intensity"))
    if len(scatter) == 0 or scatter.any() or len(ids) == 0:
        return False
    return bool(ids.min() == 0 or (ids.min() > 1 and len(photons) > 0 and (photons % 1 == 0).all()))


def _with_corrected_positions(convention: Convention, rows: _FirstRows) -> Convention:
    raw = [convention.columns.get(axis) for axis in ("x_nm", "y_nm")]
    corrected = corrected_positions(rows.names)
    if corrected is None and {"xc", "yc"} <= rows.by_stem.keys():
        pair = rows.by_stem["xc"], rows.by_stem["yc"]
        is_nstorm = "laterallocalizationaccuracy" in rows.by_stem
        follows = (_follows(rows.numbers(new), rows.numbers(old)) for new, old in zip(pair, raw, strict=True))
        corrected = pair if is_nstorm or all(follows) else None
    if corrected is None or raw == [*corrected]:
        return convention
    columns = {ours: theirs for ours, theirs in convention.columns.items() if theirs not in corrected}
    units = dict(convention.column_units)
    for new, old in zip(corrected, raw, strict=True):
        if not length_unit(units.get(new, "")):  # as in "x (corrected)"
            units[new] = units.get(old or "", "")
    return replace(
        convention,
        columns=columns | {"x_nm": corrected[0], "y_nm": corrected[1]},
        unit=convention.unit or length_unit(units.get(corrected[0], "")),
        column_units=units,
        uncorrected=tuple(name for name in raw if name),
    )


def _follows(corrected: Floats, raw: Floats) -> bool:
    """Whether `corrected` is `raw` less a drift. A "c" may also stand for the centre of a cell or a pixel."""
    if len(corrected) != len(raw) or len(raw) < 2:
        return False
    is_as_fine = len(np.unique(corrected)) >= 0.8 * len(np.unique(raw))
    is_rounded = (corrected % 1 == 0).all() and not (raw % 1 == 0).all()
    return bool(is_as_fine and not is_rounded and np.std(corrected - raw) <= 0.5 * np.std(raw))
