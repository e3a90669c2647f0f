"""What can become of a detected spot."""

ACCEPTED, SATURATED, NOT_CONVERGED, NO_MAXIMUM, OFF_CENTRE, IMPRECISE, TOO_NARROW, DUPLICATE, RIDGE = range(9)
MERGED, DIFFUSE = 9, 10

REASONS = {
    SATURATED: "saturated pixels",
    NOT_CONVERGED: "fit did not converge",
    NO_MAXIMUM: "Hessian not positive definite",
    OFF_CENTRE: "fit left its window or the frame",
    IMPRECISE: "position error above 2 pixels",
    TOO_NARROW: "narrower than the optics allow",
    DUPLICATE: "second fit of the same spot",
    RIDGE: "part of a bright ridge or edge",
    MERGED: "taken for part of a smeared or defocused neighbour",
    DIFFUSE: "faint and diffuse, as a molecule far out of focus",
}
