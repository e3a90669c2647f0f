"""The report's section on the States step."""

from uspt_gui.io.report import Section, Table
from uspt_gui.steps.report_parts import left_out_table, section, settings_table
from uspt_gui.steps.states.figures import all_figures
from uspt_gui.steps.states.states import StatesResult
from uspt_gui.steps.states.tables import errors_sentence, text_tables


def states_section(result: StatesResult) -> Section:
    return section(
        "States",
        result,
        paragraphs=[errors_sentence(result)],
        tables=[*(Table(*table) for table in text_tables(result)), left_out_table(result.dropped)],
        figures=all_figures(result),
        appendix=[settings_table("Settings", result.settings), settings_table("Timing", result.timing)],
    )
