"""A Qt table of measured error rates beside the exact ones."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import pmt
from PyQt5 import QtCore, QtWidgets

from icpm.analysis.exact import exact_error_rates, has_exact
from icpm.analysis.prediction import described_counts, predicted_rates
from icpm.blocks.qt import check_application
from icpm.blocks.runtime import Block
from icpm.errors import check_flag
from icpm.phy.channel_model import ChannelModel
from icpm.scenario.load import ScenarioLike, as_scheme

_HEADERS = ("Receiver", "Wants", "Bits", "Errors", "Measured", "Exact")
_REFRESH_MS = 200
_ROWS_IN_VIEW = 8


class error_table(Block):
    """A Qt table of error rates, with a row for each demand. Make it after the QApplication.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        exact: Whether to add the computed error rate of uncoded ML decoding, at the SNR, rotation
            and fading that each counter reports. The default is True.

    Attributes:
        widget: The table, to be put into a window.

    Ports:
        stats: The dictionaries of any number of error counters, or of a pattern receiver. Their
            `receiver` and `message` must name a demand of the scenario.

    >>> from PyQt5 import QtWidgets
    >>> make = QtWidgets.QApplication
    >>> application = make.instance() or make(["example", "-platform", "offscreen"])
    >>> table = icpm.error_table("sudhakaran-2.1")
    >>> table.widget.horizontalHeaderItem(5).text()
    'Exact'
    """

    def __init__(self, scenario: ScenarioLike, exact: bool = True) -> None:
        self._scheme = as_scheme(scenario)
        exact = check_flag("exact", exact)
        check_application("the error table")
        self._places = {
            (demand.receiver.name, demand.message): place
            for place, demand in enumerate(self._scheme.problem.demands)
        }
        self._latest: dict[int, dict[str, Any]] = {}
        # The integration may take a moment, which must not stall the window's sliders.
        self._worker = ThreadPoolExecutor(1) if exact else None
        self._exact: dict[int, tuple[list[Any], Future[str]]] = {}
        super().__init__("icpm_error_table", [], [])
        self.message_port_register_in(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("stats"), self._handle_stats)
        self.widget = _table(_HEADERS if exact else _HEADERS[:-1])
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def _handle_stats(self, message: Any) -> None:
        stats = pmt.to_python(message) if pmt.is_dict(message) else None
        if isinstance(stats, dict) and {"receiver", "message", "bits", "errors"} <= stats.keys():
            place = self._places.get((stats["receiver"], stats["message"]))
            if place is not None and stats["bits"]:
                self._latest[place] = stats

    def refresh(self) -> None:
        """Show the latest totals. A timer calls this five times a second."""
        latest = sorted(self._latest.copy().items())
        if len(latest) != self.widget.rowCount():
            self.widget.setRowCount(len(latest))
            rows = min(len(latest), _ROWS_IN_VIEW) + 1  # and the header
            self.widget.setMinimumHeight(rows * self.widget.verticalHeader().defaultSectionSize())
        for row, (place, stats) in enumerate(latest):
            bits, errors = stats["bits"], stats["errors"]
            cells = [stats["receiver"], f"x{stats['message']}", f"{bits:,}", f"{errors:,}"]
            cells.append(f"{errors / bits:.3e}" if errors else f"< {1 / bits:.0e}")
            if self._worker is not None:
                cells.append(self._exact_text(self._worker, place, stats))
            for column, text in enumerate(cells):
                item = QtWidgets.QTableWidgetItem(text)
                item.setTextAlignment(QtCore.Qt.AlignCenter)
                self.widget.setItem(row, column, item)

    def _exact_text(self, worker: ThreadPoolExecutor, place: int, stats: dict[str, Any]) -> str:
        if stats.get("exact_ber") is not None:  # a pattern receiver has predicted it
            return f"{stats['exact_ber']:.3e}"
        conditions = [stats.get(key) for key in ("snr_db", "channel", "rotation")]
        before = self._exact.get(place)
        if before is None or before[0] != conditions:
            if before is not None:
                before[1].cancel()
            self._exact[place] = conditions, worker.submit(self._integrate, place, *conditions)
        result = self._exact[place][1]
        return result.result() if result.done() else "..."

    def _integrate(self, place: int, snr_db: Any, channel: Any, rotation: Any) -> str:
        try:
            scheme = self._scheme if rotation is None else replace(self._scheme, rotation=rotation)
            if "snrs_db" in channel:  # a frame receiver has measured it
                rates = predicted_rates(scheme, described_counts(**channel))
                return "-" if rates is None else f"{rates[place]:.3e}"
            model = ChannelModel(**channel)
        except (TypeError, ValueError):  # the stream did not come through our channel block
            return "-"
        if snr_db is None or not has_exact(scheme, model):
            return "-"
        demand = scheme.problem.demands[place]
        return f"{exact_error_rates(scheme, model, snr_db, [demand])[0, 0]:.3e}"


def _table(headers: tuple[str, ...]) -> Any:
    table = QtWidgets.QTableWidget(0, len(headers))
    table.setHorizontalHeaderLabels(headers)
    table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
    table.verticalHeader().hide()
    table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
    table.setSelectionMode(QtWidgets.QAbstractItemView.NoSelection)
    return table
