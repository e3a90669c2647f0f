"""The states as discs, with an arrow for each transition."""

import math

import numpy as np
from PySide6.QtCore import QBuffer, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QWidget

from uspt_gui.core.figure import PALETTE
from uspt_gui.core.hmm.estimates import Estimates
from uspt_gui.gui import theme
from uspt_gui.io.output_kinds import FIGURE_MARK

RAREST_ARROW = 0.001
_MOST_STATES_WITH_LABELS = 3


class StateDiagram(QWidget):
    """A disc's area grows with its occupancy, an arrow's width with its probability per frame."""

    def __init__(self) -> None:
        super().__init__()
        self.estimates: Estimates | None = None
        self.setMinimumSize(260, 150)

    def set_estimates(self, estimates: Estimates | None) -> None:
        self.estimates = estimates
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._draw(painter, self.size(), theme.colors())

    def picture(self, suffix: str) -> bytes:
        """The contents of a .png or .svg file, on white whatever the theme."""
        buffer, size = QBuffer(), self.size().expandedTo(QSize(480, 360))
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        device: QSvgGenerator | QImage
        if suffix == ".svg":
            device = QSvgGenerator()
            device.setOutputDevice(buffer)
            device.setDescription(FIGURE_MARK)
            device.setResolution(self.logicalDpiX())
            device.setViewBox(QRectF(QPointF(), size))
        else:
            device = QImage(size * 3, QImage.Format.Format_RGB32)
            device.setDevicePixelRatio(3)
            device.setText("Description", FIGURE_MARK)
        with QPainter(device) as painter:
            self._draw(painter, size, theme.LIGHT)
        if isinstance(device, QImage):
            QImageWriter(buffer, b"png").write(device)
        return bytes(buffer.data().data())

    def _draw(self, painter: QPainter, size: QSize, colors: theme.Colors) -> None:
        painter.fillRect(QRectF(QPointF(), size), QColor(colors.base))
        if (found := self.estimates) is None:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        line, states = self.fontMetrics().height(), len(found.occupancy)
        radii = line * (0.7 + (1.3 if states <= 2 else 0.8) * np.sqrt(found.occupancy))
        texts = [f"{d} µm²/s\n{share:.0%}" for d, share in zip(found.d_texts, found.occupancy, strict=True)]
        widths = [self.fontMetrics().size(0, text).width() for text in texts]
        centres = _places(states, size, line, margin=max(radii + widths) + 10)
        drawn = (found.transition >= RAREST_ARROW) & ~np.eye(states, dtype=bool)
        labels = []
        for source, target in zip(*np.nonzero(drawn), strict=True):
            chance = found.transition[source, target]
            ends = (centres[source], radii[source]), (centres[target], radii[target])
            beside = _arrow(painter, *ends, 1 + 6 * math.sqrt(chance), QColor(PALETTE[source]), line)
            if states <= _MOST_STATES_WITH_LABELS:  # more arrows cross, and their labels would collide
                labels.append((beside, f"{chance:.2g}"))
        for index, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(PALETTE[index]))
            painter.drawEllipse(_point(centre), radius, radius)
            _write(painter, centre, str(index + 1), "white" if index in (0, 5) else "black")
            outward = 1 if centre.real > size.width() / 2 + 1 else -1
            offset = outward * (radius + 6 + widths[index] / 2) if states > 2 else 1j * (radius + 1.3 * line)
            labels.append((centre + offset, texts[index]))
        for place, text in labels:
            _write(painter, place, text, colors.text)


def _places(states: int, size: QSize, line: int, margin: float) -> list[complex]:
    """Clockwise on an ellipse, from the lower left."""
    middle = complex(size.width(), size.height()) / 2
    if states <= 2:
        reach = (states - 1) * min(middle.real - 3.5 * line, 8 * line)
        return [middle - reach - 1j * line, middle + reach - 1j * line][:states]
    # Half a place past the bottom, so that the ring rests on two discs.
    turns = 1j * np.exp(2j * np.pi * (np.arange(states) + 0.5) / states)
    x, y = (2 * (each - each.min()) / np.ptp(each) - 1 for each in (turns.real, turns.imag))
    width, height = min(middle.real - margin, 10 * line), middle.imag - 2.1 * line
    return list(middle - 0.5j * line + x * width + 1j * y * height)


def _arrow(
    painter: QPainter,
    source: tuple[complex, float],
    target: tuple[complex, float],
    width: float,
    color: QColor,
    line: int,
) -> complex:
    """Draw from rim to rim, bent to the left so that the way back lies apart. Returns a place for a label."""
    along = (target[0] - source[0]) / abs(target[0] - source[0])
    left = -1j * along
    bend = (source[0] + target[0]) / 2 + left * 0.11 * abs(target[0] - source[0])
    start, tip = (
        centre + (radius + 3) * (bend - centre) / abs(bend - centre) for centre, radius in (source, target)
    )
    head = (tip - bend) / abs(tip - bend) * (6 + 1.5 * width)
    shaft = QPainterPath(_point(start))
    shaft.quadTo(_point(bend), _point(tip - 0.9 * head))
    painter.strokePath(shaft, QPen(color, width, c=Qt.PenCapStyle.FlatCap))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(color)
    painter.drawPolygon([_point(tip), _point(tip - head * (1 + 0.45j)), _point(tip - head * (1 - 0.45j))])
    return (start + 2 * bend + tip) / 4 + left * line * (0.7 + 1.15 * abs(left.real))


def _write(painter: QPainter, centre: complex, text: str, color: str) -> None:
    painter.setPen(QColor(color))
    painter.drawText(
        QRectF(centre.real - 100, centre.imag - 50, 200, 100), Qt.AlignmentFlag.AlignCenter, text
    )


def _point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)
