"""A full disk, Ctrl+C or a kill in the middle of a write."""

import errno
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.io.writers import WRITERS, contents
from uspt_gui.io import hdf5_writing, scratch_files
from uspt_gui.io.atomic import check_output
from uspt_gui.io.hdf5_writing import new_hdf5

ROOT = Path(__file__).parents[2]
WRITE_AND_WAIT = """
import pathlib, sys
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.output_kinds import REPORT
with atomic_path(pathlib.Path(sys.argv[1]), REPORT) as scratch:
    scratch.write_text("half")
    print(scratch.name, flush=True)
    input()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no file-size limit")
def test_a_full_disk_is_a_message_and_leaves_every_old_file_whole(tmp_path):
    command = [sys.executable, "-m", "tests.io.full_disk", str(tmp_path), "8"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.split()) == (0, list(WRITERS)), done.stderr


def test_a_disk_that_fails_late_ends_the_write_with_little_held_in_memory(tmp_path, monkeypatch):
    def full_share(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(hdf5_writing, "_SLICE_BYTES", 1 << 18)
    monkeypatch.setattr(hdf5_writing, "_SYNC_BYTES", 1 << 20)
    monkeypatch.setattr(os, "fsync", full_share)
    array = np.ones(1 << 23)
    tracemalloc.start()
    with pytest.raises(OSError, match="quota"), new_hdf5(tmp_path / "a.h5") as file:
        file.write_array("a", array, fletcher32=True)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < array.nbytes / 4


def test_ctrl_c_inside_the_library_waits_until_it_is_safe(tmp_path, monkeypatch):
    write = hdf5_writing._UnfailingFile.write

    def interrupted(self, data):
        signal.raise_signal(signal.SIGINT)
        return write(self, data)

    monkeypatch.setattr(hdf5_writing._UnfailingFile, "write", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), new_hdf5(tmp_path / "a.h5") as file:
            file.write_array("a", np.arange(100_000))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    with h5py.File(tmp_path / "a.h5") as closed_properly:
        assert closed_properly["a"][-1] == 99_999


def test_a_part_file_stays_while_its_writer_lives_and_goes_after_a_kill(tmp_path):
    command = [sys.executable, "-c", WRITE_AND_WAIT, str(tmp_path / "a.html")]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        part = tmp_path / child.stdout.readline().strip()
        os.utime(part, (0, 0))
        WRITERS["camera"].write(tmp_path / "b.h5", 1)
        assert part.read_text() == "half"
        child.kill()
        child.wait()
    del child  # on Windows its handle keeps the process's number in use
    WRITERS["camera"].write(tmp_path / "b.h5", 1)
    assert list(contents(tmp_path)) == ["b.h5"]


def test_part_files_of_other_machines_wait_a_day_and_a_users_stay(tmp_path, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(scratch_files, "_machine", lambda: "0" * 8)
        elsewhere.setattr(os, "getpid", lambda: 999_999_999)
        ours = {scratch_files.scratch_beside(tmp_path / "a").name, ".0123456789ab.part.csv"}
    users = {"movie.tif.part", ".notes.part", "0123456789ab.part.csv", ".uspt-mine.part", "cell.part1.tif"}
    for age_h, expected in ((23, ours | users), (25, users)):
        for name in ours | users:
            (tmp_path / name).touch()
            os.utime(tmp_path / name, (time.time() - 3600 * age_h,) * 2)
        check_output(tmp_path / "a.csv")
        assert contents(tmp_path).keys() == expected
