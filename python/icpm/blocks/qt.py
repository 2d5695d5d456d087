"""What the Qt blocks share, and a plot of a channel's frequency response."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from icpm.errors import InputError

#: A colour for each receiver, from Okabe and Ito's set for colour-blind readers.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

_LOWEST_DB, _HIGHEST_DB = -30, 10


def check_application(what: str) -> None:
    """Refuse to make a widget before the application, for which Qt would abort the program."""
    if QtWidgets.QApplication.instance() is None:
        raise InputError(
            f"{what} needs a window; make a QApplication first, or in Companion set Generate "
            "Options to QT GUI"
        )


class ResponsePlot(QtWidgets.QWidget):
    """Power gains in dB across the band. GNU Radio's vector sink needs a length fixed ahead."""

    def __init__(self) -> None:
        super().__init__()
        self.responses: Sequence[tuple[str, Sequence[float]]] = []
        self.setMinimumSize(320, 200)

    def show_responses(self, responses: Sequence[tuple[str, Sequence[float]]]) -> None:
        """Each is a colour, and gains at even steps from one edge of the band to the other."""
        self.responses = responses
        self.update()

    def paintEvent(self, _event: Any) -> None:
        painter, line = QtGui.QPainter(self), self.fontMetrics().height()
        area = QtCore.QRectF(self.rect()).adjusted(2.5 * line, 1.5 * line, -line, -1.5 * line)
        ink, centre = self.palette().windowText().color(), QtCore.Qt.AlignCenter

        def point(across: float, gain_db: float) -> Any:
            down = (_HIGHEST_DB - gain_db) / (_HIGHEST_DB - _LOWEST_DB)
            return area.topLeft() + QtCore.QPointF(across * area.width(), down * area.height())

        painter.fillRect(area, QtCore.Qt.white)
        for gain_db in range(_LOWEST_DB, _HIGHEST_DB + 1, 10):
            left = point(0, gain_db)
            painter.setPen(QtCore.Qt.lightGray)
            painter.drawLine(left, point(1, gain_db))
            painter.setPen(ink)
            painter.drawText(
                QtCore.QRectF(0, left.y() - line / 2, left.x(), line), centre, f"{gain_db}"
            )
        painter.drawRect(area)
        painter.drawText(
            area.adjusted(0, -1.5 * line, 0, -area.height()), centre, "Channel response (dB)"
        )
        below = area.adjusted(0, area.height(), 0, 1.5 * line)
        places = QtCore.Qt.AlignLeft, QtCore.Qt.AlignHCenter, QtCore.Qt.AlignRight
        for place, text in zip(places, ("lower edge", "carrier", "upper edge"), strict=True):
            painter.drawText(below, place | QtCore.Qt.AlignVCenter, text)
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        for colour, response in self.responses:
            gains = np.clip(np.nan_to_num(response, nan=_LOWEST_DB), _LOWEST_DB, _HIGHEST_DB)
            painter.setPen(QtGui.QPen(QtGui.QColor(colour), 1.5))
            points = map(point, np.linspace(0, 1, len(gains)), gains)
            painter.drawPolyline(QtGui.QPolygonF(list(points)))
