"""Undo and redo. Each edit keeps a whole experiment, which is small since its results stay in the store."""

from dataclasses import dataclass, replace

from uspt_gui.experiment.analysis import ALL_TRACKS, NEEDS, SHARED, Analysis
from uspt_gui.experiment.model import Experiment, Recording
from uspt_gui.experiment.movie_files import MOVIE_FIELDS

DEPTH = 50


@dataclass(frozen=True)
class Edit:
    what: str
    """As in "the timing", to follow the word Undo."""
    experiment: Experiment
    shown: str
    """The recording on show."""


@dataclass(frozen=True)
class History:
    undoable: tuple[Edit, ...] = ()
    redoable: tuple[Edit, ...] = ()

    def after(self, edit: Edit) -> "History":
        """`edit` holds the experiment as it was before."""
        return History((*self.undoable, edit)[-DEPTH:])

    def undone(self, present: Experiment) -> tuple["History", Edit]:
        edit = self.undoable[-1]
        history = History(self.undoable[:-1], (*self.redoable, replace(edit, experiment=present)))
        return history, replace(edit, experiment=_restored(edit.experiment, present))

    def redone(self, present: Experiment) -> tuple["History", Edit]:
        mirrored, edit = History(self.redoable, self.undoable).undone(present)
        return History(mirrored.redoable, mirrored.undoable), edit

    @property
    def keys(self) -> set[str]:
        return {key for edit in (*self.undoable, *self.redoable) for key in edit.experiment.stored}


def _restored(then: Experiment, present: Experiment) -> Experiment:
    """The inputs of then, with the results that have come since, unless those of then fit them better."""
    now = {each.id: each for each in present}
    for name in NEEDS:
        if name not in SHARED:
            then = Experiment(tuple(_with_later(each, now.get(each.id), name) for each in then))
        elif (first := next((each for each in then if each.id in now), None)) is not None:
            then = then.with_analysis(first.id, _with_later(first, now[first.id], name).analysis)
    return then


def _with_later(then: Recording, now: Recording | None, name: str) -> Recording:
    if now is None or name not in now.analysis.made_from or then.analysis.is_current(name):
        return then
    analysis = then.analysis.with_field_of(now.analysis, name)
    if not (analysis.is_current(name) or _is_of_same_data(analysis, now.analysis, name)):
        return then
    warnings = {name: now.warnings[name]} if name in now.warnings else {}
    return replace(then, analysis=analysis, warnings=then.warnings | warnings)


def _is_of_same_data(then: Analysis, now: Analysis, name: str) -> bool:
    """Such a result stays on show, out of date, as it would after typing the old value."""
    data = [need for need in NEEDS[name] if need in (*MOVIE_FIELDS, "imported", "localization", ALL_TRACKS)]
    data += ["tracks"] * (name == "states")
    return all(then.revision(need) == now.revision(need) for need in data)
