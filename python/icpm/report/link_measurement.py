"""The error rates that a test pattern has shown over a link, beside the exact ones."""

from __future__ import annotations

import os
from typing import Any

from icpm.curves.measured import MeasuredCurves
from icpm.curves.rows import Row
from icpm.displayable import Displayable
from icpm.phy.ostbc import STBC_NAMES
from icpm.report.measurement import rate_text
from icpm.report.table import Report, Table
from icpm.transport.pattern.link import PatternReceiver
from icpm.transport.pattern.tally import Tally

_HEADERS = ("Receiver", "Wants", "Bits", "Errors", "Error rate", "95% interval", "Exact")
_WAVEFORM_WORDS = {"ofdm": "OFDM"}


class LinkMeasurement(Displayable):
    """What a Pattern Receiver's `measurement()` returns. It prints as `rx --test-pattern` does.

    Attributes:
        demands: A dictionary for each demand, with `scenario`, `receiver`, `message`, `bits`,
            `errors`, `ber`, the ends `low` and `high` of its 95% interval, the mean `snr_db`, and
            `exact_ber`, which the symbols' estimated SNRs predict for uncoded messages.
        points: For each SNR that added noise reached: `snr`, `es_n0`, `frames`, `frames_lost`,
            and `demands` as above.
        unreached_db: The SNRs that were asked for, but lie above the capture's own.
    """

    def __init__(self, link: PatternReceiver) -> None:
        status, self._tallies = link.status(), link.sink.tallies.copy()
        self.demands: list[dict[str, Any]] = status["demands"]
        self.points: list[dict[str, Any]] = []
        self.unreached_db: list[float] = []
        self._curves = MeasuredCurves(_link_words(link, status["waveform"]), status["seed"] or 0)
        if link.added_noise is None:
            for tally in self._tallies:
                if tally.snr_db is not None:
                    self._curves.add(tally, round(tally.snr_db, 2), tally.snr_db)
        elif link.added_noise.es_n0_db() is not None:
            self._add_points(link, status["frames"] + status["frames_lost"])

    def _add_points(self, link: PatternReceiver, frames_sent: int) -> None:
        noise = link.added_noise
        assert noise is not None
        reached = {point.snr_db for point in noise.points}
        self.unreached_db = [snr_db for snr_db in noise.snrs_db if snr_db not in reached]
        for point in noise.points:
            es_n0_db, tallies = noise.es_n0_db(point.noise), point.receiver.sink.tallies.copy()
            assert es_n0_db is not None
            # The point keeps its round figure, unless the signal has changed since it was set.
            snr_db = round(point.snr_db + round(es_n0_db - point.snr_db, 1), 9)
            frames = point.receiver.status()["frames"]
            self.points.append(
                {
                    "snr": snr_db,
                    "es_n0": es_n0_db,
                    "frames": frames,
                    "frames_lost": max(frames_sent - frames, 0),
                    "demands": [row for tally in tallies for row in tally.rows()],
                }
            )
            for tally in tallies:
                self._curves.add(tally, snr_db, es_n0_db)

    def rows(self) -> list[Row]:
        """The points with the columns of a saved curve; without added noise, the capture's own."""
        return self._curves.rows

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save `rows` as .csv or .json, which `gr-icpm ber --overlay` draws."""
        self._curves.save(path)

    def __repr__(self) -> str:
        return str(self.report())

    def capture_report(self) -> Report:
        """A table for each scenario, with no noise added."""
        return Report(*map(_table, self._tallies))

    def report(self) -> Report:
        """Those tables, each followed by that of its curve."""
        parts: list[str | Table] = []
        for tally in self._tallies:
            parts.append(_table(tally))
            if self.points and tally.frames:
                parts.append(self._curve_table(tally))
        if self.unreached_db:
            listed = ", ".join(f"{snr_db:g}" for snr_db in self.unreached_db)
            parts.append(f"Noise cannot be taken away, so there is no point at {listed} dB.")
        return Report(*parts)

    def _curve_table(self, tally: Tally) -> Table:
        names = [f"{demand.receiver.name} x{demand.message}" for demand in tally.demands]
        rows = [
            [f"{point['snr']:g}", point["frames"], point["frames_lost"]]
            + [rate_text(row["ber"]) for row in point["demands"] if row["scenario"] == tally.name]
            for point in self.points
        ]
        title = f"{tally.name}, with noise added"
        return Table(["Es/N0 (dB)", "Frames", "Lost", *names], rows, 0, title)


def _link_words(link: PatternReceiver, waveform: str | None) -> str:
    """Such as "OFDM link, alamouti"."""
    words = f"{_WAVEFORM_WORDS.get(waveform or '', waveform)} link"
    signal = None if link.latest is None else link.latest.signal
    if signal is not None and signal.antennas > 1:
        words += f", {STBC_NAMES[signal.antennas - 1]}"
    antennas = link.frames.antennas
    return words + (f", {antennas} receive antennas" if antennas > 1 else "")


def _table(tally: Tally) -> Table | str:
    if tally.coded is None:
        return f"{tally.name}: no frame of its test pattern was heard"
    fec = f" with {tally.coded.fec.name}" if tally.coded.fec.is_coded else ""
    rows = [
        (
            row["receiver"],
            f"x{row['message']}",
            row["bits"],
            row["errors"],
            rate_text(row["ber"]),
            f"{rate_text(row['low'])} to {rate_text(row['high'])}",
            rate_text(row["exact_ber"]),
        )
        for row in tally.rows()
    ]
    title = (
        f"{tally.name}: {tally.frames} frames of {tally.scheme.modulation_name}{fec} "
        f"at Es/N0 = {tally.snr_db:.2f} dB"
    )
    return Table(_HEADERS, rows, 2, title)
