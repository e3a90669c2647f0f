"""Recognises a text table's format and columns from its header."""

import re
from collections.abc import Container, Mapping, Sequence

from uspt_gui.core.localization.flags import FLAGS
from uspt_gui.core.units import nm_per, seconds_per
from uspt_gui.io.tables.raw import PIXELS, Convention

TIME = "<time>"
Z = "<z>"
MERGED = "<merged>"
"""Columns that are looked at but not kept. The brackets keep them apart from any column of ours."""
THUNDERSTORM = "ThunderSTORM CSV"
TEXT_TABLE = "text table"

# Names as `split_name` reduces them, in order of preference.
_SYNONYMS = {
    "frame": ("frame", "frames", "framenumber", "frameindex", "frameno", "frameix"),
    "x_nm": ("x", "positionx", "posx", "xposition", "xpos"),
    "y_nm": ("y", "positiony", "posy", "yposition", "ypos"),
    "x_err_nm": ("xerr", "xerror", "errorx", "errx", "uncertaintyx", "xprecision", "lpx", "epx"),
    "y_err_nm": ("yerr", "yerror", "errory", "erry", "uncertaintyy", "yprecision", "lpy", "epy"),
    "track": ("track", "trackid", "trajectory", "trajectoryid", "particle", "traj", "trackindex"),
    "photons": ("photons",),
    "movie": ("movie",),
    TIME: ("t", "time", "positiont"),
    Z: ("z", "positionz"),
}
_COMMON_ERROR = (
    "uncertaintyxy",
    "uncertainty",
    "ep",
    *(
        f"{lateral}locali{letter}ation{noun}"
        for lateral in ("lateral", "")
        for letter in "zs"
        for noun in ("accuracy", "precision", "uncertainty", "error")
    ),
)
_MERGED = ("detections", "ndetections", "numberofdetections", "nmerged", "merged", "mergedframes")
_MERGED_IF_UNLINKED = ("numberframes", "numberofframes", "nframes", "numframes", "len")
"""In a table of tracks, these give a track's length."""
_CORRECTED = "(?:drift)?corr(?:ected)?|driftcor|dc|undrift(?:ed)?|dedrifted|nodrift|driftfree"
_OWN_COLUMN = re.compile(r"[a-z][a-z0-9_]*")
_BRACKETED_UNIT = re.compile(r"(.+?)\s*[\[(]([^\])]*)[\])]")
_TRAILING_UNIT = re.compile(r"(.+?)\s*[_/ ]\s*([^_/ ]+)")


def length_unit(text: str) -> str | None:
    """`text` if it names a length, `PIXELS` if it names pixels."""
    if text.strip().lower() in ("px", "pix", "pixel", "pixels"):
        return PIXELS
    return text if nm_per(text) else None


def split_name(name: str) -> tuple[str, str]:
    """A column's name without case and punctuation, and its unit: "X_err (nm)" gives ("xerr", "nm")."""
    stem, unit = name.strip(), ""
    trailing = _TRAILING_UNIT.fullmatch(stem)
    if bracketed := _BRACKETED_UNIT.fullmatch(stem):
        stem, unit = bracketed.groups()
    elif trailing and (length_unit(trailing[2]) or seconds_per(trailing[2]) or trailing[2].lower() == "inch"):
        stem, unit = trailing.groups()
    return re.sub(r"[\W_]", "", stem.lower()), unit.strip()


def is_nameless(name: str) -> bool:
    """As a spreadsheet's empty columns and the index that pandas writes are."""
    return re.fullmatch(r"(column|unnamed:) \d+", name.lower()) is not None


def names_positions(names: Sequence[str]) -> bool:
    stems = {split_name(name)[0] for name in names}
    return all(stems.intersection(_SYNONYMS[axis]) for axis in ("x_nm", "y_nm"))


def corrected_positions(names: Sequence[str]) -> tuple[str, str] | None:
    """The columns of x and y whose names say that the drift was taken out."""
    found: dict[str, str] = {}
    for name in names:
        stem, label = split_name(name)
        stem += "" if length_unit(label) else re.sub(r"[\W_]", "", label.lower())
        axis = re.fullmatch(
            r"(?:pos|position)?([xy])(?:pos|position|nm|um|px)?", re.sub(_CORRECTED, "", stem)
        )
        if axis and re.search(_CORRECTED, stem):
            found.setdefault(axis[1], name)
    return (found["x"], found["y"]) if len(found) == 2 else None


