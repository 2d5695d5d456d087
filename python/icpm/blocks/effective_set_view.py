"""A Qt view of what one receiver really decides between."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from PyQt5 import QtCore

from icpm.analysis.decision_regions import DecisionRegions
from icpm.blocks import tags
from icpm.blocks.effective_set_plot import EffectiveSetPlot
from icpm.blocks.qt import check_application
from icpm.blocks.runtime import Block
from icpm.errors import InputError, check_integer, check_list
from icpm.scenario.load import ScenarioLike, as_scheme

_REFRESH_MS = 150
_SHOWN_SYMBOLS = 1000
# Only the end of a long stretch can come into view.
_SEARCHED_SYMBOLS = 1 << 15
_SNR_UNTIL_TAGGED_DB = 20.0


class effective_set_view(Block):
    """A Qt view of one demand's effective set, its decision regions, and the symbols received.

    Side information leaves a receiver only some of the signal points. The view takes one value of
    that information, and draws the points that remain and the symbols that met it, coloured by the
    wanted message. A dot in a region of another colour is an error. A click steps to the next
    value. Make the view after the QApplication.

    Args:
        scenario: A scenario or scheme of one symbol a codeword, with up to 1024 points.
        receiver: A receiver's name, or its place in the priority order from 1 (the default).
        message: Which of its wanted messages to show. The default, 0, is the first.
        known: The value of each known message at the start, in ascending order; by default 0.

    Attributes:
        widget: The view, to be put into a window.
        regions: What is shown; `regions.points` is the effective set.

    Ports:
        In: Equalised complex symbols, whose tags tell the rotation and the SNR. Then the wanted
            message as it was sent, or failing that as it was decoded. Then a byte stream for each
            known message, in ascending order. All are message symbols, not information bits.

    >>> from PyQt5 import QtWidgets
    >>> make = QtWidgets.QApplication
    >>> application = make.instance() or make(["example", "-platform", "offscreen"])
    >>> icpm.effective_set_view("sudhakaran-2.1", "R2").regions.points.shape
    (2, 2)
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int = 1,
        message: int = 0,
        known: Sequence[int] | None = None,
    ) -> None:
        scheme = as_scheme(scenario)
        who = scheme.problem.receiver(receiver)
        message = check_integer("message", message, 0, 1 << 31) or who.wants[0]
        if message not in who.wants:
            wants = ", ".join(map(str, who.wants))
            raise InputError(f"{who.name} does not want message {message}; show one of {wants}")
        demand = next(
            d for d in scheme.problem.demands if (d.receiver, d.message) == (who, message)
        )
        self._scheme, self._demand, self._snr_db = scheme, demand, _SNR_UNTIL_TAGGED_DB
        self.set_known(known)
        self._received = self.regions, np.empty(0, np.complex64), np.empty(0, np.uint8)
        check_application("the effective-set view")
        ports = [np.complex64] + [np.uint8] * (1 + len(who.knows))
        super().__init__("icpm_effective_set_view", ports, [])
        self.widget = EffectiveSetPlot(self.without_cycle(self._step_known))
        self.refresh()
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)

    def set_known(self, known: Sequence[int] | None) -> None:
        """Show the set for these values of the known messages; with None, for zeros."""
        knows, top = self._demand.receiver.knows, self._scheme.alphabet - 1
        values = [0] * len(knows) if known is None else check_list("known", known, "a list", 1024)
        if len(values) != len(knows):
            raise InputError(f"`known` has {len(values)} values; give {len(knows)}, one a message")
        values = [check_integer("a known value", value, 0, top) for value in values]
        self.regions = DecisionRegions(self._scheme, self._demand, values)

    def _step_known(self, _event: Any) -> None:
        """Count up, with the last known message as the lowest digit."""
        values = list(self.regions.known)
        for place in reversed(range(len(values))):
            values[place] = (values[place] + 1) % self._scheme.alphabet
            if values[place]:
                break
        self.set_known(values)

    def shown(self) -> tuple[np.ndarray, np.ndarray]:
        """The latest symbols that met the side information shown, and their wanted message."""
        regions, symbols, wanted = self._received
        return (symbols, wanted) if regions is self.regions else (symbols[:0], wanted[:0])

    def refresh(self) -> None:
        """Draw the latest symbols. A timer calls this several times a second."""
        self.widget.show_set(self.regions, self._snr_db, *self.shown())

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, inputs))
        first = max(self._follow_tags(count), count - _SEARCHED_SYMBOLS)
        regions, before = self.regions, self.shown()
        symbols, wanted, *known = (stream[first:count] for stream in inputs)
        chosen = regions.matches(known, count - first)
        new = symbols[chosen], wanted[chosen] % self._scheme.alphabet
        symbols, wanted = (
            np.hstack(both)[-_SHOWN_SYMBOLS:] for both in zip(before, new, strict=True)
        )
        self._received = regions, symbols, wanted
        self.consume_each(count)
        return count

    def _follow_tags(self, count: int) -> int:
        """Adopt the SNR and the rotation, and return the first symbol of the last rotation."""
        first = 0
        for tag in self.get_tags_in_window(0, 0, count):
            key = str(tag.key)
            if key == tags.SNR:
                self._snr_db = float(pmt.to_python(tag.value))
            elif key == tags.ROTATION and pmt.to_python(tag.value) != self._scheme.rotation:
                self._scheme = replace(self._scheme, rotation=pmt.to_python(tag.value))
                self.set_known(self.regions.known)
                first = tag.offset - self.nitems_read(0)
        return first
