"""Electrode quality on a head seen from above, and what to do about each bad electrode."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QVBoxLayout, QWidget

from ....channels.electrodes import electrodes_of
from ....streamer.protocol.wording import electrode_advice
from ...widgets.controls import label, tooltip
from ...widgets.drawing import CENTRE, draw_box, draw_text, fitting_font
from ...widgets.theme import ALARM_FILLS, THEME, blend, font, theme

_ROWS = {"Fp": -4, "AF": -3, "F": -2, "FC": -1, "FT": -1, "C": 0, "T": 0, "CP": 1, "TP": 1, "P": 2, "PO": 3, "O": 4}
_OFF_THE_GRID = {
    **{"A1": (-1.14, 0.0), "A2": (1.14, 0.0), "M1": (-1.02, 0.5), "M2": (1.02, 0.5)},
    **{"Nz": (0.0, -1.03), "Iz": (0.0, 1.03), "I1": (-0.32, 0.98), "I2": (0.32, 0.98)},
}
_RING = 0.8


def position_of(electrode: str) -> tuple[float, float] | None:
    """On a head of radius 1, with the nose at y = -1 and the left ear at x = -1."""
    parts = re.fullmatch(r"(\D+?)(z|\d+)", electrode)
    if electrode in _OFF_THE_GRID or not parts or parts[1] not in _ROWS:
        return _OFF_THE_GRID.get(electrode)
    row, number = _ROWS[parts[1]], 0 if parts[2] == "z" else int(parts[2])
    midline_y, angle = _RING * row / 4, math.radians(90 + 18 * row)
    ring_x, ring_y = _RING * math.sin(angle) * (-1 if number % 2 else 1), -_RING * math.cos(angle)
    outwards = 1.0 if number and abs(row) == 4 else math.ceil(number / 2) / 4
    if outwards > 1:
        return ring_x * 1.3, ring_y * 1.3
    return ring_x * outwards, midline_y + (ring_y - midline_y) * outwards


def electrode_quality(channels: Mapping[str, str]) -> dict[str, str]:
    """A bad bipolar channel is blamed on the electrode that is in no good one, or on both if that does not tell."""
    members = {channel: electrodes_of(channel) or (channel,) for channel in channels}
    seen_in = defaultdict(list)
    for channel, electrodes in members.items():
        for electrode in electrodes:
            seen_in[electrode].append(channels[channel] != "ok")
    result = dict.fromkeys(seen_in, "ok")
    for channel, quality in channels.items():
        if quality != "ok":
            blame = {electrode: all(seen_in[electrode]) * len(seen_in[electrode]) for electrode in members[channel]}
            result |= {electrode: quality for electrode, weight in blame.items() if weight == max(blame.values())}
    if "ok" not in channels.values():
        result |= {name: channels[channel] for channel, names in members.items() for name in names}
    return result


def advice_for(electrodes: Mapping[str, str]) -> str:
    if len(electrodes) > 2 and "ok" not in electrodes.values():
        return "All electrodes are bad. Check the reference, the ground and the amplifier's cable first."
    lines = []
    for quality in dict.fromkeys(quality for quality in electrodes.values() if quality != "ok"):
        names = [name for name, own in electrodes.items() if own == quality]
        lines.append(electrode_advice(quality, names))
    return "\n".join(lines)


class HeadDiagram(QWidget):
    """Good electrodes are round and bad ones square. Channels whose labels tell no place are laid out in rows."""

    def __init__(self) -> None:
        super().__init__()
        self.electrodes: Mapping[str, str] = {}
        self.is_current = False
        self.setMinimumHeight(130)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        places = {name: place for name in self.electrodes if (place := position_of(name))}
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if 2 * len(places) < len(self.electrodes):
                self._paint_rows(painter)
                return
            radius = min(self.width() / 2.6, self.height() / 2.2)
            centre = QPointF(self.width() / 2, self.height() / 2 + 0.05 * radius)
            self._paint_head(painter, centre, radius)
            size = radius * (0.3 if len(places) <= 25 else 0.25 if len(places) <= 40 else 0.14)
            for name in sorted(places, key=lambda name: self.electrodes[name] != "ok"):
                corner = centre + QPointF(*places[name]) * radius - QPointF(size / 2, size / 2)
                self._paint_electrode(painter, QRectF(corner.x(), corner.y(), size, size), name)

    def _paint_head(self, painter: QPainter, centre: QPointF, radius: float) -> None:
        painter.setPen(QPen(QColor(theme().faint), 1.5))
        painter.setBrush(QColor(theme().raised))
        painter.drawPolygon(
            QPolygonF([centre + QPointF(x, y) * radius for x, y in ((-0.14, -0.97), (0, -1.13), (0.14, -0.97))])
        )
        for side, letter, ink in ((-1, "L", theme().left), (1, "R", theme().right)):
            painter.setPen(QPen(QColor(theme().faint), 1.5))
            painter.drawEllipse(centre + QPointF(side * radius, 0), 0.1 * radius, 0.22 * radius)
            box = QRectF(centre.x() + side * 1.1 * radius - 10, centre.y() - 0.9 * radius, 20, 20)
            draw_text(painter, box, letter, font(14, bold=True), ink, CENTRE)
        painter.setPen(QPen(QColor(theme().faint), 1.5))
        painter.drawEllipse(centre, radius, radius)

    def _paint_rows(self, painter: QPainter) -> None:
        count, cell = len(self.electrodes), 52.0
        while cell > 4 and (self.width() // cell) * (self.height() // cell) < count:
            cell -= 1
        columns = min(count, int(self.width() // cell))
        left, top = (self.width() - columns * cell) / 2, (self.height() - math.ceil(count / columns) * cell) / 2
        for position, name in enumerate(self.electrodes):
            row, column = divmod(position, columns)
            self._paint_electrode(painter, QRectF(left + column * cell, top + row * cell, cell - 2, cell - 2), name)

    def _paint_electrode(self, painter: QPainter, box: QRectF, name: str) -> None:
        shades, quality = theme(), self.electrodes[name]
        bad = self.is_current and quality != "ok"
        if bad:
            fill, ink = ALARM_FILLS["low" if quality == "mains" else "medium"]
            draw_box(painter, box, fill, ink, 3)
        else:
            edge, ink = (shades.tones["calm"], shades.text) if self.is_current else (shades.faint, shades.muted)
            draw_box(painter, box, blend(shades.panel, edge, 0.18), edge, box.width() / 2)
        if box.width() >= 18:
            face = fitting_font(name, box.width() - 4, int(min(14, box.width() * 0.42)), 8, bold=bad)
            draw_text(painter, box, name, face, ink, CENTRE)


class QualityPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.head, self.advice = HeadDiagram(), label(style="muted", wrap=True)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.head, 1)
        column.addWidget(self.advice)
        self._shown: tuple[Mapping[str, str], bool] = ({}, False)
        THEME.changed.connect(self._show)
        self._show()

    def show_quality(self, channels: Mapping[str, str], is_current: bool) -> None:
        """Unless `is_current`, the electrodes are greyed: a head that stayed green would be a false comfort."""
        if (channels, is_current) != self._shown:
            self._shown = channels, is_current
            self._show()

    def _show(self) -> None:
        channels, is_current = self._shown
        self.head.electrodes, self.head.is_current = electrode_quality(channels), is_current
        advice = advice_for(self.head.electrodes) if is_current else ""
        count = len(self.head.electrodes)
        good = (
            ("It is good" if count == 1 else f"All {count} are good")
            if is_current and channels
            else "Not being checked"
        )
        self.advice.setText(advice or good)
        self.advice.setToolTip(advice and tooltip(advice))
        self.advice.setAlignment(Qt.AlignmentFlag.AlignLeft if advice else Qt.AlignmentFlag.AlignHCenter)
        self.advice.setStyleSheet(f"color: {theme().text if advice else theme().muted}")
        self.head.update()
