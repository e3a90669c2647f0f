"""What Tracks and States share: every D scales with the frame time, so a doubtful one must be seen."""

from uspt_gui.experiment.analysis import Analysis
from uspt_gui.gui.widgets.form import is_doubtful


def is_timing_settled(analysis: Analysis) -> bool:
    """False if there is no frame time, or only one that was typed for other data."""
    return analysis.timing is not None and not is_doubtful(analysis.sources.get("frame_time_s", ""))


def next_move(analysis: Analysis, run_text: str) -> str:
    if is_timing_settled(analysis):
        return f"Press “{run_text}”."
    return f"{'Type' if analysis.timing is None else 'Check'} the frame time, then press “{run_text}”."
