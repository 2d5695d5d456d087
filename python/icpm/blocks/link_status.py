"""A Qt panel that shows how the link's receivers fare."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Mapping
from typing import Any

import pmt
from PyQt5 import QtCore, QtWidgets

from icpm.blocks.qt import PALETTE, ResponsePlot, check_application
from icpm.blocks.runtime import Block

_REFRESH_MS = 250
_RECENT_S = 1.5
# A receiver reports only while samples come.
_SILENT_S = 2.0
_LISTED_FILES = 4

Status = Mapping[str, Any]


class link_status(Block):
    """A Qt panel with a column of readings for each receiver, and a plot of its channel's response.

    The readings are lock, Es/N0, EVM, delay spread, carrier offset, frames, the share of chunks
    that have lately passed their check, and the files. Make it after the QApplication.

    Attributes:
        widget: The panel, to be put into a window.

    Ports:
        status: The `status` port of any number of link receivers.

    >>> from PyQt5 import QtWidgets
    >>> make = QtWidgets.QApplication
    >>> application = make.instance() or make(["example", "-platform", "offscreen"])
    >>> icpm.link_status().readings()
    {}
    """

    def __init__(self) -> None:
        check_application("the link status")
        self._histories: dict[str, deque[tuple[float, Status]]] = {}
        super().__init__("icpm_link_status", [], [])
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._handle_status)
        self.widget, self._plot = QtWidgets.QWidget(), ResponsePlot()
        self._grid, self._problems = QtWidgets.QGridLayout(), _label()
        self._problems.setText("Waiting for samples.")
        self._grid.setHorizontalSpacing(24)
        text = QtWidgets.QVBoxLayout()
        text.addLayout(self._grid)
        text.addWidget(self._problems, stretch=1)
        whole = QtWidgets.QHBoxLayout(self.widget)
        whole.addLayout(text, stretch=1)
        whole.addWidget(self._plot, stretch=1)
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def _handle_status(self, message: Any) -> None:
        status = pmt.to_python(message) if pmt.is_dict(message) else None
        if isinstance(status, dict) and {"receiver", "locked", "frames"} <= status.keys():
            now, name = time.monotonic(), str(status["receiver"])
            history = self._histories.get(name, deque()).copy()  # the window's thread reads the old
            history.append((now, status))
            while len(history) > 2 and history[1][0] < now - _RECENT_S:
                history.popleft()
            self._histories[name] = history

    def readings(self) -> dict[str, dict[str, str]]:
        """The text on the panel, as {receiver: {reading: value}}."""
        found = {}
        for name, history in sorted(self._histories.copy().items()):
            (_, before), (heard_at, status) = history[0], history[-1]
            is_silent = time.monotonic() - heard_at > _SILENT_S
            found[name] = _readings(before, {**status, "locked": False} if is_silent else status)
        return found

    def refresh(self) -> None:
        """Show the latest readings. A timer calls this four times a second."""
        problems, responses = [], []
        for column, (name, readings) in enumerate(self.readings().items(), 1):
            status, colour = self._histories[name][-1][1], PALETTE[(column - 1) % len(PALETTE)]
            self._cell(0, column, name).setStyleSheet(f"font-weight: bold; color: {colour}")
            for row, (reading, value) in enumerate(readings.items(), 1):
                self._cell(row, 0, reading)
                self._cell(row, column, value)
            self._grid.setColumnStretch(column, 1)
            if status.get("problem"):
                problems.append(f"{name}: {status['problem']}")
            if readings["Lock"] != "searching" and status.get("response_db") is not None:
                responses.append((colour, status["response_db"]))
        if self._histories:
            self._problems.setText("\n".join(problems))
        self._plot.show_responses(responses)

    def _cell(self, row: int, column: int, text: str) -> Any:
        if self._grid.itemAtPosition(row, column) is None:
            self._grid.addWidget(_label(wraps=column > 0), row, column)
        label = self._grid.itemAtPosition(row, column).widget()
        label.setText(text)
        return label


def _label(wraps: bool = True) -> Any:
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.PlainText)  # names and paths are not markup
    label.setAlignment(QtCore.Qt.AlignLeft | QtCore.Qt.AlignTop)
    label.setWordWrap(wraps)
    return label


def _readings(before: Status, status: Status) -> dict[str, str]:
    def measured(key: str, form: str, scale: float = 1.0) -> str:
        value = status.get(key)
        return form.format(value * scale) if status["locked"] and value is not None else "-"

    lock = f"locked, {status.get('waveform')}" if status["locked"] else "searching"
    lost = status.get("frames_lost", 0) + status.get("frames_shed", 0)
    return {
        "Lock": lock,
        "Es/N0": measured("snr_db", "{:.1f} dB"),
        "EVM": measured("evm", "{:.1%}"),
        "Delay spread": measured("delay_spread_s", "{:.3g} µs", 1e6),
        "Carrier offset": measured("frequency_offset_hz", "{:.0f} Hz").replace("-0 ", "0 "),
        "Frames": f"{status['frames']:,}, and {lost:,} lost",
        "Getting through": _getting_through(before, status),
        "Files": _files(status.get("files") or []),
    }


def _getting_through(before: Status, status: Status) -> str:
    """The share of recent chunks that passed their check, counting those of lost frames."""

    def growth(key: str) -> int:
        return max(0, status.get(key, 0) - before.get(key, 0))

    if not status["locked"]:
        return "0%"
    good, bad, frames = growth("chunks"), growth("bad_chunks"), growth("frames")
    if not (good + bad and frames):
        return "-"
    read = max(0, frames - growth("frames_shed")) / (frames + growth("frames_lost"))
    return f"{read * good / (good + bad):.0%}"


def _files(files: list[Status]) -> str:
    if len(files) > _LISTED_FILES:
        return f"{sum(file['verified'] for file in files)} of {len(files)} verified"
    words = [
        f"x{file['message']} " + ("verified" if file["verified"] else f"{file['bytes']:,} bytes")
        for file in files
    ]
    return ", ".join(words) or "-"
