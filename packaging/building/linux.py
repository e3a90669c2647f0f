"""The Linux bundle, and the .deb that puts it in /opt/uspt."""

import platform
import shutil
from pathlib import Path

from building.bundle import build_bundle
from building.pythons import Python
from building.stages import (
    ASSETS,
    DIST,
    ROOT,
    VERSION,
    WORK,
    digest,
    emptied,
    files_in,
    install_debian_packages,
    remove,
    run,
    size_bytes,
    stage,
)

ARCHITECTURE = {"x86_64": "amd64", "aarch64": "arm64"}.get(platform.machine(), platform.machine())
BUNDLE = DIST / "uSPT"
INSTALLER = DIST / f"uspt_{VERSION}_{ARCHITECTURE}.deb"

_QT_LIBRARIES = (
    "libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libx11-xcb1 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-shape0 libxcb-sync1 libxcb-xfixes0 libxkbcommon-x11-0"
)
_DESKTOP_FILES = {
    "applications/uspt.desktop": ASSETS / "uspt.desktop",
    "mime/packages/uspt.xml": ASSETS / "uspt-mime.xml",
    "icons/hicolor/256x256/apps/uspt.png": ROOT / "resources" / "icon.png",
    "icons/hicolor/scalable/apps/uspt.svg": ROOT / "resources" / "icon.svg",
    "doc/uspt/copyright": ROOT / "LICENSE",
}
_CONTROL = """\
Package: uspt
Version: {version}
Architecture: {architecture}
Maintainer: The uSPT authors
Installed-Size: {size_kb}
Depends: {depends}
Recommends: shared-mime-info, xdg-utils
Section: science
Priority: optional
Description: single-molecule localization and tracking
 Calibrates the camera, gives each position an error bar that can be
 checked on beads, and finds diffusion states. Includes the uspt command.
"""


def install_tools() -> None:
    install_debian_packages(f"python3-venv libpython3-dev binutils dpkg-dev {_QT_LIBRARIES}")


def build(native: Python) -> None:
    build_bundle("linux", native, BUNDLE)
    inputs = digest([*files_in(BUNDLE), *_DESKTOP_FILES.values(), Path(__file__).resolve()])
    stage("linux installer", INSTALLER, inputs, lambda: pack(BUNDLE, VERSION, INSTALLER, "-Zzstd", "-z12"))


def pack(bundle: Path, version: str, output: Path, *options: str) -> None:
    tree = emptied(WORK / "linux" / "debian" / "uspt")
    shutil.copytree(bundle, tree / "opt/uspt", symlinks=True)
    for name, source in _DESKTOP_FILES.items():
        shutil.copyfile(source, _placed(tree / "usr/share" / name))
    _placed(tree / "usr/bin/uspt").symlink_to("/opt/uspt/uspt")
    notices = "/opt/uspt/uspt-runtime/uspt_gui/resources/third-party-licences.txt"
    (tree / "usr/share/doc/uspt" / Path(notices).name).symlink_to(notices)
    control_file = _placed(tree / "DEBIAN/control")
    control = _CONTROL.format(
        version=version, architecture=ARCHITECTURE, size_kb=size_bytes(tree) // 1024, depends=_depends(tree)
    )
    control_file.write_text(control, encoding="utf-8")
    run(["chmod", "-R", "u=rwX,go=rX", tree])  # whatever the builder's umask
    run(["dpkg-deb", "--root-owner-group", *options, "--build", tree, output])
    remove(tree)


def _placed(file: Path) -> Path:
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def _depends(tree: Path) -> str:
    """The packages, with versions, whose libraries the bundle links to."""
    bundle = tree / "opt/uspt"
    libraries = [file for file in bundle.rglob("*.so*") if not file.is_symlink()]
    (tree.parent / "control").write_text(
        "Source: uspt\n\nPackage: uspt\nArchitecture: any\n", encoding="utf-8"
    )
    command = ["dpkg-shlibdeps", "-O", "--warnings=0", f"-l{bundle / 'uspt-runtime'}", bundle / "uspt"]
    return run([*command, *libraries], folder=tree.parents[1]).stdout.strip().removeprefix("shlibs:Depends=")
