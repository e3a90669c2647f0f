"""Reads a report as a browser would, and insists that it needs nothing outside itself."""

from base64 import b64decode
from html.parser import HTMLParser

from defusedxml import ElementTree

from uspt_gui.io import report as html

_SVG = "data:image/svg+xml;base64,"


class Report(HTMLParser):
    def __init__(self):
        super().__init__()
        self.text, self.cells, self.headings, self.pictures = "", [], [], []

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "link", "iframe", "object")
        attributes = dict(attributes)
        assert attributes.get("href", "#").startswith("#")
        if "src" in attributes:
            assert attributes["src"].startswith(_SVG)
            drawing = ElementTree.fromstring(b64decode(attributes["src"].removeprefix(_SVG)))
            self.pictures.append(" ".join(drawing.itertext()))

    def handle_data(self, data):
        self.text += f" {data}"
        if data.strip() and self.lasttag in ("td", "h2"):
            (self.cells if self.lasttag == "td" else self.headings).append(data)


def skip_drawing(monkeypatch):
    """Drawing takes most of a report's time, and other tests look at real pictures."""
    monkeypatch.setattr(html, "picture", lambda *_, **__: b"<svg/>")


def read_report(path):
    report = Report()
    report.feed(path.read_text(encoding="utf-8"))
    return report
