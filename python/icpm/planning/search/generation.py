"""Column generation: solve the program, look for phases that would shorten it, and again."""

from __future__ import annotations

import functools
import time

import numpy as np

from icpm.planning.clock import Clock
from icpm.planning.labellings import GRAY_QAM, LABELLINGS, MAX_LEVELS
from icpm.planning.search.candidates import Candidate, Layering
from icpm.planning.search.cycles import add_cycles
from icpm.planning.search.pricing import FEW_STREAMS, Pricing
from icpm.planning.search.program import Program, Solution
from icpm.planning.search.short_codes import add_short_codes
from icpm.planning.streams import Group, Streams

# A search ends once so many rounds together have saved less than this fraction. The first
# count is for a few streams, where rounds cost nothing, and the second for many.
_PATIENCE_ROUNDS = (12, 3)
_LEAST_GAIN = 1e-3
_MUCH_GAIN = 0.02
_LEAST_CYCLES = 16
# Pricing stops in time for one more solution, which may take this much longer than the last.
_SOLVING_RESERVE = 2


class Search:
    """Improves one schedule, first with plain XOR alone and then with all kinds of phase.

    Args:
        streams: The problem.
        snrs_db: The Es/N0 that each receiver's decoder can count on.
        code_rates: The rate that the channel code reaches, for information evenly from 0 to 1.

    Attributes:
        solution: The best schedule so far. At first it sends each file by itself.
        alone: For each stream, the phase that sends nothing else.
    """

    def __init__(self, streams: Streams, snrs_db: np.ndarray, code_rates: np.ndarray) -> None:
        self.streams, self._snrs_db, self._code_rates = streams, snrs_db, code_rates
        self.program = Program(streams, code_rates)
        self._plain = Layering(streams, GRAY_QAM, snrs_db, code_rates, plain=True)
        self._random = np.random.default_rng(0)
        self.alone: list[Candidate] = []
        self._alone_costs = np.zeros(0)
        self._has_short_codes = False
        self._prices: np.ndarray | None = None
        self._solving_s = 0.0
        self._take_in_streams()
        whole = {
            self.alone[number]: 8 * streams.groups[stream.group].size * self._alone_costs[number]
            for number, stream in enumerate(streams.streams)
            if stream.group is not None and stream.audience == streams.groups[stream.group].wanters
        }
        self.solution = Solution(whole, {})

    def _take_in_streams(self) -> None:
        self._plain.refresh()
        ones, costs = np.ones(len(self.streams)), []
        for stream in range(len(self.alone), len(self.streams)):
            self.alone.append(self._plain.candidate([(stream,)], ones))
            self.program.add(self.alone[-1], keep=True)
            costs.append(1 / self.alone[-1].bits_per_symbol(self._code_rates)[stream])
        self._alone_costs = np.append(self._alone_costs, costs)

    def improve(self, clock: Clock, plain: bool, enough: Clock | None = None) -> bool:
        """Search until nothing more is found, which gives True, or until time is up.

        Once `enough` is up, the search goes on only while its rounds still gain much.
        """
        layering = self._plain
        if not plain:
            layering = Layering(self.streams, LABELLINGS, self._snrs_db, self._code_rates, False)
        is_small = self.streams.file_streams <= FEW_STREAMS
        if not (plain or is_small):
            self.streams.keep_recipes(self.solution.recipe_bytes)
        if self._prices is None and not self._solve(clock):
            return False
        totals = [self.solution.total]
        while True:
            # With many streams, shallow layerings come first: they are quick, and gain the most.
            depth = MAX_LEVELS if is_small else min(2 + len(totals) // 3, MAX_LEVELS)
            added, is_cut_short = self._add_candidates(layering, depth, clock)
            if plain and not is_cut_short:
                added += self._add_recipes()
            if (added and not self._solve(clock)) or is_cut_short:
                return False
            totals.append(self.solution.total)
            earlier = totals[: -_PATIENCE_ROUNDS[not is_small]]
            is_stalled = bool(earlier) and totals[-1] > earlier[-1] * (1 - _LEAST_GAIN)
            if is_stalled or (not added and (plain or depth == MAX_LEVELS)):
                return True
            if enough and not enough.seconds_left and totals[-1] > totals[-2] * (1 - _MUCH_GAIN):
                return False

    def relabelling_gain(self) -> float:
        """The share of a plain XOR schedule that other labellings than Gray's would save alone."""
        relabelled = Layering(self.streams, LABELLINGS, self._snrs_db, self._code_rates, True)
        ones, symbols = np.ones(len(self.streams)), 0.0
        for candidate, length in self.solution.symbols.items():
            layers = [candidate.streams]
            symbols += length * self._plain.worth(layers, ones) / relabelled.worth(layers, ones)
        return 1 - symbols / self.solution.total

    def _solve(self, clock: Clock) -> bool:
        began = time.monotonic()
        solution = self.program.solve(clock.seconds_left)
        if solution is not None:
            self.solution, self._prices = solution, self.program.prices
            self._solving_s = time.monotonic() - began
        return solution is not None

    def _add_candidates(self, layering: Layering, depth: int, clock: Clock) -> tuple[int, bool]:
        """One round of pricing. Returns how many phases are new, and whether time ran out."""
        assert self._prices is not None
        kind = "plain XOR" if layering.plain else "labelled symbols"
        activity = f"{kind}, {self.solution.total:,.0f} symbols before framing"
        # Streams that came after the last solution have no price yet.
        prices = np.pad(self._prices, (0, len(self.streams) - len(self._prices)))
        added = 0
        for found in Pricing(layering, prices, self._alone_costs, self._random).candidates(depth):
            if clock.seconds_left <= _SOLVING_RESERVE * self._solving_s:
                return added, True
            added += found is not None and self.program.add(found)
            clock.report(activity)
        return added, False

    def _add_recipes(self) -> int:
        most = max(_LEAST_CYCLES, self.streams.file_streams // 8)
        added = add_cycles(self.streams, self.program.prices, self._alone_costs, most)
        if not self._has_short_codes:
            added += add_short_codes(self.streams, self._alone_costs)
            self._has_short_codes = True
        self._take_in_streams()
        return added


@functools.cache
def warm_up() -> None:
    """Load or compile the kernels, so that a first run has as long to search as any other."""
    snrs_db = np.zeros(1)
    streams = Streams([Group((1,), 1, wanters=1, knowers=0)], [0.0])
    Search(streams, snrs_db, np.ones(2)).improve(Clock(), plain=True)
