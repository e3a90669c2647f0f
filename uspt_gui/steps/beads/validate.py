"""The Beads step: are the error bars true on this microscope?"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.camera.model import Camera
from uspt_gui.core.localization.settings import LocalizeSettings
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.validation import screening
from uspt_gui.core.validation.check import check_beads
from uspt_gui.core.validation.result import BeadCheck
from uspt_gui.core.validation.settings import BeadSettings
from uspt_gui.io.movies import MovieSource, open_movie
from uspt_gui.steps.camera.mismatches import camera_mismatches, file_warnings
from uspt_gui.steps.camera.placement import check_placement
from uspt_gui.steps.camera.saturation import saturation_count


@dataclass(frozen=True)
class Validation:
    """Errors are root mean squares along one axis, over all tested positions."""

    movie: MovieSource
    camera: Camera
    """Without its maps."""
    optics: Optics
    settings: BeadSettings
    localize_settings: LocalizeSettings
    check: BeadCheck
    warnings: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        return self.check.sentence

    @property
    def verdict(self) -> str:
        """One of "pass", "fail" and "inconclusive"."""
        return self.check.verdict

    @property
    def mode(self) -> str:
        """Either "modulated" or "steady"."""
        return self.check.mode

    @property
    def beads(self) -> int:
        """The number of accepted beads."""
        return int(self.check.beads.accepted.sum())

    @property
    def estimated_nm(self) -> float:
        return self.check.comparison.pooled.estimated_nm

    @property
    def actual_nm(self) -> float:
        return self.check.comparison.pooled.actual_nm

    @property
    def ratio(self) -> float:
        """Estimated over actual."""
        return self.check.comparison.pooled.ratio

    @property
    def ratio_interval(self) -> tuple[float, float]:
        return self.check.comparison.pooled.low, self.check.comparison.pooled.high

    @property
    def coverage95(self) -> float:
        return self.check.comparison.coverage95

    @property
    def crlb_nm(self) -> float:
        beads = self.check.beads
        total_nm2 = np.nansum(beads.positions * beads.crlb_nm**2)
        return float(np.sqrt(total_nm2 / beads.positions.sum())) if total_nm2 else np.nan

    @property
    def gain_from_beads(self) -> float:
        return self.check.gain.gain

    @property
    def width_nm(self) -> float:
        """The measured spot width, for `LocalizeSettings.focus_width_nm`."""
        return self.check.width_nm

    @property
    def dropped(self) -> dict[str, int]:
        return self.check.dropped

    @property
    def table(self) -> pd.DataFrame:
        """One row per bead, the rejected ones too."""
        beads, details = self.check.beads, self.check.details
        columns = {
            "bead": beads.numbers,
            "status": [screening.REASONS.get(status, "used") for status in beads.status.tolist()],
            "x_nm": beads.places_nm[:, 0],
            "y_nm": beads.places_nm[:, 1],
            "photons": beads.photons,
            "width_nm": beads.width_nm,
            "positions": beads.positions,
            "actual_nm": details.actual_nm,
            "estimated_nm": details.estimated_nm,
            "crlb_nm": beads.crlb_nm,
            "ratio": details.estimated_nm / np.where(details.actual_nm > 0, details.actual_nm, np.nan),
        }
        return pd.DataFrame(columns)


def validate(
    movie: str | Path | MovieSource,
    camera: Camera,
    optics: Optics,
    settings: BeadSettings | None = None,
    localize_settings: LocalizeSettings | None = None,
    *,
    progress: Progress = SILENT,
) -> Validation:
    """Compare the error bars that Localize gives immobile beads with the errors that it really makes."""
    settings, localize_settings = settings or BeadSettings(), localize_settings or LocalizeSettings()
    with open_movie(movie) as opened:
        metadata = opened.metadata
        camera = camera.cropped(*opened.shape[1:], metadata.origin_px)
        misplaced = check_placement(opened, camera)
        check = check_beads(
            opened,
            camera,
            optics,
            settings,
            localize_settings,
            saturation_count=saturation_count(opened),
            progress=progress,
        )
    warnings = (
        *setting_doubts(optics, localize_settings),
        *camera_mismatches(metadata, camera),
        *check.warnings,
        *misplaced,
        *file_warnings(metadata, camera),
    )
    fit = replace(localize_settings, first_frame=0, last_frame=None, region=None)
    return Validation(opened.source, camera.with_mean_offset(), optics, settings, fit, check, warnings)
