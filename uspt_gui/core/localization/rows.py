"""Records of arrays that have one row for each spot."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uspt_gui.core.arrays import Bools, Ints


@dataclass(frozen=True)
class Rows:
    """Each field is an array, or `Rows` again."""

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(*(field[rows] for field in vars(self).values()))

    def __setitem__(self, rows: Ints | Bools, other: Self) -> None:
        for name, field in vars(self).items():
            field[rows] = getattr(other, name)

    def joined(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(a.joined(b) if isinstance(a, Rows) else np.concatenate([a, b]) for a, b in pairs))
