"""Error curves as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from icpm.analysis.bounds import error_bounds
from icpm.analysis.counts import Counts
from icpm.analysis.exact import exact_error_rates, required_snr_db
from icpm.curves.rows import Row, blank_rows, fill_column
from icpm.curves.sweep import Sweep
from icpm.displayable import Displayable
from icpm.errors import InputError, check_number

TARGET_RANGE = (1e-30, 0.49)


class Curves(Displayable):
    """What `error_curves` returns. Arrays are [demand, snr], with demands in priority order.

    `ber` is the bit error rate, and `low` and `high` are its 95% interval. Where a simulation saw
    no error, `is_upper_bound` is true and `ber` is about 3.7 / `bits`, the bound for independent
    bits; `high` also allows for fades and blocks. Where it has not begun, all three are NaN.
    Exact curves have no `bits` or `errors`, and their interval has no width.
    `complete` is false if time or an interrupt ended a simulation before its stop rule.

    A notebook shows the curves as a table. `plot` draws them, and `rows` gives them to pandas.
    """

    def __init__(
        self, sweep: Sweep, counts: Sequence[Sequence[Counts]] = (), complete: bool = True
    ) -> None:
        self.sweep = sweep
        self._counts = [each for point in counts for each in point]
        self.demands = sweep.chain.scheme.problem.demands
        self.snr_db, self.es_n0_db = np.array(sweep.snr_db), sweep.es_n0_db
        self.exact, self.complete = sweep.exact, complete
        self.bits, self.errors = np.zeros((2, len(self.demands), len(self.snr_db)), np.int64)
        self.ber, self.low, self.high = np.full((3, *self.bits.shape), np.nan)
        if sweep.exact:
            rates = exact_error_rates(sweep.chain.scheme, sweep.chain.channel, self.es_n0_db)
            self.ber[:] = self.low[:] = self.high[:] = rates
        for column, point in enumerate(counts):
            for row, each in enumerate(point):
                if each.bits:
                    self._enter((row, column), each)
        self.is_upper_bound = (self.bits > 0) & (self.errors == 0)

    def _enter(self, place: tuple[int, int], counts: Counts) -> None:
        self.bits[place], self.errors[place] = counts.bits, counts.errors
        self.low[place], self.high[place] = counts.interval()
        self.ber[place] = counts.rate()

    def __repr__(self) -> str:
        method = "exact" if self.exact else "simulated"
        return f"<{method} curves of {self.sweep.name}: ber of shape {self.ber.shape}>"

    def rows(self) -> list[Row]:
        """A dictionary for each SNR and demand, with the columns of a saved file.

        `pandas.DataFrame(curves.rows())` makes a data frame of them.

        >>> row = icpm.error_curves("sudhakaran-2.1", 6, exact=True).rows()[0]
        >>> row["receiver"], row["snr"], round(row["ber"], 5)
        ('R1', 6.0, 0.00457)
        """
        rows = blank_rows(self.sweep)
        for key in ("ber", "low", "high"):
            fill_column(rows, key, getattr(self, key))
        fill_column(rows, "upper_bound", self.is_upper_bound)
        if self.sweep.chain.fec.is_coded:
            limits = self.capacity_limit_db()[:, None]
            fill_column(rows, "capacity_limit", np.broadcast_to(limits, self.ber.shape))
            limits = self.information_limit_db()[:, None]
            fill_column(rows, "information_limit", np.broadcast_to(limits, self.ber.shape))
        for row, counts in zip(rows, self._counts, strict=False):
            row |= asdict(counts)
        return rows

    def target_rows(self, rate: float) -> list[Row]:
        """`required_snr_db(rate)` as a dictionary for each demand."""
        common = {"scenario": self.sweep.name, "rule": self.sweep.chain.rule, "ber": rate}
        return [
            common | {"receiver": demand.receiver.name, "message": demand.message, "snr": snr}
            for demand, snr in zip(self.demands, self.required_snr_db(rate).tolist(), strict=True)
        ]

    def required_snr_db(self, rate: float) -> np.ndarray:
        """For each demand, the SNR on the curves' axis at which the error rate falls to `rate`.

        Exact curves are solved for it. Simulated ones are interpolated between two neighbouring
        points with errors, and give NaN where none lie either side of `rate`.
        """
        check_number("rate", rate, *TARGET_RANGE)
        if self.exact:
            chain = self.sweep.chain
            return required_snr_db(chain.scheme, chain.channel, rate) - self.sweep.offset_db
        order = np.argsort(self.snr_db)
        measured = np.where(self.is_upper_bound, np.nan, self.ber)[:, order]
        return np.array([_crossing(self.snr_db[order], np.log(row / rate)) for row in measured])

    def capacity_limit_db(self) -> np.ndarray:
        """For each demand, Shannon's limit on the curves' axis for all that its receiver wants."""
        return self.sweep.capacity_limits_db.copy()

    def information_limit_db(self) -> np.ndarray:
        """For each demand, the SNR on the curves' axis at which its mutual information is its rate.

        Other messages are decoded first or jointly where that helps. NaN for a very large scheme.
        """
        return self.sweep.information_limits_db.copy()

    def bound(self, kind: str = "union") -> np.ndarray:
        """The "union" bound on the error rate, or the "pairwise" one of the closest pair."""
        return sweep_bounds(self.sweep, kind)


def sweep_bounds(sweep: Sweep, kind: str) -> np.ndarray:
    if sweep.chain.fec.is_coded:
        raise InputError("the bounds do not cover a channel code; drop the bound or the fec")
    return error_bounds(sweep.chain.scheme, sweep.chain.channel, sweep.es_n0_db, kind)


def _crossing(snr_db: np.ndarray, excess: np.ndarray) -> float:
    """Where `excess` last falls through 0."""
    falls = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    if not len(falls):
        return np.nan
    pair = [falls[-1] + 1, falls[-1]]
    return float(np.interp(0, excess[pair], snr_db[pair]))
