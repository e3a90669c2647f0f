"""The one-folder bundle, for every system. Run through build.py, which compiles the kernels first."""

import argparse
import os
import sys
from pathlib import Path

PACKAGING = Path(SPECPATH)
ROOT, WORK = PACKAGING.parent, Path(workpath)
sys.path[:0] = [str(PACKAGING), str(ROOT)]

from freezing import identity, licences, trimming

parser = argparse.ArgumentParser()
parser.add_argument("--kernels", required=True)
parser.add_argument("--stamp", required=True)
options = parser.parse_args()

(WORK / "uspt_build.py").write_text(f"KERNEL_STAMP = {options.stamp!r}\n", encoding="utf-8")
# Commands, panels and readers are imported by name, which the analysis cannot follow.
own_modules = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for file in sorted((ROOT / "uspt_gui").rglob("[!_]*.py"))
]

analysis = Analysis(
    [str(PACKAGING / "launcher" / "start.py")],
    pathex=[str(ROOT), str(WORK)],
    hiddenimports=own_modules + trimming.CODEC_MODULES,
    excludes=trimming.UNUSED_MODULES,
    hooksconfig={"matplotlib": {"backends": ["Agg", "svg"]}},
)
binaries, datas = trimming.trim(analysis.binaries, analysis.datas)
scripts = [script for script in analysis.scripts if script[0] != "pyi_rth_mplconfig"]  # see start.py

notices = WORK / "third-party-licences.txt"
notices.write_text(licences.licence_text([*analysis.pure, *scripts, *binaries, *datas]), encoding="utf-8")
network = "uspt_gui/core/localization/blur/network.npz"
datas += [
    (network, str(ROOT / network), "DATA"),
    (f"uspt_gui/resources/{notices.name}", str(notices), "DATA"),
    ("uspt_gui/LICENSE", str(ROOT / "LICENSE"), "DATA"),
]
for name, folder in (("resources", ROOT / "resources"), ("docs", ROOT / "docs"), ("kernels", options.kernels)):
    datas += Tree(str(folder), f"uspt_gui/{name}", excludes=["__pycache__"])

picture = ROOT / "resources" / "icon.png"
on_windows = sys.platform == "win32"
modules = PYZ(analysis.pure)


def program(name, description, console):
    return EXE(
        modules,
        scripts,
        name=name,
        console=console,
        exclude_binaries=True,
        # The Windows installer deletes this folder whole, so no other program may share its name.
        contents_directory="uspt-runtime",
        icon=str(identity.write_windows_icon(picture, WORK / "uspt.ico")) if on_windows else None,
        version=identity.windows_version(name, description) if on_windows else None,
        argv_emulation=not console,  # macOS hands over a double-clicked project as an event
        codesign_identity=os.environ.get("USPT_MACOS_IDENTITY") or None,
        entitlements_file=str(PACKAGING / "assets" / "entitlements.plist"),
    )


folder = COLLECT(
    program("uspt-window", "uSPT", console=False),
    program("uspt", "uSPT command line", console=True),
    binaries,
    datas,
    name="uSPT",
)
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="uSPT.app",
        icon=str(picture),
        bundle_identifier="org.uspt.uSPT",
        version=identity.VERSION,
        info_plist=identity.macos_properties(),
    )
