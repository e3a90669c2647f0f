"""`uspt self-test`: whether this installation computes and draws."""

import argparse
import sys

from uspt_gui.cli.output import print_result, terminal_progress
from uspt_gui.gui.system import DEBIAN_PACKAGES
from uspt_gui.steps.self_test import self_test
from uspt_gui.version import VERSION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(arguments: argparse.Namespace) -> int:
    try:
        checks = [*self_test(progress=terminal_progress()), _check_window()]
    except RuntimeError as error:
        print(f"uspt: the self-test failed. {error}", file=sys.stderr)
        return 1
    text = "\n".join([*checks, f"uSPT {VERSION} works."])
    print_result(arguments.json, text, {"ok": True, "version": VERSION, "checks": checks})
    return 0


def _check_window() -> str:
    try:
        from uspt_gui.gui.self_test import check_window
    except ImportError as error:
        fix = (
            f" On Debian or Ubuntu, run: sudo apt install {DEBIAN_PACKAGES}"
            if sys.platform == "linux"
            else ""
        )
        raise RuntimeError(f"The window's libraries do not load ({error}).{fix}") from error
    return check_window()
