"""An experiment: recordings that share a camera, a bead check, the settings and a pooled model."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.experiment.analysis import ALL_TRACKS, LARGE, NEEDS, SHARED, Analysis, Status
from uspt_gui.experiment.inputs import blank_after, is_pixel_size_typed
from uspt_gui.experiment.keys import key_of, new_key
from uspt_gui.experiment.movie_files import movie_paths, with_fingerprints


@dataclass(frozen=True, eq=False)
class Recording:
    """A movie, a table, or a table over its movie."""

    analysis: Analysis = field(default_factory=Analysis)
    """Unloaded."""
    id: str = field(default_factory=new_key)
    name: str = ""
    condition: str = ""
    replicate: str = ""
    table_files: tuple[Path, ...] = ()
    mask_file: Path | None = None
    problem: str = ""
    """Why its last run failed. A change of its inputs or a later result clears it."""
    warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Those of its own results, by the result's name, for a list that loads none of them."""

    def with_analysis(self, analysis: Analysis) -> "Recording":
        """Its large values must be in the store, or be put there."""
        table_files, mask_file = self.table_files, self.mask_file
        if analysis.revision("imported") != self.analysis.revision("imported"):
            table_files = () if analysis.imported is None else analysis.imported.files
        if analysis.revision("regions") != self.analysis.revision("regions"):
            mask = None if analysis.regions is None else analysis.regions.mask
            mask_file = None if mask is None else mask.path
        is_same = analysis.revisions == self.analysis.revisions
        return replace(
            self,
            analysis=analysis.unloaded(),
            table_files=table_files,
            mask_file=mask_file,
            problem=self.problem if is_same else "",
            warnings={name: texts for name, texts in self.warnings.items() if analysis.has(name)},
        )

    @property
    def path(self) -> Path | None:
        """Of its table, or else of its movie."""
        movie = self.analysis.movie
        return self.table_files[0] if self.table_files else None if movie is None else movie.path

    @property
    def own_results(self) -> tuple[str, ...]:
        """The results that take it from its file to its tracks."""
        return ("tracks",) if self.analysis.has("imported") else ("localization", "tracks")

    @property
    def status(self) -> Status:
        """Done once it has its states and nothing is out of date."""
        names = (*self.own_results, "planting", "states")
        if any(map(self.analysis.stale_because, names)):
            return Status.STALE
        return Status.DONE if self.analysis.has("states") else Status.EMPTY


@dataclass(frozen=True)
class Made:
    """Word that a result is in the store."""

    recording: str
    name: str
    key: str
    basis: dict[str, str]
    fingerprints: dict[str, str]
    """Of the movies that it was made from, taken as it was made."""
    warnings: tuple[str, ...]
    was_kept: bool
    """It was in the store already."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """Each recording's analysis holds the shared fields too, and the methods here keep them the same.

    There is always a recording; before the first file is opened it is a blank one.
    """

    recordings: tuple[Recording, ...] = field(default_factory=lambda: (Recording(),))

    def __post_init__(self) -> None:
        if len({each.id for each in self.recordings}) != len(self.recordings) or not self.recordings:
            raise InputError("an experiment needs recordings, each with its own id")
        if self.recordings[0].analysis.is_pooled:
            tracks = {
                each.id: each.analysis.is_current("tracks") and each.analysis.revision("tracks")
                for each in self.recordings
            }
            key = key_of(tracks)
            settled = tuple(_with_revision(each, ALL_TRACKS, key) for each in self)
            object.__setattr__(self, "recordings", settled)

    @classmethod
    def of(cls, analysis: Analysis) -> "Experiment":
        """An experiment of one."""
        recording = Recording().with_analysis(analysis)
        return cls((replace(recording, name=default_name(recording.path)),))

    def __iter__(self) -> Iterator[Recording]:
        return iter(self.recordings)

    def __len__(self) -> int:
        return len(self.recordings)

    def __contains__(self, id: str) -> bool:
        return any(each.id == id for each in self.recordings)

    def __getitem__(self, id: str) -> Recording:
        return {each.id: each for each in self.recordings}[id]

    def with_analysis(self, id: str, analysis: Analysis) -> "Experiment":
        """Change one recording. What has changed in the shared fields then holds for all."""
        before, edited = self[id].analysis, self[id].with_analysis(analysis)
        changed = [name for name in SHARED if analysis.revision(name) != before.revision(name)]
        share = partial(_sharing, edited.analysis, changed, _was_pixel_size_typed(before, analysis))
        return Experiment(tuple(edited if each.id == id else share(each) for each in self.recordings))

    def with_made(self, made: Made) -> "Experiment":
        """A result for a recording that is gone is passed over, as is a stale one for a fresh one's place."""
        if made.recording not in self:
            return self
        experiment = self.map_analyses(lambda analysis: with_fingerprints(analysis, made.fingerprints))
        before = experiment[made.recording].analysis
        after = before.with_stored(made.name, made.key, made.basis)
        if before.is_current(made.name) and not after.is_current(made.name):
            return experiment
        experiment = experiment.with_analysis(made.recording, after)
        recording = self[made.recording]
        if made.name in SHARED:
            return experiment.with_details(recording.id, problem=recording.problem)
        return experiment.with_details(
            recording.id, warnings=recording.warnings | {made.name: made.warnings}, problem=""
        )

    def with_details(self, id: str, **details: Any) -> "Experiment":
        """Set fields of a recording other than its analysis."""
        if "name" in details:
            details["name"] = self._checked_name(id, details["name"])
        return Experiment(tuple(replace(each, **details) if each.id == id else each for each in self))

    def with_added(self, added: Iterable[Recording]) -> "Experiment":
        """They take over the shared fields, and the place of a blank recording. Names are made distinct."""
        model = self.recordings[0].analysis
        recordings = [each for each in self.recordings if each.analysis.has_data]
        for each in added:
            name = distinct_name(each.name, [other.name for other in recordings])
            recordings.append(replace(_sharing(model, SHARED, False, each), name=name, problem=each.problem))
        return Experiment(_with_optics_for_all(recordings) or self.recordings)

    def without(self, ids: Collection[str]) -> "Experiment":
        rest = tuple(each for each in self.recordings if each.id not in ids)
        return Experiment(rest) if rest else Experiment.of(blank_after(self.recordings[0].analysis))

    def map_analyses(self, change: Callable[[Analysis], Analysis]) -> "Experiment":
        """`change` must treat the shared fields of all alike."""
        changed = [change(each.analysis) for each in self.recordings]
        if all(new is each.analysis for new, each in zip(changed, self.recordings, strict=True)):
            return self
        return Experiment(tuple(map(Recording.with_analysis, self.recordings, changed)))

    @property
    def names(self) -> dict[str, str]:
        return {each.id: each.name for each in self.recordings}

    @property
    def stored(self) -> dict[str, str]:
        """The name of the field for each key that must be in the store."""
        return {key: name for each in self for name in LARGE if (key := each.analysis.revision(name))}

    @property
    def input_files(self) -> list[Path]:
        """No output may replace these."""
        tables = [path for each in self for path in (*each.table_files, each.mask_file) if path]
        return list(dict.fromkeys([*(path for each in self for path in movie_paths(each.analysis)), *tables]))

    @property
    def holds_work(self) -> bool:
        """Whether there is more to lose than settings and an opened file."""
        first = self.recordings[0].analysis
        return len(self) > 1 or first.has("regions") or any(name in first.made_from for name in NEEDS)

    def is_same_as(self, other: "Experiment") -> bool:
        """Whether saving would write the same."""
        return self is other or list(map(_essence, self)) == list(map(_essence, other))

    def _checked_name(self, id: str, name: str) -> str:
        name = " ".join(name.split())
        if not name:
            raise InputError("A recording needs a name. Type one.")
        if any(each.name.casefold() == name.casefold() and each.id != id for each in self.recordings):
            raise InputError(f"Another recording is called {name}. Choose a name of its own.")
        return name


