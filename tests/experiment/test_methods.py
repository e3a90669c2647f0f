from tests.steps.test_spot_filter import spots
from tests.studies.link_accuracy import TIMING
from uspt_gui.core.tracking.settings import TrackFilter
from uspt_gui.experiment.analysis import Analysis
from uspt_gui.experiment.report.methods import methods_paragraph
from uspt_gui.steps.tracks.tracks import analyse_tracks


def test_the_methods_name_each_filter_in_use_with_its_count():
    table = spots(600)
    result = analyse_tracks(table, TIMING, track_filter=TrackFilter(max_photons=9000, drop_flagged=True))
    assert (
        f"Before linking, 0 points with more than 9000 photons and {table['close_neighbour'].sum()} points "
        "with a close neighbour were left out."
    ) in methods_paragraph(Analysis(tracks=result))
