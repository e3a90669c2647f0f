"""The report's section on the Camera step."""

from uspt_gui.core.camera.calibration import Calibration
from uspt_gui.io.report import Section
from uspt_gui.steps.camera.figures import all_figures
from uspt_gui.steps.report_parts import left_out_table, section, settings_table, values_table


def camera_section(result: Calibration) -> Section:
    tables = [settings_table("Camera", result.camera)]
    if (fit := result.fit) is not None:
        values = {
            "Gain": f"{result.camera.gain:.2f} ± {fit.gain_se:.2f} counts/e⁻",
            "Read noise": f"{result.camera.read_noise:.3f} ± {fit.read_noise_se:.3f} counts",
            "Offset": f"{result.camera.offset:.3f} ± {fit.offset_se:.3f} counts",
            "Dark rate": f"{fit.dark_rate:.4f} ± {fit.dark_rate_se:.4f} e⁻ per pixel and frame",
            "Dark movies": ", ".join(result.dark_movies),
            "Calibrated": result.created,
        }
        tables = [values_table("Calibration, with standard errors", values), left_out_table(fit.dropped)]
    return section("Camera", result, tables=tables, figures=all_figures(result))
