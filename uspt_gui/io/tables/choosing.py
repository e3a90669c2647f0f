"""Settles which columns and unit a table has, from its format and the user's options, or asks."""

from dataclasses import replace
from pathlib import Path

from uspt_gui.core.units import nm_per
from uspt_gui.core.wording import listing
from uspt_gui.io.sourced import Sourced
from uspt_gui.io.tables.options import NO_COLUMN, Preview, TableChoiceNeeded, TableOptions
from uspt_gui.io.tables.raw import PIXELS, Convention

OPTION_OF_COLUMN = {
    "frame": "frame_column",
    "x_nm": "x_column",
    "y_nm": "y_column",
    "x_err_nm": "x_error_column",
    "y_err_nm": "y_error_column",
    "track": "track_column",
}
_NEEDED = {"frame": "the frame", "x_nm": "x", "y_nm": "y"}


def chosen_columns(
    path: Path, convention: Convention, options: TableOptions, preview: Preview
) -> dict[str, str]:
    """For each of our columns, the file's column: the one the user named, or else the recognised one."""
    columns = dict(convention.columns)
    names = ", ".join(preview.columns[:40])

    def question(text: str, flags: str) -> TableChoiceNeeded:
        return TableChoiceNeeded(text, flags, path, preview, known_options(convention, options))

    for ours, option in OPTION_OF_COLUMN.items():
        wish = getattr(options, option)
        if wish is None:
            continue
        if column := column_named(wish, preview.columns):
            columns[ours] = column
        elif wish.lower() in (NO_COLUMN, ""):
            columns.pop(ours, None)
        else:
            raise question(f"{path.name} has no column {wish!r}.", f"Its columns: {names}.")
    if absent := [ours for ours in _NEEDED if ours not in columns]:
        flags = ", ".join("--" + OPTION_OF_COLUMN[ours].replace("_", "-") for ours in absent)
        wanted = listing(_NEEDED[ours] for ours in absent)
        raise question(
            f"It is not clear which column of {path.name} holds {wanted}.",
            f"Its columns are {names}. Choose with {flags}.",
        )
    if len({columns[ours] for ours in _NEEDED}) < len(_NEEDED):
        raise question("The frame, x and y must be three different columns.", f"The columns: {names}.")
    return _with_both_errors(columns, options)


def column_named(wish: str, columns: tuple[str, ...]) -> str | None:
    """Letter case counts only where it tells two columns apart."""
    matches = [name for name in columns if name.lower() == wish.strip().lower()]
    return wish if wish in matches else next(iter(matches), None)


def _with_both_errors(columns: dict[str, str], options: TableOptions) -> dict[str, str]:
    if "x_err_nm" not in columns:
        return {ours: theirs for ours, theirs in columns.items() if ours != "y_err_nm"}
    if "y_err_nm" not in columns or (options.x_error_column and options.y_error_column is None):
        return columns | {"y_err_nm": columns["x_err_nm"]}
    return columns


def known_options(
    convention: Convention, options: TableOptions, pixel_size_nm: Sourced | None = None
) -> TableOptions:
    """`options`, with what the format makes evident filled in."""
    evident: dict[str, object] = {
        option: convention.columns.get(ours) for ours, option in OPTION_OF_COLUMN.items()
    }
    units = {1.0: "nm", 1000.0: "um", None: "auto"}
    evident |= {
        "unit": PIXELS if convention.unit == PIXELS else units.get(nm_per(convention.unit), "auto"),
        "origin": convention.origin,
        "frame_base": convention.frame_base,
    }
    if pixel_size_nm and 5 <= pixel_size_nm.value <= 100_000:
        evident["pixel_size_nm"] = pixel_size_nm.value
    left_open = {name: value for name, value in evident.items() if getattr(options, name) in (None, "auto")}
    return replace(options, **left_open)  # type: ignore[arg-type]
