"""Puts the sections together and writes the file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from uspt_gui.core.errors import InputError
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.experiment.analysis import RESULT_OF, Analysis, Step
from uspt_gui.experiment.report.methods import CITATION, bead_methods_paragraph, methods_paragraph
from uspt_gui.experiment.truth import truth_lines
from uspt_gui.io.atomic import check_output
from uspt_gui.io.output_kinds import REPORT
from uspt_gui.io.report import Section, write_html
from uspt_gui.steps.beads.report import beads_section
from uspt_gui.steps.beads.validate import Validation
from uspt_gui.steps.camera.report import camera_section
from uspt_gui.steps.localize.planting.report import planting_section
from uspt_gui.steps.localize.report import imported_section, localize_section
from uspt_gui.steps.report_parts import values_table
from uspt_gui.steps.states.report import states_section
from uspt_gui.steps.tracks.report import tracks_section

_SECTION_OF: dict[Step, Callable[[Any], Section]] = {
    Step.CAMERA: camera_section,
    Step.BEADS: beads_section,
    Step.LOCALIZE: localize_section,
    Step.TRACKS: tracks_section,
    Step.STATES: states_section,
}
_STALE = "Out of date: {} changed after this was computed. The settings shown are those that made it."
_MIXED = "Some steps are out of date, so this paragraph may mix different analyses. Run them again first."


def write_report(analysis: Analysis, path: str | Path, *, progress: Progress = SILENT) -> None:
    """Figures, tables, settings and warnings of every finished step, and a methods paragraph."""
    movies = (
        *analysis.dark_movies,
        *analysis.light_movies,
        *analysis.sample_movies,
        analysis.bead_movie,
        analysis.movie,
    )
    tables = () if analysis.imported is None else analysis.imported.files
    check_report_path(Path(path), [*(movie.path for movie in movies if movie is not None), *tables])
    sections = []
    for step in Step:
        progress.check()
        if (section := _step_section(analysis, step)) is not None:
            section = replace(section, paragraphs=[*truth_lines(analysis, step), *section.paragraphs])
            sections.append(_with_staleness(section, analysis.stale_reasons(step)))
        if step is Step.LOCALIZE and analysis.planting is not None:
            sections.append(
                _with_staleness(planting_section(analysis.planting), analysis.stale_because("planting"))
            )
    if not sections:
        raise InputError("There is nothing to report yet. Finish at least one step first.")
    is_stale = any(map(analysis.stale_because, (*RESULT_OF.values(), "planting")))
    findings = values_table("", {section.title: section.sentence for section in sections})
    warnings = [f"{section.title}: {warning}" for section in sections for warning in section.warnings]
    opening = Section("Summary", warnings=warnings, tables=[findings])
    methods = Section(
        "Methods", warnings=[_MIXED] * is_stale, paragraphs=[methods_paragraph(analysis), CITATION]
    )
    write_html(
        Path(path), _title(analysis), [opening, *sections, methods], progress.part(0, 1, "Drawing the report")
    )


def write_bead_report(result: Validation, path: str | Path, *, progress: Progress = SILENT) -> None:
    """The bead check alone, with a row for each bead: a page for the lab book."""
    check_report_path(Path(path), [result.movie.path])
    methods = Section("Methods", paragraphs=[bead_methods_paragraph(result), CITATION])
    sections = [beads_section(result, with_each_bead=True), methods]
    title = f"Bead check of {result.movie.path.name}"
    write_html(Path(path), title, sections, progress.part(0, 1, "Drawing the report"))


def check_report_path(path: Path, inputs: Iterable[Path]) -> None:
    check_output(path, inputs, REPORT)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so end the name {path.name} in .html.")


def _step_section(analysis: Analysis, step: Step) -> Section | None:
    if step is Step.LOCALIZE and analysis.imported is not None:
        return imported_section(analysis.imported)
    result = getattr(analysis, RESULT_OF[step])
    return None if result is None else _SECTION_OF[step](result)


def _with_staleness(section: Section, reasons: tuple[str, ...]) -> Section:
    if reasons:
        return replace(
            section, tone="warn", warnings=[_STALE.format(" and ".join(reasons)), *section.warnings]
        )
    return section


def _title(analysis: Analysis) -> str:
    if analysis.truth is not None:
        return "Analysis of the simulated example"
    data = analysis.imported or analysis.movie or analysis.bead_movie
    return "Camera calibration" if data is None else f"Analysis of {data.path.name}"
