"""Writes a simulated movie as an ImageJ TIFF, a few frames at a time."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from uspt_gui.core.arrays import Counts
from uspt_gui.core.errors import InputError
from uspt_gui.core.frames import ArrayFrames, Frames
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.core.threads import spans
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.output_kinds import SIMULATED_MOVIE, SIMULATION_MARK

_PIXELS_PER_READ = 1 << 20


def write_movie(
    path: str | Path,
    frames: Frames | Counts | Iterable[Counts],
    *,
    pixel_size_nm: float | None = None,
    frame_time_s: float | None = None,
    exposure_s: float | None = None,
    em_setting: float | None = None,
    progress: Progress = SILENT,
) -> None:
    """Write uint8, uint16 or float32 frames. An iterable may yield single frames or blocks of them."""
    from uspt_gui.io.tiff_writing import new_tiff

    known = {"finterval": frame_time_s, "exposure_s": exposure_s, "em_setting": em_setting}
    description: dict[str, object] = {key: float(value) for key, value in known.items() if value is not None}
    resolution = None
    if pixel_size_nm is not None:
        description["unit"] = "um"
        resolution = ((1_000_000, round(pixel_size_nm * 1000)),) * 2
    with atomic_path(Path(path), SIMULATED_MOVIE) as scratch, warnings.catch_warnings():
        # Past 4 GB the file gets a single page directory, which is ImageJ's own way.
        warnings.filterwarnings("ignore", message=".*truncating ImageJ file")
        written = 0
        with new_tiff(scratch, imagej=True) as writer:
            for block in _blocks(frames, progress):
                progress.check()
                # With one slice and one channel each, the frames pile up along ImageJ's time axis.
                for frame in block.reshape(-1, 1, 1, *block.shape[-2:]):
                    writer.write(
                        frame,
                        contiguous=True,
                        photometric="minisblack",
                        resolution=resolution,
                        metadata=description,
                        software=SIMULATION_MARK,
                    )
                    written += 1
        if written == 0:
            raise InputError("A movie needs at least one frame.")


def _blocks(frames: Frames | Counts | Iterable[Counts], progress: Progress) -> Iterator[Counts]:
    if isinstance(frames, np.ndarray):
        frames = ArrayFrames(frames if frames.ndim == 3 else frames[None])
    if isinstance(frames, Iterable):
        yield from frames
        return
    count, height, width = frames.shape
    for start, stop in spans(0, count, max(1, _PIXELS_PER_READ // (height * width))):
        yield frames.read(start, stop)
        progress.report(stop / count)
