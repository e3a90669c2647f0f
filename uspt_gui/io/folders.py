"""Where the installed files and the user's own files are."""

import os
from pathlib import Path

from platformdirs import user_data_path

from uspt_gui.core.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_folder(name: str) -> Path:
    """The `resources` or `docs` folder: inside the package once installed, beside it in a checkout."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def user_folder(name: str) -> Path:
    """A per-user folder such as `cameras` or `logs`, not yet created. USPT_HOME moves them all."""
    return Path(os.environ.get("USPT_HOME") or user_data_path("uSPT", appauthor=False)) / name


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create the folder {folder}: {error.strerror}. Choose a place that you may write to."
        ) from error
