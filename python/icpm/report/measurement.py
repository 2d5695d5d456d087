"""The error rates that a run has counted, beside the distances and exact rates behind them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from icpm.analysis.distances import index_coding_gain_db, inter_set_distance
from icpm.analysis.exact import exact_error_rates, has_exact
from icpm.coding.problem import Demand
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
from icpm.report.table import Report, Table

_HEADERS = ("Receiver", "Wants", "Distance", "Gain (dB)", "Bits", "Errors", "Error rate", "Exact")


@dataclass(frozen=True)
class Measurement:
    """What `run_experiment` returns. It prints as the table of `gr-icpm run`.

    Attributes:
        name, scheme, channel, snr_db, seed, rule, fec: What was run.
        counts: The bits and the errors of each demand.
        complete: False if the run was stopped before its end.
        code_rates: That of each demand's message, if the channel code has a choice of them.
    """

    name: str
    scheme: Scheme = field(repr=False)
    channel: ChannelModel
    snr_db: float
    seed: int
    rule: str
    fec: str
    counts: Sequence[Sequence[int]] = field(repr=False)
    complete: bool
    code_rates: Sequence[float] | None = None

    @cached_property
    def demands(self) -> list[dict[str, Any]]:
        """A row for each demand, in a form that `pandas.DataFrame` takes.

        `exact_ber` is None unless decoding is uncoded ML, in a case that can be integrated.
        """
        demands = self.scheme.problem.demands
        exact: list[float | None] = [None] * len(demands)
        if self.rule == "ml" and self.fec == "none" and has_exact(self.scheme, self.channel):
            exact = exact_error_rates(self.scheme, self.channel, self.snr_db)[:, 0].tolist()
        rows = [self._row(*each) for each in zip(demands, self.counts, exact, strict=True)]
        for row, rate in zip(rows, self.code_rates or (), strict=False):
            row["code_rate"] = rate
        return rows

    def _row(self, demand: Demand, count: Sequence[int], exact: float | None) -> dict[str, Any]:
        scheme, (bits, errors) = self.scheme, count
        distance = inter_set_distance(scheme, demand)
        gain = index_coding_gain_db(distance, scheme.problem.messages) if scheme.mapping else None
        return {
            "receiver": demand.receiver.name,
            "message": demand.message,
            "inter_set_distance": distance,
            "coding_gain_db": gain,
            "bits": bits,
            "errors": errors,
            "ber": errors / bits if bits else None,
            "exact_ber": exact,
        }

    def as_dict(self) -> dict[str, Any]:
        """The object that `gr-icpm run --json` prints."""
        return {
            "scenario": self.name,
            "snr": self.snr_db,
            "seed": self.seed,
            "rule": self.rule,
            "fec": self.fec,
            "channel": asdict(self.channel),
            "complete": self.complete,
            "demands": self.demands,
        }

    def __str__(self) -> str:
        return str(self.report())

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()

    def report(self) -> Report:
        """The heading and the table, which `print` and a notebook can both show."""
        coding = "" if self.fec == "none" else f", channel code {self.fec}"
        if self.code_rates:
            rates = {row["message"]: f"{row['code_rate']:.3g}" for row in self.demands}
            each = [f"{rates[message]} for x{message}" for message in sorted(rates)]
            alike = set(rates.values())
            coding += " at " + ", ".join(each if len(alike) > 1 else alike)
        rows = [
            (
                row["receiver"],
                f"x{row['message']}",
                f"{row['inter_set_distance']:.4f}",
                "-" if row["coding_gain_db"] is None else f"{row['coding_gain_db']:.2f}",
                row["bits"],
                row["errors"],
                rate_text(row["ber"]),
                rate_text(row["exact_ber"]),
            )
            for row in self.demands
        ]
        return Report(
            f"{self.name}: code {self.scheme.code} on {self.scheme.modulation_name}\n"
            f"{self.channel}, Es/N0 = {self.snr_db:g} dB{coding}, seed {self.seed}",
            Table(_HEADERS, rows, left=2),
        )


def rate_text(rate: float | None) -> str:
    if rate is None:
        return "-"
    return f"{rate:.3e}" if rate else "0"


def compare_mappings(prioritized: Measurement, plain: Measurement) -> str:
    """The text of `gr-icpm demo`, for two complete runs that differ only in their mapping."""
    scheme, problem = prioritized.scheme, prioritized.scheme.problem
    headers = ["\nReceiver", "\nKnows"]
    for name in "AB":
        headers += [f"{name}:\ndistance", "error rate\nmeasured", "\nexact"]
    rows = [
        [demand.receiver.name, ",".join(map(str, demand.receiver.knows)), *_cells(a), *_cells(b)]
        for demand, a, b in zip(problem.demands, prioritized.demands, plain.demands, strict=True)
    ]
    first = prioritized.demands[0]
    factor = plain.demands[0]["ber"] / first["ber"]
    return (
        f"One transmitter serves {len(problem.receivers)} receivers, {first['receiver']} first in "
        "priority. Each wants one message\nand already knows some others, so the "
        f"{problem.messages} messages fit into {scheme.code.length} bits,\n"
        f"{scheme.code}, sent as one {scheme.modulation_name} symbol. "
        "Which label goes on which point?\n\n"
        f"  A  {list(scheme.mapping)}  optimal: keeps each wanted 0 far from its 1\n"
        f"  B  {list(plain.scheme.mapping)}  minimum distance: keeps all candidates apart\n\n"
        f"{plain.channel}, Es/N0 = {plain.snr_db:g} dB, {first['bits']:,} symbols each:\n\n"
        f"{Table(headers, rows, left=2)}\n\n"
        f"At equal power and bandwidth, B gives {first['receiver']} {factor:.1f} times the errors "
        "that A does.\nThe receivers last in priority pay for that."
    )


def _cells(row: dict[str, Any]) -> list[str]:
    return [f"{row['inter_set_distance']:.4f}", f"{row['ber']:.2e}", f"{row['exact_ber']:.2e}"]
