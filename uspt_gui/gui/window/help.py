"""The manual, shown from the installed copy of docs/."""

import re
from itertools import product
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from uspt_gui.gui import theme
from uspt_gui.io.folders import shipped_folder

FIRST_PAGES = (
    *("window", "camera", "beads", "localize", "tracks", "states"),
    *("drift", "regions", "report", "projects", "experiments", "formats", "accuracy", "speed", "limits"),
)
PICTURE_WIDTH = 720


def manual_pages() -> dict[Path, str]:
    """Each page with its heading: what a microscopist needs first, then the rest by name."""
    rank = {name: index for index, name in enumerate(FIRST_PAGES)}
    paths = sorted(shipped_folder("docs").glob("*.md"), key=lambda p: (rank.get(p.stem, len(rank)), p.stem))
    return {path: _text(path).partition("\n")[0].lstrip("# ").replace("`", "") for path in paths}


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Pictures are scaled to the page, which Markdown has no way to ask for."""
        picture = QImage(str(shipped_folder("docs") / QUrl(name).path()))
        if picture.isNull():
            return None
        ratio = self.devicePixelRatioF()
        width = round(min(picture.width(), PICTURE_WIDTH) * ratio)
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("uSPT manual")
        self._pages = manual_pages()
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setSpacing(2)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.addItems(list(self._pages.values()))
        self.browser = _Browser(openLinks=False)
        index = QVBoxLayout()
        for widget in (self.search, self.contents):
            widget.setFixedWidth(210)
            index.addWidget(widget)
        layout = QHBoxLayout(self)
        layout.addLayout(index)
        layout.addWidget(self.browser, 1)
        self.resize(1020, 620)
        self.contents.currentRowChanged.connect(self._show_row)
        self.browser.anchorClicked.connect(self._follow)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)

    def show_page(self, name: str) -> None:
        stems = [path.stem for path in self._pages]
        self.contents.setCurrentRow(stems.index(name) if name in stems else 0)
        self.show()
        self.raise_()

    def _show_row(self, row: int) -> None:
        if row >= 0:
            self.browser.setMarkdown(_text(list(self._pages)[row]))
            _loosen(self.browser.document())
            self._find_next()

    def _follow(self, link: QUrl) -> None:
        if link.scheme() == "https":
            QDesktopServices.openUrl(link)
            return
        if link.path():
            self.show_page(Path(link.path()).stem)
        block = self.browser.document().begin()
        while link.fragment() and block.isValid():
            slug = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == link.fragment():
                top = self.browser.document().documentLayout().blockBoundingRect(block).top()
                self.browser.verticalScrollBar().setValue(round(top))
            block = block.next()

    def _filter(self, words: str) -> None:
        matches = [words.casefold() in _text(path).casefold() for path in self._pages]
        for row, is_match in enumerate(matches):
            self.contents.setRowHidden(row, not is_match)
        if any(matches) and not matches[self.contents.currentRow()]:
            self.contents.setCurrentRow(matches.index(True))
        self.browser.moveCursor(QTextCursor.MoveOperation.Start)
        self._find_next()

    def _find_next(self) -> None:
        if self.search.text() and not self.browser.find(self.search.text()):
            self.browser.moveCursor(QTextCursor.MoveOperation.Start)
            self.browser.find(self.search.text())


def _loosen(document: QTextDocument) -> None:
    """Qt sets Markdown tightly and ignores style sheets there."""
    document.setDocumentMargin(16)
    block = document.begin()
    while block.isValid():
        style = block.blockFormat()
        if style.headingLevel():
            style.setTopMargin(16)
            style.setBottomMargin(6)
        if style.hasProperty(QTextFormat.Property.BlockCodeFence):
            style.setBackground(QColor(theme.colors().window))
        style.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(style)
        block = block.next()
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            look = table.format()
            look.setCellPadding(4)
            look.setBorderCollapse(True)
            look.setBorder(0)
            look.setBottomMargin(10)
            table.setFormat(look)
            _rule_rows(table)


def _rule_rows(table: QTextTable) -> None:
    for row, column in product(range(table.rows()), range(table.columns())):
        cell = table.cellAt(row, column)
        look = cell.format().toTableCellFormat()
        look.setBottomBorder(1)
        look.setBottomBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
        look.setBottomBorderBrush(QColor(theme.colors().line))
        cell.setFormat(look)
