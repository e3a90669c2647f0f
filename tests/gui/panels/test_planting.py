from tests.gui.driving import choose, failure, pixels_of_color, press, run, settle, type_into
from uspt_gui.core.figure import PALETTE
from uspt_gui.core.planting.settings import PlantSettings


def plant(panel):
    panel.tabs.setCurrentWidget(panel.planting)
    press(panel.planting.run_button)
    settle(panel.session)


def test_planting_shows_its_verdict_turns_stale_and_is_refreshed_by_run_all(window, ready):
    tab, session = ready.planting, window.session
    session.update(plant_settings=PlantSettings(positions=1000))
    tab.forms["plant_settings"].editors["photons"].setText("400")  # typed, but not confirmed
    plant(ready)
    result = session.analysis.planting
    assert tab.banner.sentence.text() == result.summary and tab.values.values["Photons"] == "400"
    assert f"{result.ratio:.2f}" in tab.kinds.text()
    assert len(tab.plots.views) == 2
    assert all(pixels_of_color(view.canvas, PALETTE[5]) > 10 for view in tab.plots.views)
    type_into(tab.forms["timing"].editors["exposure_s"], "1 ms")
    assert "the timing changed" in tab.banner.staleness.text()
    choose(window, "run_all")
    settle(session)
    assert not tab.banner.staleness.text() and session.analysis.planting.timing.exposure_s == 0.001


def test_only_planting_needs_the_frame_time(window, ready):
    window.session.update(timing=None)
    plant(ready)
    assert "Frame time is needed" in failure(window)
    run(ready)
    assert not failure(window) and window.session.analysis.localization is not None
