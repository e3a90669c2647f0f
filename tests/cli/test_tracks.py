import json

import numpy as np
import pandas as pd
import pytest
import tifffile

from tests.steps.test_tracks import HALVES, drifting
from tests.studies.link_accuracy import simulate

TIMING = ("--frame-time", 0.01)


@pytest.fixture
def locs(tmp_path):
    table = simulate(0.02, (1,), points=3000)[["frame", "x_nm", "y_nm", "x_err_nm", "y_err_nm"]]
    table.to_csv(tmp_path / "lócs.csv", index=False)
    return tmp_path / "lócs.csv"


def test_link_then_diffusion_with_the_timing_carried_over(uspt, locs, tmp_path):
    tracks, each = tmp_path / "tracks.csv", tmp_path / "d.csv"
    count = uspt("link", locs, *TIMING, "--max-d", 2, "-o", tracks, "--json").json["tracks"]
    assert count == pd.read_csv(tracks)["track"].nunique() == pytest.approx(312, abs=5)
    answer = uspt("diffusion", tracks, "-o", each, "--json").json
    assert [answer[name] for name in ("cve", "cve_with_errors", "mle")] == pytest.approx([1] * 3, rel=0.1)
    assert answer["mle_interval"][0] < answer["mle"] < answer["mle_interval"][1]
    assert len(pd.read_csv(each)) == count
    assert "Maximum likelihood" in uspt("diffusion", tracks).out


def test_link_relinks_unless_told_to_keep_the_tracks(uspt, tmp_path):
    path = tmp_path / "linked.csv"
    pd.DataFrame({"track": [0, 0, 1, 1], "frame": range(4), "x_nm": 0, "y_nm": 0}).to_csv(path, index=False)
    arguments = ("link", path, *TIMING, "-o", tmp_path / "out.csv", "--json")
    assert [uspt(*arguments).json["tracks"], uspt(*arguments, "--keep-tracks").json["tracks"]] == [1, 2]


def test_a_table_with_no_errors(uspt, tmp_path):
    table = simulate(0.02, (1,), points=3000).rename(columns={"true_track": "track"})
    table[["track", "frame", "x_nm", "y_nm"]].to_csv(tmp_path / "bare.csv", index=False)
    answer = uspt("diffusion", tmp_path / "bare.csv", *TIMING, "--json").json
    assert answer["cve_with_errors"] is None
    assert answer["mle"] == pytest.approx(1, rel=0.1)
    typed = uspt("diffusion", tmp_path / "bare.csv", *TIMING, "--error", 28, "--json").json
    assert typed["cve_with_errors"] == pytest.approx(1, rel=0.1)


def test_mask_and_drift(uspt, tmp_path):
    locs, mask, tracks = tmp_path / "locs.csv", tmp_path / "mask.tif", tmp_path / "tracks.csv"
    drifting(2, 5.0, 0.3).to_csv(locs, index=False)
    tifffile.imwrite(mask, HALVES.mask.labels.astype(np.uint8))
    arguments = ("link", locs, *TIMING, "--mask", mask, "--drift", "beads")
    assert "--mask-pixel-size" in uspt(*arguments, "-o", tracks).err
    assert "is an input" in uspt(*arguments, "-o", mask).err
    assert uspt(*arguments, "--mask-pixel-size", 1000, "-o", tracks, "--json").json["drift_error_nm"] < 3
    assert {"cell", "drift_x_nm", "drift_err_nm"} <= set(pd.read_csv(tracks))
    assert "mask.tif" in json.dumps(json.loads((tmp_path / "tracks.csv.json").read_text(encoding="utf-8")))
    assert [cell["cell"] for cell in uspt("diffusion", tracks, "--json").json["cells"]] == [1, 2]
    assert "Cell 2:" in uspt("diffusion", tracks).out


def test_render(uspt, locs, tmp_path):
    answer = uspt(
        "render", locs, "--max-error", 40, "--image-pixel", 40, "-o", tmp_path / "a.tif", "--json"
    ).json
    assert answer["points"] == (pd.read_csv(locs)[["x_err_nm", "y_err_nm"]].max(axis=1) <= 40).sum()
    assert tifffile.imread(tmp_path / "a.tif").sum() == pytest.approx(answer["points"], rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("link",), "--frame-time"),
        (("link", *TIMING, "--exposure", 0.02), "longer than the frame time"),
        (("link", *TIMING, "--max-d", 0), "Largest D"),
        (("link", *TIMING, "--min-points", 9, "--max-points", 3), "shorter than the shortest"),
        (("link", *TIMING, "--drift", "beads"), "No bead"),
        (("diffusion", *TIMING), "no track column"),
        (("render",), ".tif or .png"),
    ],
)
def test_bad_input_leaves_a_message_and_no_file(uspt, locs, arguments, message):
    outcome = uspt(arguments[0], locs, *arguments[1:], "-o", locs.with_name("out.csv"))
    assert outcome.code == 2 and message in outcome.err
    assert list(locs.parent.iterdir()) == [locs]
