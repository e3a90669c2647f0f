"""What Tracks and States share: every D scales with the frame time, so a doubtful one must be seen."""

from PySide6.QtWidgets import QPushButton

from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.inputs import with_typed_timing
from uspt_gui.gui.session import Session
from uspt_gui.gui.widgets.form import is_doubtful


class TimingForAll(QPushButton):
    """Each recording has its own timing, so with several it takes this button to give all the same."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.clicked.connect(self._share)

    def refresh(self) -> None:
        experiment, timing = self._session.experiment, self._session.analysis.timing
        others = sum(
            each.analysis.timing != timing or not is_timing_settled(each.analysis) for each in experiment
        )
        self.setVisible(timing is not None and len(experiment) > 1 and others > 0)
        self.setText(f"Use this timing for all {len(experiment)} recordings")

    def _share(self) -> None:
        timing, names = self._session.analysis.timing, ("frame_time_s", "exposure_s")
        experiment = self._session.experiment.map_analyses(
            lambda each: with_typed_timing(each, timing, names)
        )
        self._session.edit(experiment, "the timing of all recordings")


def is_timing_settled(analysis: Analysis) -> bool:
    """False if there is no frame time, or only one that was typed for other data."""
    return analysis.timing is not None and not is_doubtful(analysis.sources.get("frame_time_s", ""))


def next_move(analysis: Analysis, run_text: str) -> str:
    if is_timing_settled(analysis):
        return f"Press “{run_text}”."
    return f"{'Type' if analysis.timing is None else 'Check'} the frame time, then press “{run_text}”."
