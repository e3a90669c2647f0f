"""Compiles every kernel, or loads it from the cache, so that the first real job need not wait."""

from importlib import import_module

from uspt_gui.core.progress import SILENT, Progress

PACKAGES = (
    "core.camera.dark",
    "core.localization",
    "io.tables",
    "core.tracking",
    "core.drift",
    "core.diffusion",
    "core.hmm",
    "core.rendering",
)
"""Each has a module `warm_up`. They are in the order in which a user comes to need them."""


def warm_up_all(progress: Progress = SILENT) -> None:
    for done, package in enumerate(PACKAGES):
        progress.report(done / len(PACKAGES))
        import_module(f"uspt_gui.{package}.warm_up").warm_up()


if __name__ == "__main__":
    warm_up_all()
