import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uspt_gui.core.arrays import Floats
from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import Progress
from uspt_gui.io import hdf5_writing
from uspt_gui.io.record_file import FileFormat, read_record, write_record
from uspt_gui.io.records import from_plain, to_plain

FORMAT = FileFormat("uSPT test", 1)


@dataclass(frozen=True)
class Sample:
    count: int = 0
    flag: bool = False
    level: float | None = None
    either: int | str = 0
    mode: Literal["a", "b"] = "a"
    path: Path | None = None
    pair: tuple[int, float] = (0, 0.0)
    optics: tuple[Optics, ...] = ()
    names: dict[str, str] = field(default_factory=dict)
    array: Floats | None = None
    tables: tuple[pd.DataFrame, ...] = ()


def reopened(folder, record):
    write_record(folder / "sample.h5", FORMAT, record)
    return read_record(folder / "sample.h5", FORMAT, Sample)


@given(
    count=st.integers(),
    level=st.none() | st.floats(allow_nan=False),
    either=st.integers() | st.text(),
    names=st.dictionaries(st.text() | st.sampled_from(["$array", "$$table", "a/b", "."]), st.text()),
)
def test_any_values_come_back(tmp_path, **values):
    record = Sample(path=Path("µ dir/a.tif"), pair=(1, 2.5), optics=(Optics(80), Optics(160)), **values)
    assert reopened(tmp_path, record) == record


def test_arrays_and_tables_keep_types_and_a_shared_table_is_stored_once(tmp_path):
    table = pd.DataFrame({"frame": np.int32([3, 4]), "x/µm": [1.5, np.nan], "": [True, False]}, index=[7, 2])
    back = reopened(tmp_path, Sample(array=np.ones((40, 50), np.float32), tables=(table, table, table[:0])))
    np.testing.assert_array_equal(back.array, np.ones((40, 50), np.float32), strict=True)
    pd.testing.assert_frame_equal(back.tables[0], table)
    pd.testing.assert_frame_equal(back.tables[2], table[:0])
    assert back.tables[0] is back.tables[1]


def test_big_arrays_go_in_slices_that_report_and_can_be_cancelled(tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5_writing, "_SLICE_BYTES", 50_000)
    monkeypatch.setattr(hdf5_writing, "_SYNC_BYTES", 400_000)
    record, path = Sample(array=np.arange(100_002.0).reshape(-1, 2)), tmp_path / "a.h5"
    saving, opening = [], []
    write_record(path, FORMAT, record, Progress(lambda done, _: saving.append(done)))
    back = read_record(path, FORMAT, Sample, Progress(lambda done, _: opening.append(done)))
    np.testing.assert_array_equal(back.array, record.array, strict=True)
    assert len(opening) > len(saving) > 5 and saving == sorted(saving) and saving[-1] == 1
    with pytest.raises(Cancelled):
        write_record(tmp_path / "b.h5", FORMAT, record, Progress(is_cancelled=lambda: True))
    assert list(tmp_path.iterdir()) == [path]


def test_missing_keys_take_defaults_and_numpy_scalars_become_plain():
    assert from_plain({"optics": [{"pixel_size_nm": 80}]}, Sample) == Sample(optics=(Optics(80.0),))
    assert json.dumps(to_plain({"n": np.int64(3)})) == '{"n": 3}'


@pytest.mark.parametrize(
    ("plain", "message"),
    [
        ({"cuont": 1}, "unknown key cuont"),
        ({"count": 2.7}, "count: 2.7 is not a whole number"),
        ({"flag": "no"}, "flag: 'no' is not true or false"),
        ({"level": "1"}, "level: '1' is not a number"),
        ({"mode": "c"}, "mode"),
        ({"array": [1.0]}, "is not an array"),
        ({"optics": [{}]}, r"optics\[0\].pixel_size_nm: required"),
        ({"optics": [{"pixel_size_nm": -1}]}, "Pixel size is -1.0, but must be at least 5 nm"),
        ({"optics": [3]}, "3 is not a group of named values"),
        ([], "not a group of named values"),
    ],
)
def test_wrong_data_is_refused_with_its_place(plain, message):
    with pytest.raises(InputError, match=message):
        from_plain(plain, Sample)


def test_a_record_that_could_not_be_read_back_is_not_written(tmp_path):
    with pytest.raises(InputError, match="count"):
        write_record(tmp_path / "sample.h5", FORMAT, Sample(count=1.5))
    assert not list(tmp_path.iterdir())


def test_newer_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "sample.h5"
    write_record(path, FileFormat(FORMAT.name, 2), Sample())
    with pytest.raises(InputError, match=r"newer uSPT.*Update"):
        read_record(path, FORMAT, Sample)
    with pytest.raises(InputError, match="it is a uSPT test file"):
        read_record(path, FileFormat("uSPT camera", 1), Sample)
    path.write_text("words")
    with pytest.raises(InputError, match="not a uSPT test file"):
        read_record(path, FORMAT, Sample)


@pytest.mark.parametrize("fault", ["huge", "link", "external", "text"])
def test_arrays_that_the_file_does_not_hold_are_refused(tmp_path, fault):
    path, other = tmp_path / "sample.h5", tmp_path / "other.h5"
    for name in (path, other):
        write_record(name, FORMAT, Sample(array=np.ones(3)))
    with h5py.File(path, "r+") as file:
        del file["data/array"]
        if fault == "huge":
            file.create_dataset("data/array", (10**6, 10**6), float, chunks=(8, 8))
        elif fault == "link":
            file["data/array"] = h5py.ExternalLink(other, "data/array")
        elif fault == "external":
            file.create_dataset("data/array", (3,), float, external=str(other))
        else:
            file["data/array"] = "words"
    with pytest.raises(InputError, match="damaged: data/array"):
        read_record(path, FORMAT, Sample)


def test_a_changed_byte_in_an_array_is_noticed(tmp_path):
    path = tmp_path / "sample.h5"
    write_record(path, FORMAT, Sample(array=np.full(1000, 1.25)))
    path.write_bytes(path.read_bytes().replace(np.float64(1.25).tobytes(), np.float64(1.5).tobytes(), 1))
    with pytest.raises(InputError, match="damaged"):
        read_record(path, FORMAT, Sample)
