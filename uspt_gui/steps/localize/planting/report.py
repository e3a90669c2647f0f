"""Planted molecules in words and tables, for the report, the window and the command line."""

from uspt_gui.core.planting.scoring import Score
from uspt_gui.core.planting.trial import focus_reach_nm
from uspt_gui.core.wording import count_of, listing
from uspt_gui.io.report import Section, Table
from uspt_gui.steps.localize.planting.figures import all_figures
from uspt_gui.steps.localize.planting.plant import Planting
from uspt_gui.steps.report_parts import TONES, number, settings_table, values_table


def planting_section(result: Planting) -> Section:
    levels = {f"{level.photons:.0f} photons": level.score for level in result.check.levels}
    return Section(
        "Planted molecules",
        result.summary,
        TONES[result.verdict],
        result.warnings,
        result.advice,
        [values_table("What was planted", planted_values(result)), kinds_table(result)],
        all_figures(result),
        [
            _scores_table("By brightness", levels),
            settings_table("Camera, optics and timing", result.camera, result.optics, result.timing),
            settings_table("Settings", result.settings, result.localize_settings),
        ],
    )


def planted_values(result: Planting) -> dict[str, str]:
    check, look, window = result.check, result.check.look, result.check.window
    spread = f" ± {look.photon_spread:.0%}" * (look.photon_spread >= 0.05)
    return {
        "Photons": f"{look.photons:.0f}{spread}",
        **_speeds(result),
        "Depth": f"{look.depth_nm:.0f} nm; in focus within ±{focus_reach_nm(result.optics):.0f} nm",
        "Spot width": f"{look.widening:.2f} × that of perfect optics",
        "Planted in": f"{count_of(check.frames, 'frame')} of {window.width} × {window.height} pixels",
        "Beside": count_of(check.own_spots, "own spot"),
    }


def speeds(result: Planting) -> str:
    return listing(_speeds(result).values())


def _speeds(result: Planting) -> dict[str, str]:
    motion = result.check.habits.motion
    if len(motion.shares) == 1:
        return {"D": f"{motion.d_um2_s[0]:.3g} µm²/s"}
    kinds = zip(("Slow D", "Fast D"), motion.d_um2_s, motion.shares, strict=True)
    return {name: f"{d:.2g} µm²/s ({share:.0%})" for name, d, share in kinds}


def kinds_table(result: Planting) -> Table:
    kinds = {kind.capitalize(): score for kind, score in result.check.kinds.items()}
    return _scores_table("By kind of molecule", {"All": result.check.score} | kinds)


def _scores_table(title: str, scores: dict[str, Score]) -> Table:
    header = "Molecules", "Positions", "Recall", "Actual error", "Estimated / actual", "Coverage"
    rows = [
        (
            name,
            f"{score.positions:,}",
            _with_interval(score.recall, score.recall_interval, ".0%"),
            number(score.actual_nm, ".1f", "nm"),
            _with_interval(score.ratio, score.ratio_interval, ".2f"),
            number(score.coverage95, ".1%"),
        )
        for name, score in scores.items()
    ]
    return Table(title, header, rows)


def _with_interval(value: float, interval: tuple[float, float], format: str) -> str:
    text, low, high = (number(each, format) for each in (value, *interval))
    return text if low == "–" else f"{text} ({low.rstrip('%')}–{high})"
