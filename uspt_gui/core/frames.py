"""What the core needs of a movie, without knowing about files."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uspt_gui.core.arrays import Counts, Ints


class Frames(Protocol):
    """A stack of camera frames that is read piece by piece, from any thread."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Frames, height, width."""

    def read(self, start: int, stop: int) -> Counts:
        """Frames `start` to `stop - 1` as a (frames, height, width) array. Do not write to it."""


@dataclass(frozen=True)
class ArrayFrames:
    """Frames that are already in memory."""

    counts: Counts

    @property
    def shape(self) -> tuple[int, int, int]:
        frames, height, width = self.counts.shape
        return frames, height, width

    def read(self, start: int, stop: int) -> Counts:
        return self.counts[start:stop]


@dataclass(frozen=True)
class ChosenFrames:
    """Some frames of a movie, as a movie of their own."""

    whole: Frames
    numbers: Ints

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.numbers), *self.whole.shape[1:]

    def read(self, start: int, stop: int) -> Counts:
        return np.concatenate([self.whole.read(each, each + 1) for each in self.numbers[start:stop].tolist()])
