"""How far a recording has come, in a word and at length."""

from uspt_gui.experiment.analysis import Status
from uspt_gui.experiment.model import Recording
from uspt_gui.gui.failures import without_flags
from uspt_gui.io.tables.caveats import once

DONE, STALE, FAILED, NOT_DONE = "Done", "Out of date", "Failed", "Not done"
_WORDS = {Status.DONE: DONE, Status.STALE: STALE, Status.EMPTY: NOT_DONE}


def status_of(recording: Recording) -> str:
    return FAILED if recording.problem else _WORDS[recording.status]


def warnings_of(recording: Recording) -> tuple[str, ...]:
    """Those of a pooled model are not this recording's."""
    names = [name for name in recording.warnings if name != "states" or not recording.analysis.is_pooled]
    return once(warning for name in names for warning in recording.warnings[name])


def details_of(recording: Recording) -> str:
    groups = ", ".join(filter(None, (recording.condition, recording.replicate)))
    lines = [str(recording.path or recording.name), groups, recording.problem or status_of(recording)]
    return without_flags("\n".join(filter(None, [*lines, *(f"⚠ {each}" for each in warnings_of(recording))])))
