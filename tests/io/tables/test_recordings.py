"""Tables that pool several recordings or channels, as files and as DataFrames."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.tables.making import D_UM2_S, TIMING, foreign, positions, saved, tracks
from uspt_gui import StatesSettings, analyse_tracks, estimate_diffusion, find_states, link
from uspt_gui.core.errors import InputError
from uspt_gui.io.tables import TableChoiceNeeded, TableOptions, read_table, text, write_table
from uspt_gui.steps.recordings import kept_apart

ORDERS = {
    "pasted": lambda table: table,
    "by frame": lambda table: table.sort_values("frame", kind="stable"),
    "shuffled": lambda table: table.sample(frac=1, random_state=1),
}
LABELS = {
    "File_name": ("a", "b"),
    "source file": ("1.tif", "2.tif"),
    "filenumber": (7, 3),
    "Cell ID": (1, 2),
    "CONDITION": ("WT", "None"),
    "treatment": (0.5, 1.5),
    "Replicate #": (1, 2),
    "FOV": ("A1", "A2"),
    "movie": ("x", "y"),
    "where": (r"D:\day 1\a.nd2", r"D:\day 1\b.nd2"),
    "what": ("cell_a", "cell_b"),
    "Probe": ("Wildtyp", "Mutante"),
}


def pooled(make, column=None, values=(None, None), **sizes):
    """`photons` holds the true recording."""
    parts = [make(seed, **sizes).assign(photons=seed) for seed in range(len(values))]
    if column:
        parts = [part.assign(**{column: value}) for part, value in zip(parts, values, strict=True)]
    return pd.concat(parts, ignore_index=True)


def assert_apart(table, count=2):
    pairs = table[["movie", "photons"]].drop_duplicates()
    assert len(pairs) == pairs["movie"].nunique() == pairs["photons"].nunique() == count
    assert table["movie"].dtype == np.int64


@pytest.mark.parametrize("column", LABELS)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("make", [tracks, positions])
def test_a_column_of_recordings_keeps_them_apart(tmp_path, column, order, make):
    table = ORDERS[order](pooled(make, column, LABELS[column]))
    assert_apart(kept_apart(table)[0])
    for written in (table, foreign(table)):
        loaded = read_table(saved(written, tmp_path))
        assert_apart(loaded.table)
        assert len(loaded.movie_names) == 2 and column not in loaded.dropped_columns
        assert column in loaded.warnings[0]
        assert kept_apart(loaded.table)[0] is loaded.table


def test_several_columns_combine_and_their_names_survive_every_step(tmp_path):
    table = pooled(positions, "replicate", (1, 2, 1, 2))
    table["condition"] = np.where(table["photons"] < 2, "WT", "=KO, ü")
    loaded = read_table(saved(foreign(table), tmp_path))
    assert_apart(loaded.table, 4)
    assert loaded.movie_names == tuple(f"replicate {n}, {c}" for c in ("WT", "=KO, ü") for n in (1, 2))
    states = find_states(link(loaded.table, TIMING).tracks, TIMING, StatesSettings(states=1))
    write_table(states.table, tmp_path / "out.csv")
    again = read_table(tmp_path / "out.csv")
    assert again.movie_names == loaded.movie_names and again.warnings == ()
    assert (again.table["movie"] == again.table["photons"]).all()


def test_a_name_in_only_the_first_of_its_rows_holds_for_the_others(tmp_path):
    table = pooled(tracks, "file", ("a", "b"))
    loaded = read_table(saved(table.assign(file=table["file"].drop_duplicates()), tmp_path))
    assert_apart(loaded.table)
    assert loaded.movie_names == ("a", "b")


def test_names_that_look_alike_are_one_recording(tmp_path):
    table = tracks(0).assign(file=["Zelle ä", "Zelle\u00a0ä ", "Zelle  a\u0308", "Zelle ä"] * 200)
    assert "movie" not in read_table(saved(table, tmp_path)).table


def test_our_own_movie_numbers_and_cells_stay(tmp_path):
    table = pooled(tracks, "movie", (5, 2)).assign(cell=lambda rows: rows["track"] % 3 + 1)
    loaded = read_table(saved(table, tmp_path))
    pd.testing.assert_frame_equal(loaded.table, table, check_dtype=False)
    assert (loaded.warnings, loaded.movie_names) == ((), ())


@pytest.mark.parametrize("column", ["cell", "k"])
def test_any_column_that_untangles_the_tracks_is_used(tmp_path, column):
    table = ORDERS["shuffled"](pooled(tracks, column, (1, 2))).assign(flag=lambda rows: rows["frame"] % 2)
    assert_apart(read_table(saved(table, tmp_path)).table)
    assert_apart(kept_apart(table)[0])


def in_blocks(seed, **sizes):
    """As TrackMate lists spots: each track's together, and otherwise in any order."""
    table = tracks(seed, **sizes).sample(frac=1, random_state=seed)
    return table.iloc[np.argsort(pd.factorize(table["track"])[0], kind="stable")]


