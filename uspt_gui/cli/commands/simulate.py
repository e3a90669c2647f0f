"""`uspt simulate dark|beads|molecules`."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from uspt_gui.cli.options import add_settings, given_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import Settings, declared_settings
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_OPTICS,
    EXAMPLE_TIMING,
    BeadSceneSettings,
    DarkSceneSettings,
    MoleculeSceneSettings,
)
from uspt_gui.core.timing import Timing

_KINDS: dict[str, tuple[Any, str]] = {
    "dark": (DarkSceneSettings, "a movie with the shutter closed"),
    "beads": (BeadSceneSettings, "drifting beads in modulated or steady light"),
    "molecules": (MoleculeSceneSettings, "molecules that switch between diffusion states"),
}
_MICROSCOPE = {"camera": EXAMPLE_CAMERA, "optics": EXAMPLE_OPTICS, "timing": EXAMPLE_TIMING}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True)
    for name, (settings_class, purpose) in _KINDS.items():
        kind = kinds.add_parser(name, help=purpose, description=f"Simulate {purpose}.", allow_abbrev=False)
        kind.add_argument(
            "-o", "--output", type=Path, required=True, metavar="MOVIE.tif", help="the truth goes beside it"
        )
        kind.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print JSON")
        add_settings(kind, settings_class, "scene")
        for title, example in _MICROSCOPE.items():
            add_settings(kind, type(example), f"{title} (here by default: {_listed(example)})")


def run(arguments: argparse.Namespace) -> None:
    from uspt_gui.steps.simulate import simulate

    settings = settings_from(arguments, _KINDS[arguments.kind][0])
    camera = replace(EXAMPLE_CAMERA, **given_settings(arguments, Camera))
    optics = replace(EXAMPLE_OPTICS, **given_settings(arguments, Optics))
    timing = replace(EXAMPLE_TIMING, **given_settings(arguments, Timing))
    made = simulate(arguments.output, settings, camera, optics, timing, progress=terminal_progress())
    values = {"movie": str(made.movie_path), "truth": str(made.truth_path), **asdict(settings)}
    print_result(arguments.json, made.summary, values, made.warnings)


def _listed(settings: Settings) -> str:
    values = ((each.about.label, getattr(settings, each.name)) for each in declared_settings(type(settings)))
    return ", ".join(f"{label} {value:g}" for label, value in values if value is not None)
