"""The super-resolution image of a table."""

from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from uspt_gui.core.arrays import Floats
from uspt_gui.core.drift.model import Drift
from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.rendering.gaussians import DensityImage, draw_points
from uspt_gui.core.rendering.settings import RenderSettings
from uspt_gui.core.settings import setting_doubts
from uspt_gui.core.tracking.packed import NO_ERROR, is_finite
from uspt_gui.core.wording import count_of
from uspt_gui.io.density_images import write_density_image
from uspt_gui.io.tables.caveats import LINKS, MOTION, once, repeated
from uspt_gui.steps.doubts import explained_by, point_doubts
from uspt_gui.steps.packing import errors_nm, keep_rows, numbers, placed_points, positions_nm
from uspt_gui.steps.tracks.drift import correct_drift, without_beads

_REFINED = {f"{axis}_refined{part}_nm": f"{axis}{part}_nm" for axis in "xy" for part in ("", "_err")}


@dataclass(frozen=True)
class Rendering:
    image: DensityImage
    points: int
    median_error_nm: float
    """Of the points as drawn, so with the error of any drift correction."""
    drift: Drift | None
    settings: RenderSettings
    dropped: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def summary(self) -> str:
        height, width = self.image.values.shape
        return (
            f"{count_of(self.points, f'{self.settings.positions} position')} with a median error of "
            f"{self.median_error_nm:.1f} nm, on {width}×{height} pixels of {self.image.pixel_nm:g} nm."
        )

    def save(self, path: str | Path) -> None:
        """A .tif holds points per pixel as 32-bit floats, with its scale. A .png has a scale bar."""
        provenance = {"settings": asdict(self.settings), "drift": self.drift and self.drift.summary}
        write_density_image(self.image, Path(path), self.settings.saturated_percent, provenance)


def render(
    table: pd.DataFrame,
    settings: RenderSettings | None = None,
    *,
    drift: Drift | None = None,
    progress: Progress = SILENT,
) -> Rendering:
    """Draw each point as a Gaussian as wide as its error, with that of any drift correction added."""
    settings = settings or RenderSettings()
    table, dropped = placed_points(table)
    if drift is not None:
        table = without_beads(correct_drift(table, drift), drift, dropped)
    if settings.positions == "refined":
        table, lost = placed_points(_refined(table))
        dropped |= lost
    doubts = setting_doubts(settings) + point_doubts(table)
    if settings.error_nm is not None:
        table = table.assign(x_err_nm=settings.error_nm, y_err_nm=settings.error_nm)
    error_nm = _errors(table)
    table = keep_rows(table, is_finite(error_nm) & (np.minimum(*error_nm.T) > 0), NO_ERROR, dropped)
    if settings.max_error_nm is not None:
        reason = f"points with an error above {settings.max_error_nm:g} nm"
        table = keep_rows(table, np.maximum(*_errors(table).T) <= settings.max_error_nm, reason, dropped)
    if table.empty:
        reasons = "; ".join(f"{count} {reason}" for reason, count in dropped.items())
        with explained_by(doubts):
            raise InputError(
                f"No point is left to draw ({reasons}). Raise the largest error, or type an error."
            )
    error_nm = _errors(table)
    if "drift_err_nm" in table:
        error_nm = np.hypot(error_nm, np.nan_to_num(numbers(table, "drift_err_nm"))[:, None])
    image = draw_points(
        positions_nm(table), error_nm, settings.image_pixel_nm, progress.part(0, 1, "Drawing")
    )
    unrelated = () if settings.positions == "refined" else (LINKS, MOTION)
    warnings = once((*doubts, *(drift.warnings if drift else ()), *repeated(table, skip=unrelated)))
    return Rendering(image, len(table), float(np.median(error_nm)), drift, settings, dropped, warnings)


def _refined(table: pd.DataFrame) -> pd.DataFrame:
    if any(name not in table for name in _REFINED):
        raise InputError("There are no refined positions. Find the states first, in the States step.")
    return table.assign(**{plain: table[refined] for refined, plain in _REFINED.items()})


def _errors(table: pd.DataFrame) -> Floats:
    error_nm = errors_nm(table)
    if error_nm is None:
        raise InputError("The table has no position errors to draw its points with. Type one (--error).")
    return error_nm
