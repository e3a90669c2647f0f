"""Real recordings of cells, with the facts that their README gives."""

import numpy as np
import pytest

import uspt_gui as uspt
from uspt_gui.core.localization.outcomes import MERGED, REASONS, RIDGE


def localized(path, camera, pixel_size_nm):
    result = uspt.localize(path, camera, uspt.Optics(pixel_size_nm))
    return result, result.table.eval(f"x = x_nm / {pixel_size_nm}\ny = y_nm / {pixel_size_nm}")


def frames_near(table, x, y):
    return set(table.frame[np.hypot(table.x - x, table.y - y) < 2])


def test_a_crowded_nucleus_loses_few_detections(data):
    result, table = localized(data / "cells/nucleus_ixon897.tif", uspt.Camera(35.5, 15, 195), 160)
    assert len(table) > 4500
    assert REASONS[RIDGE] not in result.rejected
    assert sum(result.rejected.values()) - result.rejected[REASONS[MERGED]] < 0.1 * len(table)
    assert table.on_structure.mean() < 0.03


def test_a_molecule_beside_a_brighter_one_is_found(data):
    _, table = localized(data / "cells/nucleus_dim.tif", uspt.Camera(6.1, 8, 195), 160)
    assert len(frames_near(table, 72, 95) & set(range(25, 40))) >= 14


@pytest.mark.parametrize("gain", [8.6, 14])
def test_the_yeasts_rows_lie_in_the_cell(data, gain):
    _, table = localized(data / "cells/yeast.tif", uspt.Camera(gain, 8, 100), 80)
    assert len(table) > 100
    assert np.mean(np.hypot(table.x - 28, table.y - 69) > 25) < 0.03


def test_blinking_sites_side_by_side_are_told_apart(data):
    _, table = localized(data / "scmos/dna_paint.tif", uspt.Camera(2.08, 3, 400, kind="scmos"), 130)
    for frame, x, y in ((48, 7, 26), (48, 10, 24), (48, 13, 25), (58, 23, 4)):
        assert frame in frames_near(table, x, y)


@pytest.mark.parametrize("pixel_size_nm", [65, 108, 160])
def test_filaments_are_flagged(data, pixel_size_nm):
    result, table = localized(
        data / "scmos/microtubules.tif", uspt.Camera(2.1, 3, 97, kind="scmos"), pixel_size_nm
    )
    assert table.on_structure.mean() > 0.4
    assert any("filaments" in warning for warning in result.warnings)
