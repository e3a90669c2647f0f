"""Frame time, exposure and the motion blur that follows from them."""

from dataclasses import dataclass

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_exposure, doubt_frame_time, exposure_in_ms
from uspt_gui.core.settings import REQUIRED, Settings, setting


@dataclass(frozen=True)
class Timing(Settings):
    """Constant illumination for `exposure_s` at the start of each frame (Lindén et al. 2017, S2.2)."""

    frame_time_s: float = setting(
        REQUIRED,
        "Frame time",
        "Time from the start of one frame to the start of the next.",
        unit="s",
        flag="--frame-time",
        above=0,
        at_most=86_400,
        doubt=doubt_frame_time,
        doubt_with=("exposure_s",),
    )
    exposure_s: float | None = setting(
        None,
        "Exposure",
        "Time for which a molecule is lit and recorded per frame. With a strobed laser, the flash length.",
        unit="s",
        flag="--exposure",
        at_least=0,
        when_none="whole frame",
        doubt=doubt_exposure,
        doubt_with=("frame_time_s",),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # Metadata often rounds the two differently.
        if self.exposure_s is not None and self.exposure_s > self.frame_time_s * (1 + 1e-6):
            meant = exposure_in_ms(self.exposure_s, self.frame_time_s)
            raise InputError(
                f"The exposure ({self.exposure_s:g} s) is longer than the frame time "
                f"({self.frame_time_s:g} s). Check that both are in seconds. {meant}".strip()
            )

    @property
    def exposure_used_s(self) -> float:
        """The exposure as a number, also when it is the whole frame."""
        return self.frame_time_s if self.exposure_s is None else min(self.exposure_s, self.frame_time_s)

    @property
    def summary(self) -> str:
        whole = " (the whole frame)" if self.exposed_fraction == 1 else ""
        return f"Frame time {self.frame_time_s:g} s, exposure {self.exposure_used_s:g} s{whole}."

    @property
    def exposed_fraction(self) -> float:
        return 1.0 if self.exposure_s is None else min(self.exposure_s / self.frame_time_s, 1.0)

    @property
    def tau(self) -> float:
        """Mean time of the exposure, in frames."""
        return self.exposed_fraction / 2

    @property
    def blur_r(self) -> float:
        """Berglund's blur coefficient R."""
        return self.exposed_fraction / 6

    @property
    def beta(self) -> float:
        """Variance of the exposure-averaged Brownian bridge, in units of the step variance."""
        return self.tau * (1 - self.tau) - self.blur_r

    def step_variance_nm2(self, d_um2_s: float) -> float:
        """The paper's λ = 2 D Δt: variance of one frame's true step along one axis."""
        return 2e6 * d_um2_s * self.frame_time_s
