"""The report's section on the Localize step."""

from uspt_gui.io.report import Section
from uspt_gui.io.tables import LoadedTable
from uspt_gui.steps.localize.figures import all_figures
from uspt_gui.steps.localize.localize import Localization
from uspt_gui.steps.report_parts import left_out_table, section, settings_table, values_table


def localize_section(result: Localization) -> Section:
    frames, height, width = result.frame_shape
    movie = {"File": str(result.movie.path), "Size": f"{width} × {height} pixels, {frames:,} frames"}
    movie |= {f"Plane on axis {axis}": str(index) for axis, index in result.movie.indices.items()}
    area = result.settings.region
    region = f"{area.width} × {area.height} pixels from ({area.x}, {area.y})" if area else "whole frame"
    return section(
        "Localize",
        result,
        tables=[values_table("Movie", movie), left_out_table(result.rejected)],
        figures=all_figures(result),
        appendix=[
            settings_table("Camera and optics", result.camera, result.optics),
            settings_table("Settings", result.settings, extra={"Region": region}),
        ],
    )


def imported_section(table: LoadedTable) -> Section:
    found = {"Pixel size": (table.pixel_size_nm, "nm"), "Frame time": (table.frame_time_s, "s")}
    values = {"File": str(table.path), "Format": table.format}
    values |= {name: f"{told.value:g} {unit} ({told.source})" for name, (told, unit) in found.items() if told}
    tables = [values_table("Table", values), left_out_table(table.dropped)]
    return section(
        "Imported positions", table, tables=tables, appendix=[settings_table("Import", table.options)]
    )
