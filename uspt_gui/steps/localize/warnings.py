"""Signs that the error bars of a localization run should not be taken on trust."""

from collections.abc import Iterator

import numpy as np

from uspt_gui.core.localization.geometry import geometry_of
from uspt_gui.core.localization.outcomes import DIFFUSE, MERGED, REASONS
from uspt_gui.core.localization.result import Localizations
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics

_ENOUGH_SPOTS = 20
_USUAL_DIFFUSE_SHARE = 0.4
"""Any cell that is deeper than the focus has some."""
_VERY_CROWDED = 0.3
_BRIGHT_PHOTONS = 600


def optics_warnings(optics: Optics, settings: LocalizeSettings) -> Iterator[str]:
    geometry = geometry_of(optics, settings)
    if geometry.width_px != geometry.asked_width_px:
        yield (
            f"These optics give a spot width of {geometry.asked_width_px:.2g} pixels, so "
            f"{geometry.width_px:g} was used instead. Check the wavelength, the NA, and that the pixel size "
            "is the one in the sample."
        )
    if settings.estimator == "mle":
        yield "Without priors (MLE) the error bars of dim spots are too small. MAP is the better choice."


def loss_warnings(found: Localizations) -> Iterator[str]:
    """About the spots that gave no row. Unlike the others, later steps do not repeat these."""
    kept, lost = len(found.spots.frame), found.rejects.counts()
    if not kept and not lost:
        yield "No spot stands out from the noise. Check the camera and optics, or allow more false spots."
    lost.pop(REASONS[MERGED], None)  # its molecule has a row
    if lost.get(REASONS[DIFFUSE], 0) < _USUAL_DIFFUSE_SHARE * kept:
        lost.pop(REASONS[DIFFUSE], None)
    share = sum(lost.values()) / max(kept + sum(lost.values()), 1)
    if share > 0.1:
        reason, count = max(lost.items(), key=lambda item: item[1])
        yield f"{share:.0%} of the detected spots were left out; {count:,} for: {reason}."


def spot_warnings(found: Localizations, optics: Optics, settings: LocalizeSettings) -> Iterator[str]:
    spots, kept = found.spots, len(found.spots.frame)
    on_structure = spots.on_structure.mean() if kept >= _ENOUGH_SPOTS else 0
    if found.has_filaments and on_structure <= 0.1:
        yield (
            "The movie shows filaments. They were taken for background, and spots on them are flagged "
            "(column on_structure). Check in the overlay that it is a movie of single molecules."
        )
    if kept < _ENOUGH_SPOTS:
        return
    if on_structure > 0.1:
        yield (
            f"{on_structure:.0%} of the spots lie on filaments or another bright structure (column "
            "on_structure), and may be parts of it and no single molecules. Check the overlay, and leave "
            "out the flagged points in Tracks."
        )
    crowded = spots.close_neighbour.mean()
    if settings.resolves_neighbours and crowded > _VERY_CROWDED:
        yield (
            f"{crowded:.0%} of the spots have a close neighbour or are smeared into a streak (column "
            "close_neighbour). The closest pairs give only one row, and links may be wrong. Image fewer "
            "molecules at a time, or shorten the exposure."
        )
    elif not settings.resolves_neighbours and crowded > 0.1:
        yield (
            f"{crowded:.0%} of the spots have a close neighbour or are smeared into a streak (column "
            "close_neighbour), and their error bars can be too small. Image fewer molecules at a time, or "
            "shorten the exposure."
        )
    sample = slice(None, None, kept // 100_000 + 1)
    if settings.psf == "symmetric" and np.median(spots.photons[sample]) > _BRIGHT_PHOTONS:
        yield "If these bright spots move, their errors are too small. Use the elliptical spot shape."
    focus_nm = settings.focus_width_nm or optics.focus_width_nm
    width_nm = float(np.median(spots.width_nm[sample]))
    if not 0.8 < width_nm / focus_nm < 2.3:
        yield (
            f"The median spot width is {width_nm:.0f} nm, but a spot in focus should have {focus_nm:.0f} nm. "
            "Check the focus and the optics, or set the spot width in focus."
        )
