"""Decoding a binary code that is sent as BPSK or QPSK symbols, on its trellis."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from icpm.coding.problem import Demand, Receiver
from icpm.coding.streams import Streams
from icpm.coding.trellis import Section, TrellisTooLargeError, build_trellis
from icpm.compiled import kernel
from icpm.phy.demapping.base import Demapper
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets.spread import SpreadSet
from icpm.vector_math import exp_negative, f32, log

_TILE = 64


class TrellisDemapper(Demapper):
    """The LLRs of TableDemapper from one forward pass a demand, with no list of the labels."""

    def __init__(self, scheme: Scheme, receiver: Receiver, rule: str = "ml") -> None:
        super().__init__(scheme, receiver)
        assert isinstance(scheme.signal_set, SpreadSet)
        self._signal_set, self._code = scheme.signal_set, scheme.signal_set.code
        self._exact = rule == "ml"
        self._plain = [self._trellis(message, []) for message in receiver.wants]

    def _trellis(self, message: int, extra: list[int]) -> _Trellis:
        demand, length = Demand(self.receiver, message), self._code.length
        rows = [*range(length), *(length + self.receiver.wants.index(other) for other in extra)]
        return _Trellis(build_trellis(self._code, self.scheme.problem, demand, extra), rows)

    @cached_property
    def _with_priors(self) -> list[_Trellis]:
        wants = self.receiver.wants
        try:
            return [self._trellis(m, [other for other in wants if other != m]) for m in wants]
        except TrellisTooLargeError:
            return []

    @property
    def uses_priors(self) -> bool:
        return bool(self._with_priors)

    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        symbols, snrs, priors = self._checked(symbols, snr, priors)
        llrs = self._signal_set.bit_llrs(symbols, snrs)
        side = self._code.encode_some(known, self.receiver.knows, llrs.shape[1])
        llrs = np.where(self._code.bits(side).T, -llrs, llrs)
        trellises = self._with_priors if len(priors) and self.uses_priors else self._plain
        evidence = np.ascontiguousarray(np.concatenate([llrs, priors]))
        return np.array([trellis.llrs(evidence, self._exact) for trellis in trellises])


class _Trellis:
    """Sections as flat arrays. `rows[position]` is the row of evidence that a position reads."""

    def __init__(self, sections: list[Section], rows: list[int]) -> None:
        self._shapes = np.array([(rows[each.position], *each.sources.shape) for each in sections])
        self._sources = np.concatenate([each.sources.reshape(-1) for each in sections])
        self._bits = np.concatenate([each.bits.reshape(-1) for each in sections])

    def llrs(self, evidence: np.ndarray, exact: bool) -> np.ndarray:
        out = np.empty(evidence.shape[1], np.float32)
        costs = np.empty((2, self._shapes[:, 1].max(), _TILE), np.float32)
        _forward(self._shapes, self._sources, self._bits, evidence, exact, costs, out)
        return out


@kernel
def _forward(
    shapes: np.ndarray,
    sources: np.ndarray,
    bits: np.ndarray,
    evidence: np.ndarray,
    exact: bool,
    costs: np.ndarray,
    out: np.ndarray,
) -> None:
    """The forward recursion of BCJR in the log domain, for a tile of codewords at once.

    A state's cost is −log of its probability. Unless `exact`, this is the Viterbi recursion.
    """
    branch_metrics = np.empty((2, _TILE), np.float32)
    for start in range(0, len(out), _TILE):
        count, edge = min(_TILE, len(out) - start), 0
        old, new = costs[0], costs[1]
        for time in range(count):
            old[0, time] = 0
        for section in range(len(shapes)):
            llr, branches = evidence[shapes[section, 0], start:], shapes[section, 2]
            for time in range(count):
                branch_metrics[0, time] = max(llr[time], f32(0))
                branch_metrics[1, time] = max(-llr[time], f32(0))
            for state in range(shapes[section, 1]):
                cost, source, branch = new[state], old[sources[edge]], branch_metrics[bits[edge]]
                for time in range(count):
                    cost[time] = source[time] + branch[time]
                if branches == 2:
                    source, branch = old[sources[edge + 1]], branch_metrics[bits[edge + 1]]
                    for time in range(count):
                        one, other = cost[time], source[time] + branch[time]
                        both = log(f32(1) + exp_negative(abs(one - other))) if exact else f32(0)
                        cost[time] = min(one, other) - both
                edge += branches
            old, new = new, old
        for time in range(count):
            out[start + time] = old[0, time] - old[1, time]
