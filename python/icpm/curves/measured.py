"""Error rates that were measured over a link, as the rows of a file of curves."""

from __future__ import annotations

import os
from dataclasses import asdict
from pathlib import Path

from icpm.analysis.simulation import Chain
from icpm.curves.files import check_output, load_rows, save_rows
from icpm.curves.rows import Row, blank_rows
from icpm.curves.sweep import Sweep, make_limits
from icpm.errors import InputError
from icpm.transport.pattern.tally import Tally

METHOD = "measured"


class MeasuredCurves:
    """Gathers tallies as points. `link` says what they were measured over, and `seed` with what."""

    def __init__(self, link: str, seed: int) -> None:
        self._link, self._seed = link, seed
        self._sweeps: list[Sweep] = []
        self.rows: list[Row] = []

    def add(self, tally: Tally, snr_db: float, es_n0_db: float) -> None:
        """Enter the tally at `snr_db` on the axis, unless it has no frame."""
        if tally.coded is None:
            return
        chain = Chain(tally.scheme, fec=tally.coded.fec, seed=self._seed)
        sweep = Sweep(tally.name, chain, (0.0,), make_limits(chain, None, None))
        self._sweeps.append(sweep)
        blanks = dict(zip(tally.scheme.problem.demands, blank_rows(sweep), strict=True))
        common = {"snr": snr_db, "es_n0": es_n0_db, "method": METHOD, "channel": self._link}
        common |= {"max_errors": None, "max_bits": None}
        for demand, counts, row in zip(tally.demands, tally.counts, tally.rows(), strict=True):
            rate = {"ber": counts.rate(), "upper_bound": not counts.errors}
            interval = {"low": row["low"], "high": row["high"]}
            self.rows.append(blanks[demand] | common | asdict(counts) | rate | interval)

    def save(self, path: str | os.PathLike[str]) -> None:
        target = check_measured_output(path)
        if not self.rows:
            raise InputError(f"there is no measured point to save in {path}")
        save_rows(target, self._sweeps, self.rows, complete=True)


def check_measured_output(path: str | os.PathLike[str]) -> Path:
    """Refuse a file that cannot be written, or that holds anything but an earlier measurement."""
    target = check_output(path)
    if target.is_file() and any(row["method"] != METHOD for row in load_rows(target)):
        raise InputError(f"{path} holds exact or simulated curves; choose another file")
    return target
