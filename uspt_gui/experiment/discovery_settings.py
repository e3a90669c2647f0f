"""Which files of a folder are recordings, and which are their masks."""

from dataclasses import dataclass, field

from uspt_gui.core.errors import InputError
from uspt_gui.core.regions.settings import MaskSettings
from uspt_gui.core.settings import Settings, setting


@dataclass(frozen=True)
class MovieChoice(Settings):
    pattern: str = setting("*", "Names", "Take the files whose names match; * stands for any text.")
    subfolders: bool = setting(
        False, "Look in subfolders", "Also take files in subfolders, and subfolders of single frames."
    )
    axis: dict[str, int] = field(default_factory=dict, hash=False)
    """The plane to take on each extra axis, as in `MovieSource.indices`."""
    time_axis: str | None = None
    take: str = setting(
        "auto",
        "Take",
        "Which files are recordings. With auto they are the movies or, if there are none, the tables. "
        "With both, a table that is named after a movie is passed over.",
        choices={"auto": "Movies, or else tables", "movies": "Movies", "tables": "Tables", "both": "Both"},
    )


@dataclass(frozen=True)
class MaskChoice(MaskSettings):
    pattern: str = setting(
        "{name}_mask.tif",
        "Masks",
        "Each recording's label mask, seen from its folder. {name} stands for its file name without "
        "its ending, and * for any text. If empty, no masks are used.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pattern and (
            "{name}" not in self.pattern or self.pattern.startswith(("/", "\\")) or ":" in self.pattern
        ):
            raise InputError(
                f"Masks is {self.pattern}, but must hold {{name}} and start from the file's folder, as in "
                "masks/{name}.tif."
            )
