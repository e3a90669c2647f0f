from tests.gui.driving import drop, run, type_into
from tests.studies.link_accuracy import simulate
from uspt_gui.core.hmm.settings import StatesSettings
from uspt_gui.experiment.analysis import Step
from uspt_gui.io.tables import write_table


def test_states_repeats_that_the_links_were_doubtful_until_they_are_redone(window, tmp_path):
    write_table(simulate(0.02, (1,), points=3000), tmp_path / "a.csv", frame_time_s=0.01, exposure_s=0.01)
    drop(window, tmp_path / "a.csv")
    window.session.update(states_settings=StatesSettings(states=1, restarts=1))
    for largest_d, repeats in (("0.2", 1), ("3", 0)):
        type_into(window.show_step(Step.TRACKS).forms["link_settings"].editors["max_d_um2_s"], largest_d)
        states = window.show_step(Step.STATES)
        run(states)
        assert "Frame time 0.01 s, exposure 0.01 s" in states.banner.sentence.text()
        assert states.banner.warnings.text().count("From Tracks: About") == repeats
