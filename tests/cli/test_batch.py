import json

from tests.experiment.batch.movies import fill_folder
from uspt_gui.core.simulation.settings import EXAMPLE_CAMERA
from uspt_gui.io.camera_file import save_calibration


def test_from_the_template_to_pooled_states(uspt, tmp_path):
    folder, settings = fill_folder(tmp_path / "movies"), tmp_path / "batch.toml"
    assert uspt("batch", "--template", settings).code == 0
    assert "no calibration file" in uspt("batch", folder, "--settings", settings).err
    save_calibration(EXAMPLE_CAMERA, tmp_path / "camera.h5")

    partly = uspt("batch", folder, "--settings", settings, "--json")
    assert (partly.code, json.loads(partly.out)["failed"]) == (1, 1)
    assert "Warning: cell 2.tif" in partly.err

    (folder / "cell 2.tif").unlink()
    whole = uspt("batch", folder, "--settings", settings, "--json").json
    assert (whole["resumed"], whole["states"], len(whole["d_um2_s"])) == (2, 2, 2)
    assert whole["movies"][1]["file"] == "cell 10 é.tif"
    assert (folder / "uspt_results" / "summary.csv").exists()


def test_bad_input_exits_with_2(uspt, tmp_path):
    assert "--template" in uspt("batch", tmp_path).err
    (tmp_path / "bad.tif").write_text("no movie")
    (tmp_path / "batch.toml").write_text(
        "format_version = 1\ncamera = {gain = 30, read_noise = 8, offset = 1}"
    )
    outcome = uspt("batch", tmp_path, "--settings", tmp_path / "batch.toml")
    assert (outcome.code, outcome.out) == (2, "")
    assert "No recording could be analysed. bad.tif is not" in outcome.err
