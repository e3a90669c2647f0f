"""The bead movie, with each bead boxed as it drifts."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Signal

from uspt_gui.core.arrays import Floats
from uspt_gui.core.figure import Series
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.movie_view import MovieView
from uspt_gui.gui.widgets.series_items import boxes
from uspt_gui.steps.beads.figures import bead_markers
from uspt_gui.steps.beads.validate import Validation

_HALF_BOX_PX = 4.5


class BeadMovie(MovieView):
    picked = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._result: Validation | None = None
        self._bead: int | None = None
        self.clicked.connect(self._pick)
        self.frame_changed.connect(self._ring_bead)

    def show_result(self, result: Validation | None, bead: int | None) -> None:
        self._result, self._bead = result, bead
        self.set_overlay("beads", self._boxes)
        self._ring_bead()

    def _shift_nm(self, result: Validation) -> Floats:
        shift_nm = result.check.beads.shift_nm
        return shift_nm[min(self.frame, len(shift_nm) - 1)]

    def _places_nm(self, result: Validation) -> Floats:
        """In the scale on show, which may have changed since the check."""
        return (result.check.beads.places_nm + self._shift_nm(result)) / self._unit_nm(result)

    def _unit_nm(self, result: Validation) -> float:
        return result.optics.pixel_size_nm / (self.pixel_size_nm or 1.0)

    def _boxes(self, _frame: int) -> Sequence[Series]:
        if (result := self._result) is None:
            return ()
        markers = bead_markers(result, self._shift_nm(result), self._unit_nm(result))
        half_width = _HALF_BOX_PX * (self.pixel_size_nm or 1.0)
        return [boxes(each.label, each.x, each.y, half_width, each.color) for each in markers]

    def _ring_bead(self) -> None:
        if self._result is None or self._bead is None:
            self.go_to(None)
        else:
            self.go_to(None, *self._places_nm(self._result)[self._bead - 1])

    def _pick(self, x: float, y: float) -> None:
        if self._result is not None:
            distance = np.abs(self._places_nm(self._result) - (x, y)).max(axis=1)
            if distance.min() <= _HALF_BOX_PX * (self.pixel_size_nm or 1.0):
                self.picked.emit(int(distance.argmin()) + 1)
