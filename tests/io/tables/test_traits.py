"""Tables that look ordinary, and would give a wrong number if they were read so."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from tests.io.tables.making import TIMING, foreign, positions, saved, tracks
from uspt_gui import estimate_diffusion, link
from uspt_gui.core.errors import InputError
from uspt_gui.io.sourced import value_of
from uspt_gui.io.tables import TableChoiceNeeded, TableOptions, read_table, text, write_table

NM = TableOptions(unit="nm")
GAPPY = tracks(0).drop(index=range(5, 800, 20)).reset_index(drop=True)


def read_text(folder, content, name="a.csv", **options):
    (folder / name).write_text(content, encoding="utf-8")
    return read_table(folder / name, TableOptions(**options))


def read_cells(folder, table, columns):
    matrices = [rows[columns.split()].to_numpy(float) for _, rows in table.groupby("track")]
    scipy.io.savemat(folder / "a.mat", {"tracks": np.fromiter(matrices, object, len(matrices))})
    return read_table(folder / "a.mat", NM)


@pytest.mark.parametrize(
    "columns",
    [
        "s x_nm y_nm",
        "ms x_nm y_nm z",
        "frame x_nm y_nm",
        "x_nm y_nm s",
        "track s frame x_nm y_nm",
        "clock x_nm y_nm",
    ],
)
def test_an_evenly_rising_column_of_matlab_cells_is_time(tmp_path, columns):
    rng, frame = np.random.default_rng(0), GAPPY["frame"]
    jitter = rng.normal(0, 2e-4, len(frame))
    table = GAPPY.assign(s=0.01 * frame, ms=10 * frame, clock=0.01 * frame + jitter, z=jitter)
    loaded = read_cells(tmp_path, table, columns)
    pd.testing.assert_frame_equal(loaded.table.drop(columns="frame"), GAPPY.drop(columns="frame"))
    assert loaded.table.groupby("track")["frame"].diff().equals(GAPPY.groupby("track")["frame"].diff())
    assert "taken as time" in loaded.warnings[0] and loaded.frame_time_s is None


def test_a_further_column_of_matlab_cells_is_reported_or_names_the_recording(tmp_path):
    loaded = read_cells(tmp_path, GAPPY.assign(cell=GAPPY["track"] % 2), "frame x_nm y_nm cell")
    assert loaded.dropped_columns == ("column 4",)
    chosen = read_table(loaded.path, TableOptions(unit="nm", movie_column="column 4"))
    assert chosen.table["movie"].equals(GAPPY["track"] % 2)


@pytest.mark.parametrize("columns", ["x_nm y_nm", "x_nm y_nm z", "x_nm y_nm zero"])
def test_flow_along_x_is_not_time(tmp_path, columns):
    table = tracks(0).assign(z=tracks(1)["x_nm"], zero=0)
    table["x_nm"] += 600 * table["frame"]
    np.testing.assert_array_equal(read_cells(tmp_path, table, columns).table["x_nm"], table["x_nm"])


@pytest.mark.parametrize("column", ["detections", "Number Frames", "n_merged"])
def test_merged_localizations_warn_at_every_later_step(tmp_path, column):
    assert read_table(saved(foreign(positions(0)).assign(**{column: 1}), tmp_path)).warnings == ()
    loaded = read_table(saved(foreign(positions(0)).assign(**{column: [1, 3] * 400}), tmp_path))
    assert "400 of the 800 rows are merged" in loaded.warnings[0]
    write_table(link(loaded.table, TIMING).tracks, tmp_path / "out.csv")
    warnings = estimate_diffusion(read_table(tmp_path / "out.csv").table, TIMING).warnings
    assert any("cannot give D" in each for each in warnings)


def test_a_tracks_length_is_not_a_merge_but_picassos_binding_events_are(tmp_path):
    loaded = read_table(saved(foreign(tracks(0)).assign(n_frames=20, Length=20), tmp_path))
    assert loaded.warnings == ("Left out 2 columns that uSPT does not use: n_frames, Length.",)
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["locs"] = pd.DataFrame({"frame": [0], "x": 1.0, "y": 2.0, "len": 4, "n": 4}).to_records(
            index=False
        )
    loaded = read_table(tmp_path / "a.hdf5", TableOptions(pixel_size_nm=100))
    assert "merged" in loaded.warnings[0] and loaded.dropped_columns == ("n",)


@pytest.mark.parametrize(
    ("raw", "corrected"),
    [
        ("X", "Xc"),
        ("x_nm", "x_corrected_nm"),
        ("X (nm)", "X (drift corrected)"),
        ("x [nm]", "x_dc"),
        ("x", "corrected X"),
        ("x_raw", "x_driftcorr"),
    ],
)
def test_drift_corrected_columns_are_preferred(tmp_path, raw, corrected):
    true = positions(0).reset_index(drop=True)
    table = true[["frame"]].assign(**{"Lateral Localisation Precision": 20.0})
    for name, drift_nm in ((raw, 60), (corrected, 0)):
        table[name] = true["x_nm"] + drift_nm * true["frame"]
        table[name.replace("x", "y").replace("X", "Y")] = true["y_nm"]
    loaded = read_table(saved(table, tmp_path), TableOptions(unit="nm", origin="centre"))
    np.testing.assert_array_equal(loaded.table["x_nm"], true["x_nm"])
    assert (loaded.table["y_err_nm"] == 20).all()
    chosen = read_table(loaded.path, TableOptions(unit="nm", origin="centre", x_column=raw))
    np.testing.assert_allclose(chosen.table["x_nm"], table[raw])


def test_the_centre_of_a_cell_is_not_a_corrected_position(tmp_path):
    table = foreign(tracks(0))
    centres = table.groupby("Track ID")[["X (nm)", "Y (nm)"]].transform("mean").to_numpy()
    loaded = read_table(saved(table.assign(xc=centres[:, 0], yc=centres[:, 1]), tmp_path))
    assert loaded.table["x_nm"].equals(table["X (nm)"]) and loaded.dropped_columns == ("xc", "yc")


def trackmate(folder, suffix, interval, label="micron", **options):
    spots = "".join(f'<detection t="{t}" x="1,5" y="2"/>' for t in range(3))
    rows = "".join(f'0,1.5,2,"{t * float(interval.replace(",", "."))}",{t}\n' for t in range(3))
    contents = {
        ".xml": f'<Tracks spaceUnits="{label}" frameInterval="{interval}" timeUnits="sec">'
        f"<particle>{spots}</particle></Tracks>",
        ".csv": f"TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n,({label}),({label}),(sec),\n{rows}",
    }
    return read_text(folder, contents[suffix], f"a{suffix}", **options)


@pytest.mark.parametrize("suffix", [".csv", ".xml"])
def test_trackmates_placeholders_are_not_used(tmp_path, suffix):
    loaded = trackmate(tmp_path, suffix, "1.0")
    assert loaded.frame_time_s is None and "placeholder" in loaded.outdated_values
    assert [trackmate(tmp_path, suffix, each).frame_time_s.value for each in ("0,01", "2")] == [0.01, 2]
    for unit in ("inch", "dots"):
        with pytest.raises(TableChoiceNeeded, match=f"'{unit}'"):
            trackmate(tmp_path, suffix, "2", unit, pixel_size_nm=100)
    loaded = trackmate(tmp_path, suffix, "2", "inch", pixel_size_nm=100 * 96, unit="px")
    assert loaded.table["x_nm"][0] == 14400 and "in inch" in loaded.warnings[-1]


def test_our_own_export_may_have_a_frame_time_of_one_second(tmp_path):
    write_table(tracks(0), tmp_path / "a.xml", "trackmate", frame_time_s=1)
    (tmp_path / "a.xml.json").unlink()
    assert value_of(read_table(tmp_path / "a.xml").frame_time_s) == 1


@pytest.mark.parametrize(
    ("first_id", "photons", "scatter", "expected"),
    [(0, 400, 0, [13, 350]), (57, 400, 0, [13, 350]), (1, 400, 0, [12, 300]), (0, 400.5, 2.5, [12, 300])],
)
def test_picassos_export_for_thunderstorm_keeps_picassos_origin(
    tmp_path, first_id, photons, scatter, expected
):
    header = "id,frame,x [nm],y [nm],intensity [photon],bkgstd [photon],uncertainty_xy [nm]\n"
    loaded = read_text(tmp_path, f"{header}{first_id},13,350,750,{photons},{scatter},20\n", pixel_size_nm=100)
    assert loaded.table.loc[0, ["frame", "x_nm"]].tolist() == expected


@pytest.mark.parametrize("chunk", [37, 1 << 20])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_line_breaks_within_cells(tmp_path, monkeypatch, chunk, line_end):
    monkeypatch.setattr(text, "_CHARACTERS_PER_CHUNK", chunk)
    rows = "".join(f'{n},{n}.5,"seen\n\ntwice, {n}",2,7\n' for n in range(9))
    content = 'frame,"x\n(µm)","my\nown ""long""\nnote",y (µm),q\n' + rows
    (tmp_path / "a.csv").write_bytes(content.replace("\n", line_end).encode())
    loaded = read_table(tmp_path / "a.csv")
    assert loaded.table["x_nm"].tolist() == [1000 * n + 500 for n in range(9)] and loaded.dropped == {}
    assert loaded.dropped_columns == ('my own "long" note', "q")


@pytest.mark.parametrize(
    ("rows", "mistake"),
    [
        ("0;662.814.279;144.868.317;0.0\n", "thousands separators"),
        ("0;662.814.279;144.868.317;1\n", "thousands separators"),
        ("0;662.814;1.448.683;1\n", "thousands separators"),
        ("0;662,814,279;144,868,317;1\n", "thousands separators"),
        ("0;32.5;40.25;1\n1;12. Mai;40.25;1\n", "dates"),
    ],
)
def test_numbers_that_a_spreadsheet_destroyed_are_refused(tmp_path, rows, mistake):
    with pytest.raises(InputError, match=f"decimal points for {mistake}.* original file"):
        read_text(tmp_path, "frame;x_nm;y_nm;flag\n" + rows)


def test_grouped_millions_with_a_fraction_are_sound(tmp_path):
    loaded = read_text(tmp_path, "frame;x_nm;y_nm\n0;1.234.567;2.345.678,5\n")
    assert loaded.table.loc[0].tolist() == [0, 1234567, 2345678.5]
