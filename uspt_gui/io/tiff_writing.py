"""The one way to write a TIFF file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tifffile


class _FileWithoutDescriptor(io.BufferedWriter):
    """Given a descriptor, tifffile uses numpy's `tofile`, which on a full disk loses the end unnoticed."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


@contextmanager
def new_tiff(path: Path, imagej: bool = False) -> Iterator[tifffile.TiffWriter]:
    """Raises `OSError` if the disk fails. Not atomic: give it a path from `atomic_path`."""
    with (
        _FileWithoutDescriptor(io.FileIO(path, "w")) as file,
        tifffile.TiffWriter(file, imagej=imagej) as writer,
    ):
        yield writer
