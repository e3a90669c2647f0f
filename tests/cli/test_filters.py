import json

from tests.steps.test_spot_filter import ALL, spots
from tests.studies.link_accuracy import TIMING
from uspt_gui.steps.tracks.tracks import make_tracks


def test_the_options_filter_as_the_step_does_and_are_saved_with_the_tracks(uspt, tmp_path):
    table = spots()
    table.to_csv(tmp_path / "a.csv", index=False)
    options = "--min-photons 120 --max-photons 600 --min-width 0.1um --max-width 180 --max-elongation 1.5"
    options += " --drop-flagged --max-error 45 --frame-time 0.01 --json"
    found = uspt("link", tmp_path / "a.csv", *options.split(), "-o", tmp_path / "b.csv").json
    assert found["dropped"] == make_tracks(table, TIMING, track_filter=ALL).dropped
    assert json.loads((tmp_path / "b.csv.json").read_text())["provenance"]["filter"] == vars(ALL)
