"""The commands refuse a taken output name before they start their work."""

import numpy as np
import pytest
import tifffile

from tests.io.writers import WRITERS, contents
from uspt_gui.io.movies import write_movie

TYPED = ("--gain", 30, "--read-noise", 8, "--offset", 100, "--pixel-size", 80)


@pytest.mark.parametrize(
    ("arguments", "output"),
    [
        (("render", "unusable.csv"), "cell.tif"),
        (("calibrate", "unusable.tif"), "cell.tif"),
        (("calibrate", "unusable.tif"), "work.uspt"),
        (("simulate", "molecules"), "cell.tif"),
        (("localize", "unusable.tif", *TYPED), "theirs.csv"),
        (("link", "unusable.csv"), "theirs.csv"),
        (("diffusion", "unusable.csv"), "theirs.csv"),
        (("hmm", "unusable.csv"), "theirs.csv"),
        (("convert", "unusable.csv"), "theirs.csv"),
        (("validate", "unusable.tif", *TYPED), "theirs.html"),
    ],
)
def test_a_file_of_another_kind_is_refused_first(uspt, tmp_path, monkeypatch, arguments, output):
    monkeypatch.chdir(tmp_path)
    write_movie("unusable.tif", np.zeros((1, 16, 16), np.uint16))
    tifffile.imwrite("cell.tif", np.ones((5, 16, 16), np.uint16))
    WRITERS["project"].write(tmp_path / "work.uspt", 1)
    for name in ("unusable.csv", "theirs.csv", "theirs.html"):
        (tmp_path / name).write_text("of the lab")
    before = contents(tmp_path)
    outcome = uspt(*arguments, "-o", output)
    assert outcome.code == 2 and f"{output} already exists" in outcome.err
    assert contents(tmp_path) == before
