"""What the user chooses when looking for diffusion states."""

from dataclasses import dataclass

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_error
from uspt_gui.core.settings import Settings, setting

MOST_STATES = 6


@dataclass(frozen=True)
class StatesSettings(Settings):
    states: int | None = setting(
        None,
        "States",
        f"Number of diffusion states, 1 to {MOST_STATES}. With auto, states are added for as long as the "
        "Bayesian information criterion (BIC) improves.",
        at_least=1,
        at_most=MOST_STATES,
    )
    errors: str = setting(
        "given",
        "Position errors",
        "Use each point's error as given, multiply all errors by one fitted factor (for errors from "
        "another program), or fit one error for all points. Tracks without errors get a fitted one.",
        choices={"given": "As given", "scaled": "Fit a scale", "fitted": "Fit one error"},
    )
    error_nm: float | None = setting(
        None,
        "Typed error",
        "One position error for all points, in place of those in the table.",
        unit="nm",
        flag="--error",
        at_least=0.001,
        at_most=100_000,
        when_none="none",
        doubt=doubt_error,
    )
    engine: str = setting(
        "kalman",
        "Engine",
        "The switching Kalman filter, or the variational EM of Lindén et al., which overestimates a slow "
        "state's D when the errors rival the steps.",
        choices={"kalman": "Switching Kalman", "variational": "Variational EM"},
        advanced=True,
    )
    model: str = setting(
        "full",
        "Model",
        "The full model has motion blur and position errors. The two simpler ones are for comparison with "
        "other programs; their D is corrected afterwards.",
        choices={"full": "Blur and errors", "no-blur": "No blur", "no-error": "No blur, no errors"},
        advanced=True,
    )
    restarts: int = setting(
        5,
        "Restarts",
        "Number of starting guesses. The best fit is kept.",
        at_least=1,
        at_most=1000,
        advanced=True,
    )
    seed: int = setting(
        0,
        "Seed",
        "Seed of the starting guesses. The same seed gives the same result.",
        at_least=0,
        advanced=True,
    )
    max_iterations: int = setting(
        2000,
        "Most iterations",
        "A fit that needs more is reported as not converged.",
        at_least=1,
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.error_nm is not None and self.errors != "given":
            raise InputError(
                "The position error cannot be both typed and fitted. Clear the typed error, or use the "
                "errors as given."
            )


@dataclass(frozen=True)
class PoolSettings(Settings):
    fit_to: str = setting(
        "each",
        "Fit to",
        "One model for the tracks of all recordings, with each one's occupancy under it, or one for each.",
        choices={"all": "All recordings, pooled", "each": "Each recording"},
    )
