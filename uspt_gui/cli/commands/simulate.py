"""`uspt simulate KIND`."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from uspt_gui.cli.options import add_settings, given_settings, settings_from
from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.core.camera.model import Camera
from uspt_gui.core.optics import Optics
from uspt_gui.core.settings import Settings, declared_settings
from uspt_gui.core.simulation.cell_settings import (
    BacteriaSceneSettings,
    ContinuousSceneSettings,
    CrowdedSceneSettings,
    StrobedSceneSettings,
)
from uspt_gui.core.simulation.settings import (
    EXAMPLE_CAMERA,
    EXAMPLE_CAMERAS,
    BeadSceneSettings,
    DarkSceneSettings,
    MoleculeSceneSettings,
)
from uspt_gui.core.timing import Timing

_KINDS: dict[str, tuple[Any, str]] = {
    "dark": (DarkSceneSettings, "a movie with the shutter closed"),
    "beads": (BeadSceneSettings, "drifting beads in modulated or steady light"),
    "molecules": (MoleculeSceneSettings, "molecules that switch between diffusion states"),
    "strobed": (StrobedSceneSettings, "a deep nucleus, lit by a short flash in each frame"),
    "continuous": (ContinuousSceneSettings, "a deep nucleus, lit throughout each frame"),
    "bacteria": (BacteriaSceneSettings, "glowing rod-shaped cells with one lit molecule at a time"),
    "crowded": (CrowdedSceneSettings, "still molecules whose spots overlap"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="scene", metavar="KIND", required=True)
    for name, (settings_class, purpose) in _KINDS.items():
        kind = kinds.add_parser(name, help=purpose, description=f"Simulate {purpose}.", allow_abbrev=False)
        kind.add_argument(
            "-o", "--output", type=Path, required=True, metavar="MOVIE.tif", help="the truth goes beside it"
        )
        kind.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print JSON")
        add_settings(kind, settings_class, "scene")
        microscope = {
            "camera": EXAMPLE_CAMERA,
            "optics": settings_class.optics,
            "timing": settings_class.timing,
        }
        for title, example in microscope.items():
            add_settings(kind, type(example), f"{title} (here by default: {_listed(example)})")


def run(arguments: argparse.Namespace) -> None:
    from uspt_gui.steps.simulate import simulate

    settings = settings_from(arguments, _KINDS[arguments.scene][0])
    typed = given_settings(arguments, Camera)
    camera = replace(EXAMPLE_CAMERAS[typed.get("kind", "emccd")], **typed)
    optics = replace(settings.optics, **given_settings(arguments, Optics))
    timing = replace(settings.timing, **given_settings(arguments, Timing))
    made = simulate(arguments.output, settings, camera, optics, timing, progress=terminal_progress())
    values = {"movie": str(made.movie_path), "truth": str(made.truth_path), **asdict(settings)}
    if made.mask_path:
        values["mask"] = str(made.mask_path)
    print_result(arguments.json, made.summary, values, made.warnings)


def _listed(settings: Settings) -> str:
    values = ((each.about.label, getattr(settings, each.name)) for each in declared_settings(type(settings)))
    return ", ".join(f"{label} {value:g}" for label, value in values if isinstance(value, float) and value)
