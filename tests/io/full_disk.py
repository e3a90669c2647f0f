"""Runs writers under file-size limits. It is a program, so that a crash fails one test and not the run."""

import gc
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.io.writers import WRITERS, contents
from uspt_gui import InputError


@contextmanager
def size_limit(limit_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def fill_disk_under(writer, folder, steps):
    path = folder / f"a{writer.suffix}"
    writer.write(path, 2)
    main_bytes = path.stat().st_size
    sizes = [len(content) for content in contents(folder).values()]
    writer.write(path, 1)
    old = contents(folder)
    # Spread over the largest file, and just short of each one's end, where buffers are flushed.
    for limit in {*np.linspace(0, max(sizes), steps, endpoint=False, dtype=int), *(n - 1 for n in sizes)}:
        with size_limit(limit), pytest.raises(InputError, match=f"{path.name}: the disk is full"):
            writer.write(path, 2)
        assert contents(folder) == old, (folder.name, limit)
    gc.collect()
    with size_limit(max(sizes)):
        writer.write(path, 2)
    assert path.stat().st_size == main_bytes and len(contents(folder)) == len(sizes)


if __name__ == "__main__":
    for name, writer in WRITERS.items():
        (Path(sys.argv[1]) / name).mkdir()
        fill_disk_under(writer, Path(sys.argv[1]) / name, int(sys.argv[2]))
        print(name, flush=True)