@given(
    make=st.sampled_from(
        [tracks, positions, lambda seed, **sizes: ORDERS["by frame"](tracks(seed, **sizes))]
    ),
    counts=st.lists(st.integers(15, 60), min_size=2, max_size=5),
    frames=st.sampled_from([50, 300, 20_000]),
    seed=st.integers(0, 1000),
)
def test_pasted_tables_are_found_from_their_numbers_alone(make, counts, frames, seed):
    parts = [make(seed + n, count=count, frames=frames).assign(photons=n) for n, count in enumerate(counts)]
    assert_apart(kept_apart(pd.concat(parts))[0], len(counts))


def test_pasted_tracks_in_any_order_stay_whole():
    result = estimate_diffusion(pooled(in_blocks, values=(0, 1, 2)), TIMING)
    assert result.per_track["points"].tolist() == [20] * 120


@given(
    order=st.sampled_from([*ORDERS.values(), lambda table: table.sort_values(["state", "track", "frame"])]),
    count=st.integers(1, 60),
    points=st.integers(2, 60),
    frames=st.sampled_from([1, 50, 3000]),
    field_nm=st.sampled_from([1000, 40_000]),
    seed=st.integers(0, 1000),
)
def test_one_recording_is_never_split(order, count, points, frames, field_nm, seed):
    table = tracks(seed, count, points, frames, field_nm=field_nm)
    table["state"] = table["frame"] // 7 % 2
    table["quality"] = np.random.default_rng(seed).choice(["good", "poor"], len(table))
    table["roi"] = table["frame"] // 11 if points > 11 else 0
    assert "movie" not in kept_apart(order(table))[0]


def test_beads_tiles_and_remarks_are_no_recordings(tmp_path):
    beads = tracks(0, count=5, points=200, frames=1, d_um2_s=0).drop(columns="track")
    tiles = pd.concat([positions(n).assign(x_nm=lambda rows, n=n: rows["x_nm"] + 5e4 * n) for n in range(3)])
    remarked = positions(0).assign(fit=np.random.default_rng(0).choice(["good", "poor"], 800))
    numbered = positions(0).assign(sample=range(800), image=lambda rows: rows["frame"])
    for table in (beads, tiles, numbered, tracks(0).drop(columns="track"), remarked):
        loaded = read_table(saved(foreign(table), tmp_path))
        assert "movie" not in loaded.table
    assert "fit sorts the rows into" in loaded.warnings[0] and loaded.dropped_columns == ("fit",)
    assert read_table(loaded.path, TableOptions(movie_column="FIT")).table["movie"].nunique() == 2


@pytest.mark.parametrize("step", [link, estimate_diffusion, find_states, analyse_tracks])
def test_no_step_joins_what_cannot_be_told_apart(step):
    with pytest.raises(InputError, match="seems to join several movies"):
        step(ORDERS["shuffled"](pooled(tracks)), TIMING)
    with pytest.raises(InputError, match="channels 488 and 561"):
        step(pooled(tracks, "Channel", (488, 561)), TIMING)


def test_the_steps_keep_a_dataframes_recordings_apart():
    one = tracks(0)
    # A molecule is in one file in even frames and in the other in odd ones, which invites false links.
    table = one.assign(file=np.where(one["frame"] % 2, "a", "b"))
    for linked in (link(table, TIMING), analyse_tracks(table.drop(columns="track"), TIMING)):
        assert linked.tracks.groupby("track")["file"].nunique().max() == 1
        assert "2 recordings" in linked.warnings[0]
    table = pooled(tracks, "movie", ("a", "b"))
    result = estimate_diffusion(table, TIMING)
    assert len(result.per_track) == 80 and result.pooled.mle.d_um2_s == pytest.approx(D_UM2_S, rel=0.15)
    assert find_states(table, TIMING, StatesSettings(states=1)).by_movie["tracks"].tolist() == [40, 40]


def test_a_dataframe_may_name_its_one_movie_its_cells_and_the_tracks_to_replace():
    table = tracks(0).assign(movie="a.tif", cell=["left", "right"] * 400)
    linked = link(table.assign(track="T" + table["track"].astype(str)), TIMING).tracks
    assert (set(linked["movie"]), set(linked["cell"])) == ({0}, {1, 2})
    assert linked.groupby("track")["cell"].nunique().max() == 1


@pytest.mark.parametrize("column", [None, "file"])
def test_the_user_can_say_that_it_is_one_recording(tmp_path, column):
    loaded = read_table(saved(pooled(positions, column, (1, 2)), tmp_path), TableOptions(movie_column="none"))
    assert "movie" not in link(loaded.table, TIMING).tracks and len(loaded.table) == 1600


