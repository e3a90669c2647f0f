"""A report as one HTML file that needs nothing else: no script, no network, no pictures beside it."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import median

from jinja2 import Environment, StrictUndefined

from uspt_gui.core.figure import Figure
from uspt_gui.core.progress import SILENT, Progress
from uspt_gui.io.atomic import atomic_path
from uspt_gui.io.figure_files import picture
from uspt_gui.io.folders import shipped_folder
from uspt_gui.io.output_kinds import REPORT
from uspt_gui.version import VERSION

_HALF_PAGE_CHARACTERS = 62


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    """Empty for a list of names and values."""
    rows: Sequence[Sequence[str]]

    @property
    def is_wide(self) -> bool:
        """Whether it needs the whole page's width. A long value in a list, such as a path, just wraps."""
        lengths = [sum(len(cell) + 2 for cell in row) for row in (self.header, *self.rows)]
        return (max(lengths) if self.header else median(lengths)) > _HALF_PAGE_CHARACTERS


@dataclass(frozen=True)
class Section:
    """All text is plain, and is escaped when written."""

    title: str
    sentence: str = ""
    tone: str = "info"
    """One of "info", "good", "warn" and "bad"."""
    warnings: Sequence[str] = ()
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    appendix: Sequence[Table] = ()
    """Shown after the figures: settings and long lists."""


def write_html(path: Path, title: str, sections: Sequence[Section], progress: Progress = SILENT) -> None:
    total = sum(len(section.figures) for section in sections)
    drawn = 0

    def data_url(figure: Figure) -> str:
        nonlocal drawn
        progress.report(drawn / total)
        drawn += 1
        svg = picture([figure], "svg", progress=progress)
        return "data:image/svg+xml;base64," + b64encode(svg).decode("ascii")

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((shipped_folder("resources") / "report.html.j2").read_text("utf-8"))
    created = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M (UTC%z)")
    html = template.render(
        title=title, sections=sections, version=VERSION, created=created, data_url=data_url
    )
    with atomic_path(path, REPORT) as scratch:
        # A file name that is not valid Unicode must not cost the user the report.
        scratch.write_text(html, encoding="utf-8", errors="replace")
    progress.report(1.0)
