"""The report's section on the Camera step."""

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.core.camera.model import KINDS
from uspt_gui.io.report import Section
from uspt_gui.steps.camera.figures import all_figures
from uspt_gui.steps.report_parts import left_out_table, section, settings_table, values_table


def camera_section(result: Calibration) -> Section:
    camera, evidence = result.camera, result.evidence
    files = {
        "Dark movies": result.dark_movies,
        "Evenly lit movies": result.light_movies,
        "Estimated from": result.sample_movies,
        "Maps": result.map_files,
    }
    origin = {name: ", ".join(paths) for name, paths in files.items() if paths}
    if evidence is None:
        tables = [settings_table("Camera", camera, extra=origin)]
    else:
        digits = ".2f" if camera.gain >= 10 else ".3f"
        values = {
            "Kind": KINDS[camera.kind],
            "Gain": f"{camera.gain:{digits}} ± {evidence.gain_se:{digits}} counts/e⁻",
            "Read noise": f"{camera.read_noise:.3f} ± {evidence.read_noise_se:.3f} counts",
            "Offset": f"{camera.offset:.3f} ± {evidence.offset_se:.3f} counts",
            "Row correlation": f"{camera.row_correlation:.2f}",
        }
        if result.transfer is not None and result.transfer.source == "typed":
            values["Gain"] = f"{camera.gain:g} counts/e⁻, typed"
        if (fit := result.fit) is not None:
            values["Dark rate"] = f"{fit.dark_rate:.4f} ± {fit.dark_rate_se:.4f} e⁻ per pixel and frame"
        values |= origin | {"Calibrated": result.created}
        tables = [values_table("Calibration, with standard errors", values), left_out_table(evidence.dropped)]
    return section("Camera", result, tables=tables, figures=all_figures(result))