def recognise(
    names: Sequence[str], units_row: Sequence[str] = (), remarks: Container[str] = ()
) -> Convention:
    """`units_row` is a line of units under the header, as TrackMate writes. `remarks` hold no numbers."""
    units = {name: unit.strip("()[] -") for name, unit in zip(names, units_row, strict=False)}
    names = [name for name in names if not is_nameless(name)]
    by_stem: dict[str, str] = {}
    for name in names:
        by_stem.setdefault(split_name(name)[0], name)
    units = {name: unit for name in names if (unit := split_name(name)[1] or units.get(name))}
    columns = _columns(by_stem, _SYNONYMS)
    for axis in ("x_err_nm", "y_err_nm"):
        columns = _columns(by_stem, {axis: _COMMON_ERROR}) | columns
    columns |= _columns(by_stem, {MERGED: _merged_names(by_stem, "track" in columns)})
    own = {key: name for name in names if _OWN_COLUMN.fullmatch(key := re.sub(r"\s+", "_", name.lower()))}
    if {"x_nm", "y_nm"} <= own.keys():
        others = {ours: theirs for ours, theirs in columns.items() if ours not in (TIME, Z, MERGED)}
        own = {key: name for key, name in own.items() if key in others or name not in others.values()}
        merged = {MERGED: columns[MERGED]} if MERGED in columns else {}
        return Convention("uSPT CSV", own | others | _exact(own, others) | merged, "nm", units, is_ours=True)
    return _foreign(by_stem, columns, units, remarks)


def _merged_names(stems: Container[str], is_linked: bool) -> tuple[str, ...]:
    """Of the column that tells over how many frames a row was averaged. N-STORM calls it Length."""
    is_nstorm = "xc" in stems or "laterallocalizationaccuracy" in stems
    return _MERGED if is_linked else (*_MERGED, *_MERGED_IF_UNLINKED, *["length"] * is_nstorm)


def _exact(own: dict[str, str], columns: dict[str, str]) -> dict[str, str]:
    """Our own names win over synonyms: `x_nm` over an `x_px` that stands before it."""
    return {ours: own[ours] for ours in columns if ours in own}


def _columns(by_stem: dict[str, str], synonyms: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    return {
        ours: by_stem[stem] for ours, stems in synonyms.items() for stem in stems[::-1] if stem in by_stem
    }


def _spot_columns(
    by_stem: dict[str, str], units: dict[str, str], position_unit: str | None
) -> dict[str, str]:
    """Those that the filters go by. N-STORM's Width is not a standard deviation."""
    found = _columns(by_stem, {name: (split_name(name)[0],) for name in ("elongation", *FLAGS)})
    width = by_stem.get("spotwidth") or by_stem.get("width")
    if width is None or "xc" in by_stem:
        return found
    unit = units.get(width, "")
    # A width in pixels beside positions in nm would need a pixel size that nothing else needs.
    is_usable = not unit or nm_per(unit) or length_unit(unit) == position_unit == PIXELS
    return found | {"width_nm": width} if is_usable else found


def _foreign(
    by_stem: dict[str, str], columns: dict[str, str], units: dict[str, str], remarks: Container[str]
) -> Convention:
    x_column = columns.get("x_nm", "")
    unit = length_unit(units.get(x_column, ""))
    stems = {stem for stem, name in by_stem.items() if name not in remarks or name in columns.values()}
    columns = columns | _spot_columns({stem: by_stem[stem] for stem in stems}, units, unit)
    if re.fullmatch(r"x\s*\[.*\]", x_column.lower()) and unit:
        extras = {"width_nm": ("sigma",), "photons": ("intensity",), "background": ("offset",)}
        found = _columns(by_stem, extras)
        # Without a camera set-up, ThunderSTORM gives intensities in counts.
        found = {ours: name for ours, name in found.items() if units.get(name, "").lower() != "adu"}
        return Convention(THUNDERSTORM, columns | found, unit, units, origin="corner", frame_base=1)
    if {"positionx", "positiony"} <= stems and stems & {"trackid", "quality"}:
        return Convention("TrackMate spots CSV", columns, unit, units, is_timed_by_imagej=True)
    if {"i0", "xerr", "yerr"} <= stems:
        found = _columns(by_stem, {"photons": ("i0",), "background": ("bg",)})
        return Convention("quot CSV", columns | found, unit or PIXELS, units, unit_is_customary=True)
    if {"mass", "size"} <= stems or {"mass", "rawmass"} <= stems:
        return Convention("trackpy table", columns, unit or PIXELS, units, unit_is_customary=True)
    # saspt's columns are these less `t`, but in pixels; so anything more or less is asked about.
    if stems == {"frame", "t", "trajectory", "x", "y"}:
        return Convention(
            "Spot-On CSV", columns, unit or "um", {columns[TIME]: "s"} | units, unit_is_customary=True
        )
    return Convention(TEXT_TABLE, columns, unit, units, is_timed_by_imagej="positiont" in stems)
