"""The six plots of a bead check, three of which follow the selected bead."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from uspt_gui.core.figure import Figure
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.figure_view import FigureView
from uspt_gui.steps.beads import figures
from uspt_gui.steps.beads.validate import Validation

_JOB_KEY = "bead plots"
_NAMES = ("map", "comparison", "probability", "intensity", "drift", "detail")
_COLUMNS = 3


class BeadPlots(QWidget):
    picked = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._jobs = session.jobs
        self._drawn: Validation | None = None
        self.views = {name: FigureView(session) for name in _NAMES}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for index, view in enumerate(self.views.values()):
            row, column = divmod(index, _COLUMNS)
            grid.addWidget(view, row, column)
            grid.setRowStretch(row, 1)
            grid.setColumnStretch(column, 1)
            view.picked.connect(self.picked)

    def show_result(self, result: Validation | None, bead: int | None) -> None:
        """Plots that do not depend on the bead are drawn once per result, so they keep their zoom."""
        self._jobs.cancel(_JOB_KEY)
        is_new = result is not self._drawn
        for view in self.views.values():
            view.select(bead)
            if is_new:
                view.set_figure(None)
        if is_new:
            self._drawn = None
        if result is None:
            return

        def draw(made: dict[str, Figure]) -> None:
            self._drawn = result
            for name, figure in made.items():
                self.views[name].set_figure(figure)

        self._jobs.submit(
            _JOB_KEY, "Drawing the plots", lambda _: _make(result, bead, is_new), draw, quiet=True
        )


def _make(result: Validation, bead: int | None, is_new: bool) -> dict[str, Figure]:
    made = {
        "probability": figures.probability_plot(result, bead),
        "intensity": figures.intensity(result, bead),
    }
    if bead is not None and result.check.beads.positions[bead - 1]:
        made["detail"] = figures.bead_errors(result, bead)
    else:
        made["detail"] = figures.ratio_by_photons(result)
    if is_new:
        made["map"], made["drift"] = figures.bead_map(result), figures.drift(result)
        made["comparison"] = figures.error_comparison(result)
    return made
