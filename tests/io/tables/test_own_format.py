import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uspt_gui.core.errors import Cancelled, InputError
from uspt_gui.core.optics import Optics
from uspt_gui.core.progress import Progress
from uspt_gui.io.tables import EXPORT_FORMATS, read_table, write_table
from uspt_gui.io.tables.number_text import csv_rows
from uspt_gui.version import VERSION

FIXTURES = Path(__file__).parents[2] / "fixtures"
STATES = pd.DataFrame(
    {
        "frame": [0, 1, 3],
        "x_nm": [-12.5, 40960.0625, 3.0],
        "y_nm": [1.0, 2.0, 3.0],
        "x_err_nm": [20.25, 21.0, np.nan],
        "y_err_nm": [19.0, 22.5, 30.0],
        "track": [0, 0, -1],
        "cell": [2, 2, 1],
        "state": [1, 2, 1],
        "p_state_1": [1.0, 2.5e-31, 0.625],
        "x_refined_nm": [1.5, 2.5, 3.5],
    }
)


@given(st.lists(st.floats(), min_size=1, max_size=40), st.floats(-7, 17))
def test_floats_keep_nine_digits(values, exponent):
    values = np.array(
        [*values, 10**exponent, 10.0 ** round(exponent), 0.9999999999 * 10.0 ** round(exponent)]
    )
    values = np.clip(values, -1e308, 1e308, where=np.isfinite(values), out=values)
    lines = csv_rows(values[:, None], np.array([False])).decode().split("\n")[:-1]
    expected = [float(f"{value:.9g}") for value in values]
    np.testing.assert_allclose([float(line or "nan") for line in lines], expected, rtol=1.1e-8, atol=1e-298)


@given(st.lists(st.integers(-(2**53), 2**53), min_size=1, max_size=20))
def test_integers_are_exact(values):
    text = csv_rows(np.array([values]), np.ones(len(values), bool))
    assert text.decode() == ",".join(map(str, values)) + "\n"


def test_the_file_is_plain_and_its_sidecar_hands_on_what_made_it(tmp_path):
    path = tmp_path / "zellen ü 1.csv"
    provenance = {"optics": Optics(80), "movie": Path("a.tif"), "offsets": np.zeros((20, 20))}
    write_table(
        STATES, path, pixel_size_nm=80, frame_time_s=0.005, foreign_errors=True, provenance=provenance
    )
    pd.testing.assert_frame_equal(pd.read_csv(path), STATES)
    loaded = read_table(path)
    pd.testing.assert_frame_equal(loaded.table, STATES)
    assert (loaded.pixel_size_nm.value, loaded.frame_time_s.value, loaded.exposure_s) == (80, 0.005, None)
    assert loaded.foreign_errors and loaded.warnings == ()
    saved = json.loads(loaded.files[1].read_text())
    assert saved["uspt_version"] == VERSION and saved["provenance"]["optics"]["na"] == 1.4


def test_version_1_still_opens():
    loaded = read_table(FIXTURES / "table_v1.csv")
    pd.testing.assert_frame_equal(loaded.table, STATES)
    assert (loaded.frame_time_s.value, loaded.frame_shape, loaded.foreign_errors) == (
        0.005,
        (4, 8, 512),
        False,
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [("a.csv", "12.5", "12.6", "changed"), ("a.csv.json", "}", "", "damaged")],
)
def test_a_sidecar_that_does_not_fit_is_ignored_with_a_warning(tmp_path, name, old, new, cause):
    write_table(STATES, tmp_path / "a.csv", frame_time_s=0.005)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(old.encode(), new.encode()))
    loaded = read_table(tmp_path / "a.csv")
    assert loaded.frame_time_s is None and cause in loaded.warnings[0]


def test_a_newer_format_is_refused(tmp_path):
    write_table(STATES, tmp_path / "a.csv")
    sidecar = tmp_path / "a.csv.json"
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="newer uSPT"):
        read_table(tmp_path / "a.csv")


def test_text_never_becomes_a_formula(tmp_path):
    write_table(pd.DataFrame({"=name": ["=1+1", "a,b"], "d": [-1.5, 2]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "'=name,d\n'=1+1,-1.5\n\"a,b\",2\n"


@pytest.mark.parametrize("name", EXPORT_FORMATS)
def test_a_cancelled_export_leaves_the_old_file_alone(tmp_path, name):
    path = tmp_path / f"a{EXPORT_FORMATS[name].suffix}"
    write_table(STATES, path, name, pixel_size_nm=100, frame_time_s=2)
    old = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(Cancelled):
        write_table(
            STATES, path, name, pixel_size_nm=80, frame_time_s=1, progress=Progress(is_cancelled=lambda: True)
        )
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == old


def test_neither_a_table_nor_its_companion_overwrites_an_input(tmp_path):
    for name in ("a.csv", "b.yaml", "c.raw", "c.yaml"):
        (tmp_path / name).write_text("input")
    inputs = [tmp_path / "a.csv", tmp_path / "b.yaml"]
    for name, format in (("a.csv", "uspt"), ("b.hdf5", "picasso"), ("c.hdf5", "picasso")):
        with pytest.raises(InputError, match=r"is an input|is taken"):
            write_table(STATES, tmp_path / name, format, pixel_size_nm=80, inputs=inputs)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["input"] * 4
