"""The widget that draws an effective set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from icpm.analysis.decision_regions import DecisionRegions
from icpm.blocks.qt import PALETTE

_GRID = 256
# How far the plot reaches, in distances of the outermost point along an axis.
_REACH = 1.7
_REGION_OPACITY, _DOT_OPACITY = 0.16, 0.65
_LISTED_KNOWN, _LISTED_VALUES = 6, 4


def _colour(value: int, alphabet: int, opacity: float = 1.0) -> Any:
    if alphabet <= len(PALETTE):
        colour = QtGui.QColor(PALETTE[value])
    else:
        colour = QtGui.QColor.fromHsvF(value / alphabet, 0.9, 0.75)
    colour.setAlphaF(opacity)
    return colour


class EffectiveSetPlot(QtWidgets.QWidget):
    """Decision regions, the points that side information rules out and in, and received symbols."""

    def __init__(self, on_click: Callable[[Any], None]) -> None:
        super().__init__()
        self._on_click = on_click
        self._regions: DecisionRegions | None = None
        self._snr_db, self._reach, self._image = 0.0, 1.0, QtGui.QImage()
        self._symbols, self._wanted = np.empty(0, np.complex64), np.empty(0, np.uint8)
        self.setMinimumSize(240, 280)
        self.setToolTip("Click for the next value of the side information.")

    def show_set(
        self, regions: DecisionRegions, snr_db: float, symbols: np.ndarray, wanted: np.ndarray
    ) -> None:
        if regions is not self._regions or snr_db != self._snr_db:
            self._regions, self._snr_db = regions, snr_db
            self._image = self._draw_regions(regions)
        self._symbols, self._wanted = symbols, wanted
        self.update()

    def _draw_regions(self, regions: DecisionRegions) -> Any:
        points, alphabet = regions.scheme.constellation, regions.scheme.alphabet
        self._reach = _REACH * float(np.abs([points.real, points.imag]).max())
        axis = ((np.arange(_GRID) + 0.5) * 2 / _GRID - 1) * self._reach
        decided = regions.decide(axis - 1j * axis[:, None], 10 ** (self._snr_db / 10))
        colours = [_colour(value, alphabet, _REGION_OPACITY).rgba() for value in range(alphabet)]
        pixels = np.array(colours, np.uint32)[decided].tobytes()
        return QtGui.QImage(pixels, _GRID, _GRID, QtGui.QImage.Format_ARGB32).copy()

    def mousePressEvent(self, event: Any) -> None:
        self._on_click(event)

    def paintEvent(self, _event: Any) -> None:
        if (regions := self._regions) is None:
            return
        painter, line = QtGui.QPainter(self), self.fontMetrics().height()
        painter.setRenderHints(QtGui.QPainter.Antialiasing | QtGui.QPainter.SmoothPixmapTransform)
        side = min(self.width() - 4, self.height() - 4 * line)
        area = QtCore.QRectF((self.width() - side) / 2, 2.5 * line, side, side)
        self._write(painter, regions, area)
        painter.fillRect(area, QtCore.Qt.white)
        painter.drawImage(area, self._image)
        painter.setPen(self.palette().windowText().color())
        painter.drawRect(area)
        painter.setClipRect(area)
        self._draw_points(painter, regions, area)

    def _draw_points(self, painter: Any, regions: DecisionRegions, area: Any) -> None:
        scale, alphabet = area.width() / 2 / self._reach, regions.scheme.alphabet

        def placed(points: np.ndarray) -> list[Any]:
            near = points[np.abs(points) < 2 * self._reach] * scale  # which also drops NaNs
            return [area.center() + QtCore.QPointF(z.real, -z.imag) for z in near.tolist()]

        for value in np.unique(self._wanted).tolist():
            pen = QtGui.QPen(_colour(value, alphabet, _DOT_OPACITY), 3, cap=QtCore.Qt.RoundCap)
            painter.setPen(pen)
            painter.drawPoints(QtGui.QPolygonF(placed(self._symbols[self._wanted == value])))
        radius = min(6.0, area.width() / 8 / len(regions.scheme.constellation) ** 0.5)
        painter.setPen(QtGui.QPen(QtCore.Qt.gray, 1))
        for centre in placed(regions.scheme.constellation):
            painter.drawEllipse(centre, 0.7 * radius, 0.7 * radius)
        painter.setPen(QtGui.QPen(QtCore.Qt.black, 1.5))
        for value, members in enumerate(regions.points):
            painter.setBrush(_colour(value, alphabet))
            for centre in placed(members):
                painter.drawEllipse(centre, radius, radius)

    def _write(self, painter: Any, regions: DecisionRegions, area: Any) -> None:
        """The title above `area`, and the key below it."""
        line, demand, alphabet = (
            self.fontMetrics().height(),
            regions.demand,
            regions.scheme.alphabet,
        )
        pairs = list(zip(demand.receiver.knows, regions.known, strict=True))
        known = ", ".join(f"x{message} = {value}" for message, value in pairs[:_LISTED_KNOWN])
        known += ", ..." if len(pairs) > _LISTED_KNOWN else ""
        title = (
            f"{demand.receiver.name} wants x{demand.message}: {regions.points.size} of "
            f"{len(regions.scheme.constellation)} points remain\n"
        )
        painter.drawText(
            QtCore.QRectF(0, 0, self.width(), area.top()),
            QtCore.Qt.AlignCenter,
            title + (f"when {known}" if pairs else "with no side information"),
        )
        key = [(_colour(v, alphabet), f"● x{demand.message} = {v}") for v in range(alphabet)]
        key = key if alphabet <= _LISTED_VALUES else []
        key.append((QtGui.QColor(QtCore.Qt.darkGray), "○ ruled out"))
        width = area.width() / len(key)
        for place, (colour, text) in enumerate(key):
            painter.setPen(colour)
            cell = QtCore.QRectF(area.left() + place * width, area.bottom(), width, 1.5 * line)
            painter.drawText(cell, QtCore.Qt.AlignCenter | QtCore.Qt.TextDontClip, text)
