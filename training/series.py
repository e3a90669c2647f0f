"""The kinds of experiment to learn from. Ranges are drawn evenly in the logarithm."""

from typing import NamedTuple


class Series(NamedTuple):
    seed: int
    microscopes: int
    stride: tuple[float, float]
    """√(2 D exposure) of the fast molecules, in spot widths."""
    still_share: float
    """Of the movies, as are the next two."""
    lone_share: float
    """With one molecule in the middle of a small frame."""
    dark_share: float
    """With a background of a few photons at most."""
    photons: tuple[float, float] | None = None
    reach_nm: tuple[float, float] | None = None
    """For these two, None is the whole range."""
    em_gain: bool = True


ANY = Series(2017, 880, stride=(0.35, 3.3), still_share=0.25, lone_share=0.45, dark_share=0.6)
IN_CELLS = Series(2018, 280, (0.9, 4.0), 0, 0, 0.6, photons=(100, 900), reach_nm=(350, 2500))
"""The commonest use, and the hardest: dim, fast molecules at all depths."""
BRIGHT = Series(2019, 200, (0.4, 2.5), 0.1, 0.8, 0.3, photons=(800, 11_000), reach_nm=(130, 620))
"""Where motion, not noise, sets the error. Such spots cost many photons, so the others have few of them."""
NO_EM_GAIN = ANY._replace(seed=2020, microscopes=80, em_gain=False)
SERIES = ANY, IN_CELLS, BRIGHT, NO_EM_GAIN
