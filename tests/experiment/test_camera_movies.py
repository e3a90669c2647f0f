"""A camera from lit movies or a sample, in the graph, the project and the report."""

from tests.core.camera.chips import new_chip
from tests.core.camera.test_sample import SHAPE, electrons
from uspt_gui import MovieSource, Optics
from uspt_gui.core.frames import ArrayFrames
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.graph import calibration_of, localization_of
from uspt_gui.experiment.report.methods import methods_paragraph
from uspt_gui.io.movies import write_movie
from uspt_gui.steps.camera.report import camera_section


def source(path, counts, **metadata):
    write_movie(path, ArrayFrames(counts), **metadata)
    return MovieSource(path)


def test_the_report_says_that_the_camera_is_an_estimated_scmos(tmp_path):
    movie = source(tmp_path / "cell.tif", new_chip("scmos", SHAPE).film(electrons()))
    analysis = Analysis().with_values(sample_movies=(movie,), movie=movie, optics=Optics(80))
    analysis = analysis.with_result("calibration", calibration_of(analysis))
    analysis = analysis.with_result("localization", localization_of(analysis))
    text, section = methods_paragraph(analysis), camera_section(analysis.calibration)
    for words in ("The sCMOS camera", "estimated from 200 frames of the sample", "Poisson noise"):
        assert words in text
    assert "EMCCD" not in text
    assert section.figures[0].title == "Variance against mean"
    assert analysis.with_values(light_movies=(movie,)).stale_because("localization")


def test_an_em_setting_in_the_files_tells_the_kind(tmp_path):
    chip = new_chip("emccd", (32, 32), gain=2, electrons=4)
    dark, lit = (source(tmp_path / f"{level}.tif", chip.even(level, 50), em_setting=20) for level in (0, 900))
    camera = calibration_of(Analysis(dark_movies=(dark,), light_movies=(lit,))).camera
    assert (camera.kind, round(camera.gain, 1)) == ("emccd", 2)
