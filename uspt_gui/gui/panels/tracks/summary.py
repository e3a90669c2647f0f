"""Where the positions came from, the pooled estimates side by side, and what was left out."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from uspt_gui.core.diffusion.estimators import ESTIMATORS
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.widgets.text import ValueList, label
from uspt_gui.io.tables.labels import some_labels
from uspt_gui.steps.tracks.tracks import TracksResult

_NEEDS = {"cve": "two steps in a row", "cve_with_errors": "position errors and a step with no gap"}


def source_values(analysis: Analysis) -> dict[str, str | tuple[str, str]]:
    if analysis.positions is None:
        return {}
    rows, imported = f"{len(analysis.positions):,}", analysis.imported
    if imported is None:
        return {"From": "the Localize step", "Rows": rows}
    unread = "; ".join(f"{count:,} {reason}" for reason, count in imported.dropped.items())
    values: dict[str, str | tuple[str, str]] = {
        "From": (imported.path.name, imported.format),
        "Rows": (rows, unread and f"left out: {unread}"),
    }
    if unused := imported.dropped_columns:
        values["Columns"] = (f"{len(unused)} left out", some_labels(unused))
    return values


class Summary(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.estimates, self.method, self.dropped = ValueList(), ValueList(), ValueList()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 8, 14, 8)
        for title, values in (
            ("Pooled D", self.estimates),
            ("Method", self.method),
            ("Left out", self.dropped),
        ):
            layout.addWidget(label(title, "heading"))
            layout.addWidget(values)
        layout.addStretch()

    def show_result(self, result: TracksResult) -> None:
        diffusion, timing = result.diffusion, result.timing
        self.estimates.set_values(
            {
                title: str(getattr(diffusion.pooled, name) or f"not possible: it needs {_NEEDS[name]}")
                for name, title in ESTIMATORS.items()
            }
        )
        source = (
            "fitted" if diffusion.pooled.fitted_error_nm is not None else "root mean square of the points"
        )
        source = "typed" if diffusion.settings.error_nm else source
        method = {
            "Links": "Kept from the table" if result.quality is None else result.quality.summary,
            "Position error": f"{diffusion.error_nm:.1f} nm ({source})",
            "Motion blur": f"R = {timing.blur_r:.3g}, τ = {timing.tau:.3g}, β = {timing.beta:.3g}",
            "Drift": "Not corrected" if result.drift is None else result.drift.summary,
        }
        self.method.set_values(method)
        dropped = {reason[0].upper() + reason[1:]: f"{count:,}" for reason, count in result.dropped.items()}
        self.dropped.set_values(dropped or {"Nothing": ""})
