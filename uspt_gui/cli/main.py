"""Picks the command, runs it, and turns bad input into a message and exit code 2."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from uspt_gui.cli.output import write_any_character
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.version import VERSION

COMMANDS = {
    "demo": "run a simulated example through all five steps",
    "info": "show a movie's size and metadata",
    "calibrate": "measure gain, read noise and offset from dark and lit movies, or from a sample",
    "validate": "check the error bars on a bead movie",
    "localize": "find molecules and give each position an error bar",
    "plant": "check detection and error bars on molecules added to your movie",
    "link": "link localizations into tracks",
    "diffusion": "estimate one diffusion constant from tracks",
    "hmm": "find diffusion states and refine positions",
    "render": "draw the super-resolution image of a table",
    "convert": "convert a table to another format",
    "simulate": "make a movie with known truth",
    "batch": "analyse a folder of movies with one settings file",
    "self-test": "check that this installation works",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    write_any_character()
    try:
        if arguments and arguments[0] in COMMANDS:
            return _run_command(arguments[0], arguments[1:])
        return _open_window(arguments)
    except InputError as error:
        print(f"uspt: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"uspt: {error}. Check the path, its drive and your access rights.", file=sys.stderr)
        return 2
    except MemoryError:
        print("uspt: out of memory. Close other programs, or split the data.", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, Cancelled):
        print("uspt: cancelled", file=sys.stderr)
        return 130


def _run_command(name: str, arguments: list[str]) -> int:
    # Only the chosen command is imported, so that the window and --help start fast.
    command = import_module(f"uspt_gui.cli.commands.{name.replace('-', '_')}")
    parser = argparse.ArgumentParser(prog=f"uspt {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    return int(command.run(parser.parse_args(arguments)) or 0)


def _open_window(arguments: list[str]) -> int:
    listing = "\n".join(f"  {name:<11}{purpose}" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="uspt",
        usage="uspt [FILE]\n       uspt COMMAND ...",
        description="With no command, uspt opens its window.",
        epilog=f"commands (each has its own --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a movie, table or project to open"
    )
    parser.add_argument("--version", action="version", version=f"uSPT {VERSION}")
    known, unknown = parser.parse_known_args(arguments)
    if known.file is not None and not known.file.exists():
        raise InputError(
            f"{known.file} is neither a file nor a command. The commands: {', '.join(COMMANDS)}."
        )
    if unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    from uspt_gui.gui.launch import open_window

    return open_window(known.file)
