"""Settings of the single-state diffusion estimators."""

from dataclasses import dataclass

from uspt_gui.core.plausibility import doubt_error
from uspt_gui.core.settings import Settings, setting


@dataclass(frozen=True)
class DiffusionSettings(Settings):
    error_nm: float | None = setting(
        None,
        "Position error",
        "One error for all points, in place of the table's. A table with no errors otherwise gets a "
        "fitted common error.",
        unit="nm",
        flag="--error",
        at_least=0.001,
        at_most=1e6,
        doubt=doubt_error,
    )
