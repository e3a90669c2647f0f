"""The bead check in words and tables, for the reports, the window and the command line."""

from uspt_gui.core.camera.model import gain_format
from uspt_gui.core.localization.settings import WHOLE_MOVIE
from uspt_gui.core.validation.comparison import Agreement
from uspt_gui.io.report import Section, Table
from uspt_gui.steps.beads.figures import all_figures
from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.report_parts import TONES, left_out_table, number, settings_table, values_table

_BEAD_COLUMNS = {
    "x_nm": ("x (nm)", ".0f"),
    "y_nm": ("y (nm)", ".0f"),
    "photons": ("Photons", ".0f"),
    "width_nm": ("Spot width (nm)", ".0f"),
    "positions": ("Positions", ".0f"),
    "actual_nm": ("Actual (nm)", ".1f"),
    "estimated_nm": ("Estimated (nm)", ".1f"),
    "crlb_nm": ("CRLB (nm)", ".1f"),
    "ratio": ("Ratio", ".2f"),
}


def beads_section(result: Validation, with_each_bead: bool = False) -> Section:
    appendix = [
        settings_table(
            "Camera and optics", result.camera, result.optics, extra={"Movie": str(result.movie.path)}
        ),
        settings_table("Check", result.settings),
        settings_table("Fit", result.localize_settings, skip=WHOLE_MOVIE),
    ]
    return Section(
        "Beads",
        result.summary,
        TONES[result.verdict],
        result.warnings,
        tables=[values_table("Result", key_figures(result)), left_out_table(result.dropped)],
        figures=all_figures(result),
        appendix=[*appendix, _bead_table(result)] if with_each_bead else appendix,
    )


def key_figures(result: Validation) -> dict[str, str]:
    comparison, gain = result.check.comparison, result.check.gain
    digits = gain_format(result.camera.gain)
    return {
        "Verdict": result.verdict,
        "Light": result.mode,
        "Beads used": f"{result.beads} of {len(result.check.beads.status)}",
        "Positions compared": f"{comparison.positions:,} in {comparison.frames:,} frames",
        "Actual error": number(result.actual_nm, ".2f", "nm"),
        "Estimated error (Laplace)": number(result.estimated_nm, ".2f", "nm"),
        "CRLB": number(result.crlb_nm, ".2f", "nm"),
        "Estimated / actual": _ratio(comparison.pooled),
        "The same along x": _ratio(comparison.along_x),
        "The same along y": _ratio(comparison.along_y),
        "Errors within their 95% limits": number(result.coverage95, ".1%"),
        "Ground truth's own error (removed)": number(comparison.truth_nm, ".2f", "nm"),
        "Motion shared by all beads (included)": number(comparison.shared_nm, ".1f", "nm"),
        "Gain from the beads": f"{number(gain.gain, digits)} ± {number(gain.se, digits)} counts/e⁻",
        "Gain used": number(result.camera.gain, digits, "counts/e⁻"),
        "Camera": result.camera.description + ", estimated from a sample" * result.camera.estimated,
        "Measured spot width": number(result.width_nm, ".0f", "nm"),
    }


def _ratio(part: Agreement) -> str:
    return f"{number(part.ratio, '.3f')} (95%: {number(part.low, '.3f')} to {number(part.high, '.3f')})"


def _bead_table(result: Validation) -> Table:
    rows = [
        (
            str(row["bead"]),
            row["status"],
            *(number(row[name], how) for name, (_, how) in _BEAD_COLUMNS.items()),
        )
        for row in result.table.to_dict("records")
    ]
    return Table("Each bead", ("Bead", "Status", *(title for title, _ in _BEAD_COLUMNS.values())), rows)
