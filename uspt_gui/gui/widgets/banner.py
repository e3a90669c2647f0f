"""The one sentence that opens each result, with its warnings."""

from collections.abc import Sequence
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton, QSizePolicy, QVBoxLayout

from uspt_gui.core.wording import count_of
from uspt_gui.gui.failures import without_flags
from uspt_gui.gui.widgets.text import flat_button, label, listed, restyle
from uspt_gui.io.tables.caveats import once

Tone = Literal["info", "good", "warn", "bad"]

FOLDED_WARNINGS = 2


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.sentence = label(role="strong")
        self.staleness = label(role="warning")
        self.truth = label()
        self.warnings = label()
        self._more = flat_button("", self._toggle)
        self._all_warnings: list[str] = []
        self._is_unfolded = False
        self._tone: Tone = "info"
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 7, 10, 7)
        layout.setSpacing(3)
        for text in (self.staleness, self.sentence, self.truth, self.warnings):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            text.setWordWrap(True)
            layout.addWidget(text)
        layout.addWidget(self._more)
        self.set_stale(())
        self.show_text("")

    def show_text(self, sentence: str, warnings: Sequence[str] = (), tone: Tone = "info") -> None:
        """Use the tone "info" for what to do next, and "good", "warn" or "bad" for a result."""
        self.sentence.setText(without_flags(sentence))
        self._all_warnings, self._tone = list(once(map(without_flags, warnings))), tone
        self._arrange()

    def add_offer(self, offer: QPushButton) -> None:
        """A button under the text, hidden until its owner shows it."""
        self._layout.addWidget(offer, alignment=Qt.AlignmentFlag.AlignLeft)
        offer.hide()

    def set_stale(self, reasons: Sequence[str]) -> None:
        self.staleness.setText(
            f"Out of date: {listed(reasons)} changed after this was computed." if reasons else ""
        )
        self._arrange()

    def set_truth(self, lines: Sequence[str]) -> None:
        self.truth.setText("\n".join(lines))
        self._arrange()

    def _toggle(self) -> None:
        self._is_unfolded = not self._is_unfolded
        self._arrange()

    def _arrange(self) -> None:
        hidden = len(self._all_warnings) - FOLDED_WARNINGS
        shown = self._all_warnings if self._is_unfolded else self._all_warnings[:FOLDED_WARNINGS]
        self.warnings.setText("\n".join(f"⚠ {warning}" for warning in shown))
        more = f"Show {count_of(hidden, 'more warning')}"
        self._more.setText("Show fewer warnings" if self._is_unfolded else more)
        self._more.setVisible(hidden > 0)
        for text in (self.staleness, self.sentence, self.truth, self.warnings):
            text.setVisible(bool(text.text()))
        restyle(self, "tone", "warn" if self.staleness.text() else self._tone)
