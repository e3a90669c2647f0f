"""The report's section on the Tracks step."""

from uspt_gui.core.diffusion.estimators import ESTIMATORS
from uspt_gui.io.report import Section, Table
from uspt_gui.steps.report_parts import left_out_table, number, section, settings_table, values_table
from uspt_gui.steps.tracks.figures import all_figures
from uspt_gui.steps.tracks.tracks import TracksResult


def tracks_section(result: TracksResult) -> Section:
    diffusion = result.diffusion
    pooled = {title: str(getattr(diffusion.pooled, name) or "–") for name, title in ESTIMATORS.items()}
    linked = "The tracks are those of the table." if result.quality is None else result.quality.summary
    drift = "Drift was not corrected." if result.drift is None else result.drift.summary
    drift_settings = None if result.drift is None else result.drift.settings
    link_settings = None if result.quality is None else result.link_settings
    return section(
        "Tracks",
        result,
        paragraphs=[f"{linked} {drift}"],
        tables=[values_table("Pooled D", pooled), left_out_table(result.dropped), *_cell_tables(result)],
        figures=all_figures(result),
        appendix=[
            settings_table("Timing and linking", result.timing, link_settings, drift_settings),
            settings_table("Filters and errors", result.track_filter, diffusion.settings),
        ],
    )


def _cell_tables(result: TracksResult) -> list[Table]:
    cells = result.diffusion.per_cell
    if cells is None:
        return []
    counts = [name for name in ("movie", "cell", "tracks", "points") if name in cells]
    estimates = {"mle_um2_s": "D (µm²/s)", "mle_low_um2_s": "95% from", "mle_high_um2_s": "to"}
    rows = [
        (*(f"{row[name]:.0f}" for name in counts), *(number(row[name], ".3g") for name in estimates))
        for row in cells.to_dict("records")
    ]
    return [
        Table("Each cell, by maximum likelihood", (*map(str.capitalize, counts), *estimates.values()), rows)
    ]
