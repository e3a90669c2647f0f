"""One model of diffusion states that was fitted to the tracks of several recordings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from uspt_gui.core.hmm.fit import StatesFit
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.core.timing import Timing


@dataclass(frozen=True)
class Pool:
    fit: StatesFit
    timing: Timing
    settings: StatesSettings
    names: dict[str, str]
    """Of the recordings in it, by id."""
    occupancy: pd.DataFrame
    """`tracks`, `points`, `occupancy_1` …: a row for each of `names`."""
    left_out: dict[str, str]
    """Why a recording that has tracks is not in it, by id."""
    warnings: tuple[str, ...]

    @property
    def by_recording(self) -> pd.DataFrame:
        return pd.DataFrame({"recording": list(self.names.values())}).join(self.occupancy)

    def renamed(self, names: Mapping[str, str]) -> "Pool":
        present = {id: names.get(id, name) for id, name in self.names.items()}
        return self if present == self.names else replace(self, names=present)
