"""What the user can tell about a table, and the question that asks for it."""

from dataclasses import dataclass
from pathlib import Path

from uspt_gui.core.errors import InputError
from uspt_gui.core.plausibility import doubt_pixel_size
from uspt_gui.core.settings import Settings, setting

NO_COLUMN = "none"
ALL_CHANNELS = "all"


@dataclass(frozen=True)
class TableOptions(Settings):
    """Each option left alone is taken from the file or from its format's convention."""

    unit: str = setting(
        "auto",
        "Unit",
        "Unit of the positions and their errors in the file.",
        choices={"auto": "From the file", "nm": "nm", "um": "µm", "px": "pixels"},
    )
    pixel_size_nm: float | None = setting(
        None,
        "Pixel size",
        "Width of one pixel in the sample. Needed for positions in pixels, and to move the origin.",
        unit="nm",
        flag="--pixel-size",
        at_least=5,
        at_most=100_000,
        doubt=doubt_pixel_size,
    )
    x_column: str | None = setting(None, "x", "Column of the x position.")
    y_column: str | None = setting(None, "y", "Column of the y position.")
    frame_column: str | None = setting(
        None, "Frame", "Column of the frame number, or of evenly spaced times."
    )
    track_column: str | None = setting(None, "Track", f"Column of the track number, or '{NO_COLUMN}'.")
    x_error_column: str | None = setting(
        None, "x error", f"Column of the position error (one standard deviation) in x, or '{NO_COLUMN}'."
    )
    y_error_column: str | None = setting(
        None, "y error", "Column of the position error in y. Without one, the error in x serves for both."
    )
    origin: str = setting(
        "auto",
        "Origin",
        "Where in the first pixel the file has position (0, 0).",
        choices={
            "auto": "From the file",
            "centre": "Centre of first pixel",
            "corner": "Corner of first pixel",
        },
    )
    frame_base: int | None = setting(
        None, "First frame", "The number that the file gives to a movie's first frame.", at_least=0, at_most=1
    )
    variable: str | None = setting(None, "Variable", "The cell array with the tracks, in a MATLAB file.")
    decimal: str = setting(
        "auto",
        "Decimal mark",
        "The decimal mark of a text file.",
        choices={"auto": "From the file", "point": "Point (1.5)", "comma": "Comma (1,5)"},
    )
    movie_column: str | None = setting(
        None,
        "Recording",
        "Column that tells the files, cells or conditions of a pooled table apart. "
        f"'{NO_COLUMN}' reads the table as one recording.",
    )
    channel_column: str | None = setting(
        None, "Channel", f"Column of the colour channel, or '{NO_COLUMN}' to ignore channels."
    )
    channel: str | None = setting(
        None,
        "Use channel",
        "The channel to read, by its name or number in the table. "
        f"'{ALL_CHANNELS}' pools the channels as separate recordings.",
    )


@dataclass(frozen=True)
class Preview:
    """The top of a table, as text."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    channel_column: str | None = None
    channels: tuple[str, ...] = ()
    """All that are in `channel_column`, also below these rows."""


class TableChoiceNeeded(InputError):
    """The file does not tell its columns, unit, decimal mark or channel, and a guess could be wrong."""

    def __init__(self, question: str, flags: str, path: Path, preview: Preview, known: TableOptions) -> None:
        super().__init__(f"{question} {flags}")
        self.question = question
        self.flags = flags
        """How to answer on the command line."""
        self.path = path
        self.preview = preview
        self.known = known
        """The options as far as they were given or evident."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.question, self.flags, self.path, self.preview, self.known)
