"""Installs uSPT into a private environment beside this file, then starts or tests it.

python run.py            the window; on first use, with a worked example in it
python run.py test ...   the tests; further arguments go to pytest
python run.py check      the linter, the formatter's check and the type checker
python run.py ...        anything else goes to the `uspt` command
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (any Python may start this file)
        sys.exit(f"uSPT needs Python 3.11 or newer, and this is {sys.version.split()[0]}. See python.org.")
    for_developers = arguments[:1] in (["test"], ["check"])
    install("dev" if for_developers else "")
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    if arguments[:1] == ["check"]:
        tools = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return max([python("-m", *tool, folder=ROOT) for tool in tools])
    if arguments or is_current("example-shown", ""):
        return python("-m", "uspt_gui", *arguments)
    say("First use: running a simulated example. Next time, this command opens the window.")
    code = python("-m", "uspt_gui", "demo")
    if code == 0:
        remember("example-shown", "")
    return code


def install(extra: str) -> None:
    stamp, recipe = f"installed-{extra or 'plain'}", fingerprint([ROOT / "pyproject.toml", ROOT / "setup.py"])
    if PYTHON.exists() and (is_current(stamp, recipe) or is_current("installed-dev", recipe)):
        return
    say(f"Installing uSPT into {ENVIRONMENT}. This takes a minute or two, once.")
    if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)], stdout=sys.stderr):
        sys.exit("Python could not make an environment. On Debian or Ubuntu: sudo apt install python3-venv")
    target = f".[{extra}]" if extra else "."
    if subprocess.call([PYTHON, "-m", "pip", "install", "-q", "-e", target], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. It needs a network connection.")
    remember(stamp, recipe)


def test(arguments: "list[str]") -> int:
    # Compiled once here, the kernels are not compiled again by every test process.
    if python("-m", "uspt_gui.steps.warm_up", folder=ROOT):
        return 1
    return python(
        "-m", "pytest", *(arguments or ["-q", "-nauto", "--maxprocesses=4", "--dist=loadgroup"]), folder=ROOT
    )


def python(*arguments: str, folder: "Path | None" = None) -> int:
    return subprocess.call([PYTHON, *arguments], cwd=folder)


def fingerprint(paths: "list[Path]") -> str:
    return hashlib.sha256(b"".join([bytes(ROOT), *(path.read_bytes() for path in paths)])).hexdigest()


def is_current(stamp: str, value: str) -> bool:
    path = ENVIRONMENT / f"{stamp}.stamp"
    return path.exists() and path.read_text(encoding="ascii") == value


def remember(stamp: str, value: str) -> None:
    (ENVIRONMENT / f"{stamp}.stamp").write_text(value, encoding="ascii")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
