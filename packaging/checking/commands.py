"""Checks of the installed `uspt` command. Each returns what it found, or raises Failure."""

import csv
import os
import time
from functools import partial
from pathlib import Path

from building.stages import ROOT, side_by_side
from checking.machine import Machine, require
from checking.source import HMM, LOCALIZE, Source
from launcher.shipped_kernels import levels

REFERENCE_MOVIES = Path(os.environ.get("USPT_DATA", ROOT.parent / "shared" / "data")) / "movies"
OTHER_FORMATS = {"ixon.sif": "", "pmhc.SPE": "", "multi_axis.nd2": "--axis channel=0 --axis z=0"}
SAVED_CAMERA = "lab-camera"
ROUNDING_NM = 0.05
"""About a thousandth of a position error. The fit works in single precision."""
SLOWEST_RATIO = 1.5
"""Of the bundle's time to the source's. Kernels that have lost their vector instructions are far beyond."""

_EXPORTS = {"thunderstorm": "csv", "picasso": "hdf5", "trackmate": "xml", "spoton": "csv", "vbsptu": "mat"}


def first_result(machine: Machine) -> str:
    start_s = time.monotonic()
    found = machine.answer(f"{LOCALIZE} movie.tif -o locs.csv")["localizations"]
    middle_s = time.monotonic()
    machine.run("--version")
    return (
        f"{found} localizations {middle_s - start_s:.1f} s after the very first start; "
        f"uspt --version takes {time.monotonic() - middle_s:.1f} s"
    )


def same_localizations(machine: Machine, name: str = "locs.csv") -> str:
    found, expected = (_rows(machine.lab / file) for file in (name, "expected.csv"))
    frames = [[row["frame"] for row in rows] for rows in (found, expected)]
    require(expected and frames[0] == frames[1], f"{len(found)} spots, but {len(expected)} from the source.")
    columns = ("x_nm", "y_nm", "x_err_nm", "y_err_nm")
    pairs = zip(found, expected, strict=True)
    gaps_nm = [
        abs(float(ours[column]) - float(theirs[column])) for ours, theirs in pairs for column in columns
    ]
    require(all(gap <= ROUNDING_NM for gap in gaps_nm), f"They differ by up to {max(gaps_nm):.3g} nm.")
    return f"all {len(found)} positions and errors within {max(gaps_nm):.2g} nm of the source install's"


def plainest_kernels(machine: Machine) -> str:
    without_avx2 = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4"} if len(levels()) > 1 else {}
    require_only_plainest(machine.run(f"{LOCALIZE} movie.tif -o plain.csv", 0, **without_avx2).stdout)
    return f"{levels()[-1]}: {same_localizations(machine, 'plain.csv')}"


def require_only_plainest(cache_messages: str) -> None:
    loads = [row for row in cache_messages.splitlines() if "data loaded from" in row]
    require(loads and all(levels()[-1] in row for row in loads), f"Not just {levels()[-1]} kernels: {loads}")


def self_test(machine: Machine) -> str:
    machine.run("self-test")
    return "passed"


def demo(machine: Machine) -> str:
    start_s = time.monotonic()
    machine.answer("demo -o demo")
    took_s = time.monotonic() - start_s
    require(
        "<img" in (machine.lab / "demo/report.html").read_text(encoding="utf-8"), "The report has no plot."
    )
    return f"five steps, project and report in {took_s:.0f} s"


def movie_formats(machine: Machine, source: Source) -> str:
    movies = dict.fromkeys(sorted(file.name for file in machine.lab.glob("compressed-*.tif")), "")
    movies |= {name: options for name, options in OTHER_FORMATS.items() if (machine.lab / name).is_file()}

    def compare(line: str) -> None:
        found, expected = machine.answer(line), source.answer(line)
        require(found == expected, f"uspt {line} gives {found}, but from the source {expected}.")

    side_by_side(partial(compare, f"info {name} {options}") for name, options in movies.items())
    skipped = "" if REFERENCE_MOVIES.is_dir() else "; SKIPPED SIF, SPE and ND2: set USPT_DATA"
    return ", ".join(movies) + skipped


def other_commands(machine: Machine) -> str:
    """What the demo leaves out, since a module or a kernel may be missing for any of it."""
    lines = (
        f"calibrate demo/dark.tif --name {SAVED_CAMERA}",
        f"{LOCALIZE} compressed-lzw.tif --psf symmetric --estimator mle",
        f"{HMM} few.csv --engine variational",
        "plant demo/molecules.tif --camera demo/camera.h5 --positions 500",
        "render demo/locs.csv -o image.png",
        "diffusion demo/tracks.csv",
    )

    def there_and_back(name: str, suffix: str) -> None:
        rows = machine.answer(f"convert demo/tracks.csv --to {name} -o {name}.{suffix}")["rows"]
        back = machine.answer(f"convert {name}.{suffix} -o {name}-back.csv")["rows"]
        require(back == rows, f"{rows} rows went into the {name} file and {back} came back.")

    side_by_side(partial(machine.run, line) for line in lines)
    side_by_side(partial(there_and_back, *export) for export in _EXPORTS.items())
    message = machine.run("info expected.csv", exit_code=2).stderr
    require("expected.csv" in message and "Traceback" not in message, f"Bad input gave: {message}")
    return f"other estimators, and tables to and from {', '.join(_EXPORTS)}"


def speed(machine: Machine, source: Source) -> str:
    tasks = {
        "localize": [f"{LOCALIZE} {name} --threads 1" for name in ("compressed-lzw.tif", "long.tif")],
        "hmm": [f"{HMM} {name}" for name in ("few.csv", "many.csv")],
    }
    findings, ratios = [], []
    for name, (tiny, large) in tasks.items():
        # The tiny run measures the start, which is not the kernels' time.
        ours, theirs = (_best_s(place, large) - _best_s(place, tiny) for place in (machine, source))
        ratios.append(ours / theirs)
        findings.append(f"{name} {ours:.1f} s against the source's {theirs:.1f} s ({ratios[-1]:.2f} times)")
    require(max(ratios) <= SLOWEST_RATIO, f"Too slow: {'; '.join(findings)}.")
    return "; ".join(findings)


def _best_s(machine: Machine, line: str) -> float:
    """Processor time where the system tells it, since other work on the machine disturbs that less."""
    times_s = []
    for _ in range(2):
        before, start_s = os.times(), time.monotonic()
        machine.run(line, OPENBLAS_NUM_THREADS="1")
        after = os.times()
        used_s = after.children_user + after.children_system - before.children_user - before.children_system
        times_s.append(used_s or time.monotonic() - start_s)
    return min(times_s)


def _rows(table: Path) -> list[dict[str, str]]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