TRACKMATE = (
    "\ufeffLABEL,TRACK_ID,POSITION_X,POSITION_Y,FRAME\nLabel,Track ID,X,Y,Frame\n,,(micron),(micron),\n"
)


@pytest.mark.parametrize("chunk", [20, 1 << 20])
@pytest.mark.parametrize("header", [TRACKMATE, 'My cells\n\n"id","track","x (um)","y (um)","frame"\n'])
def test_a_repeated_header_starts_another_recording(tmp_path, monkeypatch, header, chunk):
    monkeypatch.setattr(text, "_CHARACTERS_PER_CHUNK", chunk + len(header))
    rows = ["1,0,1.5,2,0\n2,0,1.6,2,1\n", "1,0,1.7,2,2\n2,0,1.8,2,3\n", "1,0,9.5,2,0\n"]
    (tmp_path / "a.csv").write_text("".join(header + each for each in rows), encoding="utf-8")
    loaded = read_table(tmp_path / "a.csv")
    assert loaded.table["movie"].tolist() == [0, 0, 1, 1, 2] and loaded.dropped == {}
    assert loaded.table["x_nm"].tolist() == [1500, 1600, 1700, 1800, 9500]
    assert "repeated header" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("old", "new"), [("micron", "pixel"), ("_X,POSITION_Y", "_Y,POSITION_X"), ("FRAME", "FRAME,A,B")]
)
def test_a_second_table_with_other_columns_or_units_is_refused(tmp_path, old, new):
    row = "1,0,1.5,2,0\n"
    (tmp_path / "a.csv").write_text(TRACKMATE + row + TRACKMATE.replace(old, new) + row, encoding="utf-8")
    with pytest.raises(InputError, match=r"line 5 .* a second table"):
        read_table(tmp_path / "a.csv")


def test_recordings_may_have_their_own_clocks_but_not_their_own_frame_times(tmp_path):
    table = foreign(pooled(tracks, "file", ("a", "b")))
    late = table.assign(**{"t (s)": 0.01 * table["Frame"] + 100 * table["photons"]})
    assert read_table(saved(late, tmp_path)).frame_time_s.value == 0.01
    loaded = read_table(saved(late.assign(**{"t (s)": late["t (s)"] * (1 + table["photons"])}), tmp_path))
    assert loaded.frame_time_s is None and "0.01 to 0.02" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("column", "values", "wish"),
    [
        ("Channel", (0, 1), "1"),
        ("ch", (1.0, 2.0), "2"),
        ("Channel Name", ("488", "Cy5"), "cy5"),
        ("colour", ("red", "green"), "green"),
        ("Wavelength [nm]", (561, 640), "640.0"),
        ("k", ("Ch1", "Ch2"), "Ch2"),
    ],
)
def test_a_channel_has_to_be_chosen(tmp_path, column, values, wish):
    path = saved(foreign(ORDERS["by frame"](pooled(positions, column, values))), tmp_path)
    for options in (TableOptions(), TableOptions(channel="9")):
        with pytest.raises(TableChoiceNeeded, match="--channel") as asked:
            read_table(path, options)
        assert len(asked.value.preview.channels) == 2 and asked.value.known.channel is None
    loaded = read_table(path, TableOptions(channel=wish))
    assert loaded.table["photons"].tolist() == [1] * 800 and "movie" not in loaded.table
    assert loaded.dropped == {"another channel": 800}
    assert_apart(read_table(path, TableOptions(channel="all")).table)
    assert "movie" not in read_table(path, TableOptions(channel_column="none")).table


def test_one_channel_or_a_measured_wavelength_needs_no_choice(tmp_path):
    table = positions(0).assign(channel=1, wavelength=np.linspace(600, 700, 800).round())
    assert len(link(read_table(saved(table, tmp_path)).table, TIMING).tracks) == 800
    with pytest.raises(TableChoiceNeeded, match="--channel-column"):
        read_table(saved(positions(0), tmp_path), TableOptions(channel="1"))


def test_a_remark_under_the_table_is_no_channel(tmp_path):
    (tmp_path / "a.csv").write_text("Channel,Frame,X (nm),Y (nm)\n647,0,1,2\n647,1,1,2\nchecked by AB,,,\n")
    assert len(read_table(tmp_path / "a.csv").table) == 2


def test_pooled_channels_in_our_own_table_are_not_asked_about_again(tmp_path):
    loaded = read_table(saved(pooled(positions, "channel", (0, 1)), tmp_path), TableOptions(channel="all"))
    write_table(link(loaded.table, TIMING).tracks, tmp_path / "out.csv")
    assert read_table(tmp_path / "out.csv").movie_names == ("channel 0", "channel 1")
