"""Proposing conditions and replicates from the names of folders."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from uspt_gui.experiment.model import Experiment

_REPLICATE = re.compile(
    r"((bio(logical)?)?[ _-]?(rep(licate|eat)?|day|exp(eriment)?|run|batch|trial|dish|[rn])"
    r"([ _.-]?\d{1,3}|[ _-][a-f])|(19|20)?\d\d[._-]?[01]\d[._-]?[0-3]\d)",
    re.I,
)
_NO_MEANING = re.compile(
    r"raw([ _-]?data)?|data|movies?|images?|tiffs?|tables?|tracks|locs|results|uspt_results|csv"
    r"|(cell|pos|position|fov|field|region|movie)[ _-]?\d+",
    re.I,
)


def propose_groups(paths: Sequence[Path]) -> list[tuple[str, str]]:
    """The condition and replicate of each recording; a text is empty where the folders tell nothing.

    Of the folders in which the paths differ, the outermost is the condition and the rest the replicate,
    unless it is named like a replicate or a date. With none, the nearest common folder is the condition.
    """
    folders = [_telling_folders(path) for path in paths]
    common = next(
        (depth for depth, names in enumerate(zip(*folders, strict=False)) if len(set(names)) > 1),
        min(map(len, folders), default=0),
    )
    members = Counter(folders)
    return [_groups(each[:common], each[common:], members[each] == 1) for each in folders]


def with_proposed_groups(experiment: Experiment) -> Experiment:
    """For the recordings that have neither a condition nor a replicate yet."""
    placed = {each.id: each.path for each in experiment if each.path is not None}
    for id, (condition, replicate) in zip(placed, propose_groups(list(placed.values())), strict=True):
        if not (experiment[id].condition or experiment[id].replicate):
            experiment = experiment.with_details(id, condition=condition, replicate=replicate)
    return experiment


def _telling_folders(path: Path) -> tuple[str, ...]:
    """Acquisition programs put each movie into a folder of its own name."""
    names = path.parent.parts[1:]
    if names and names[-1] == re.split(r"_MMStack|\.", path.name)[0]:
        names = names[:-1]
    return tuple(name for name in names if not _NO_MEANING.fullmatch(name))


def _groups(common: tuple[str, ...], own: tuple[str, ...], is_alone: bool) -> tuple[str, str]:
    conditions = [name for name in own if not _REPLICATE.fullmatch(name)]
    if conditions:
        rest = [name for name in own if name != conditions[0]]
        return conditions[0], " ".join(name for name in rest if _REPLICATE.fullmatch(name) or not is_alone)
    replicates = list(own)
    for name in reversed(common):
        if not _REPLICATE.fullmatch(name):
            return name, " ".join(replicates)
        replicates = replicates or [name]
    return "", " ".join(replicates)
