"""Carrying out several sweeps together, and keeping their files up to date."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from icpm.analysis.counts import Counts
from icpm.analysis.pools import open_pool
from icpm.analysis.sweep import Point, advance
from icpm.curves.files import check_output, json_document, load_rows, save_rows
from icpm.curves.result import Curves, sweep_bounds
from icpm.curves.rows import Row, check_settings, fill_column, saved_counts
from icpm.curves.sweep import Sweep
from icpm.errors import InputError, check_number

MAX_ROWS = 100_000
_SAVE_INTERVAL_S = 0.5
#: However large the files, saving takes no more than this share of the time.
_SAVING_SHARE = 0.05


class SweepRunner:
    """The work for `sweeps`, carried on from whichever of the `outputs` has got furthest.

    An output with other settings is refused, unless `overwrite` is set, which also starts afresh.
    """

    def __init__(
        self,
        sweeps: Sequence[Sweep],
        outputs: Sequence[str | os.PathLike[str]] = (),
        overwrite: bool = False,
        bound: str | None = None,
    ) -> None:
        size = sum(len(sweep.snr_db) * len(sweep.chain.scheme.problem.demands) for sweep in sweeps)
        if size > MAX_ROWS:
            raise InputError(
                f"that is {size} points, past the limit of {MAX_ROWS}; give fewer SNRs"
            )
        self.sweeps, self._bound = sweeps, bound
        self._outputs = [check_output(path) for path in outputs]
        self._bounds = {sweep: sweep_bounds(sweep, bound) for sweep in sweeps if bound}
        found = [self._load(path) for path in self._outputs if path.is_file() and not overwrite]
        saved = max(found, key=_total_bits, default={})
        self.resumed_bits = _total_bits(saved)
        self._points = {sweep: _points(sweep, saved.get(sweep)) for sweep in sweeps}
        self._exact = {sweep: Curves(sweep) for sweep in sweeps if sweep.exact}
        self._all_points = [point for points in self._points.values() for point in points]

    def _load(self, path: Path) -> dict[Sweep, list[list[Counts]]]:
        rows = load_rows(path)
        if not rows:
            return {}
        check_settings(path, rows, self.sweeps)
        remaining = iter(rows)
        return {sweep: saved_counts(path, remaining, sweep) for sweep in self.sweeps}

    @property
    def complete(self) -> bool:
        return all(point.done for point in self._all_points)

    def run(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        time_limit_s: float | None = None,
        keep_going: Callable[[float], bool] = lambda fraction_done: True,
    ) -> None:
        """Simulate until done, or until `keep_going` says no. The outputs are saved either way.

        The time limit applies once every point has some counts.
        """
        limit = math.inf if time_limit_s is None else time_limit_s
        deadline = time.monotonic() + check_number("time_limit_s", limit, 0, math.inf)
        if self.complete:
            self._save()
            return
        points, save_due = self._all_points, 0.0
        with open_pool(workers, scheduler) as pool:
            steps = advance(points, pool)
            try:
                for _ in steps:
                    if time.monotonic() >= save_due:
                        save_due = self._save()
                    late = time.monotonic() >= deadline and all(each.started for each in points)
                    fraction = sum(each.fraction_done for each in points) / len(points)
                    if not keep_going(fraction) or late:
                        break
            finally:
                steps.close()
                self._save()

    def _save(self) -> float:
        """Save, and return the time at which to do so again."""
        began = time.monotonic()
        if self._all_points and not any(point.started for point in self._all_points):
            return began  # a run that fails at once must leave no file to block the next
        rows = self.rows() if self._outputs else []
        for path in self._outputs:
            save_rows(path, self.sweeps, rows, self.complete)
        return began + max(_SAVE_INTERVAL_S, (time.monotonic() - began) / _SAVING_SHARE)

    def curves(self, sweep: Sweep) -> Curves:
        if sweep.exact:
            return self._exact[sweep]
        points = self._points[sweep]
        return Curves(sweep, [each.counts for each in points], all(each.done for each in points))

    def rows(self) -> list[Row]:
        return [row for sweep in self.sweeps for row in self.rows_of(sweep)]

    def document(self, target: float | None = None) -> dict[str, Any]:
        """What `gr-icpm ber --json` prints, with the SNRs for the error rate `target`, if any."""
        document = json_document(self.sweeps, self.rows(), self.complete)
        if target is not None:
            each = (self.curves(sweep).target_rows(target) for sweep in self.sweeps)
            document["required_snr"] = [row for rows in each for row in rows]
        return document

    def rows_of(self, sweep: Sweep) -> list[Row]:
        rows = self.curves(sweep).rows()
        if self._bound:
            fill_column(rows, "bound", self._bounds[sweep])
            rows = [row | {"bound_kind": self._bound} for row in rows]
        return rows


def _points(sweep: Sweep, saved: list[list[Counts]] | None) -> list[Point]:
    if sweep.exact:
        return []
    starts = zip(sweep.es_n0_db.tolist(), saved or [[]] * len(sweep.snr_db), strict=True)
    return [Point(sweep.chain, es_n0_db, sweep.limits, counts) for es_n0_db, counts in starts]


def _total_bits(saved: dict[Sweep, list[list[Counts]]]) -> int:
    return sum(counts.bits for points in saved.values() for point in points for counts in point)