def default_name(path: Path | None) -> str:
    return "" if path is None else (path.name if path.is_dir() else path.stem).removesuffix(".ome")


def distinct_name(name: str, taken: Iterable[str]) -> str:
    """Names become file names, and Windows does not tell upper from lower case."""
    used, number, free = {each.casefold() for each in taken}, 1, name
    while free.casefold() in used:
        number += 1
        free = f"{name}_{number}"
    return free


def _essence(recording: Recording) -> tuple[Any, ...]:
    revisions = {name: key for name, key in recording.analysis.revisions.items() if key}
    labels = recording.id, recording.name, recording.condition, recording.replicate
    return labels, revisions, movie_paths(recording.analysis)


def _with_optics_for_all(recordings: list[Recording]) -> tuple[Recording, ...]:
    """One with no pixel size borrows another's, under a note that says so."""
    lender = next((each.analysis for each in recordings if each.analysis.optics is not None), None)
    return tuple(
        each if lender is None or each.analysis.optics else _sharing(lender, ["optics"], True, each)
        for each in recordings
    )


def _with_revision(recording: Recording, name: str, key: str) -> Recording:
    if recording.analysis.revision(name) == key:
        return recording
    return replace(recording, analysis=recording.analysis.with_revisions(**{name: key}))


def _was_pixel_size_typed(before: Analysis, after: Analysis) -> bool:
    sizes = [None if each.optics is None else each.optics.pixel_size_nm for each in (before, after)]
    return sizes[0] != sizes[1] and is_pixel_size_typed(after)


def _sharing(
    model: Analysis, names: Collection[str], with_pixel_size: bool, recording: Recording
) -> Recording:
    """A pixel size is each recording's own, but a typed one holds for all."""
    analysis = recording.analysis
    for name in names:
        own = () if name == "optics" and (with_pixel_size or analysis.optics is None) else SHARED[name]
        if own:
            analysis = _with_shared_part(analysis, model, name, own)
        else:
            analysis = analysis.with_field_of(model, name)
    if analysis is recording.analysis:
        return recording
    shared = [path.as_posix() for path in movie_paths(model, shared_only=True)]
    analysis = replace(
        analysis,
        fingerprints=analysis.fingerprints | _only(model.fingerprints, shared),
        lost_movies=analysis.lost_movies | _only(model.lost_movies, shared),
    )
    # A pooled model is no news about a recording that could not be analysed.
    is_news = any(name != "pool" for name in names)
    return replace(recording, analysis=analysis, problem="" if is_news else recording.problem)


def _with_shared_part(analysis: Analysis, model: Analysis, name: str, own: tuple[str, ...]) -> Analysis:
    mine, theirs = getattr(analysis, name), getattr(model, name)
    if theirs is None and (mine is None or name == "optics"):
        return analysis
    kind = type(theirs or mine)
    value = replace(theirs or kind(), **{part: getattr(mine or kind(), part) for part in own})
    notes = _only(model.sources, [part for part in vars(value) if part not in own])
    return analysis.with_values(notes, **{name: value})


def _only(values: Mapping[str, str], keys: Iterable[str]) -> dict[str, str]:
    return {key: values[key] for key in keys if key in values}
