"""Decoding a code over Z_M by a tree search, where its effective set is too large to list."""

from __future__ import annotations

import numpy as np

from icpm.coding.lattice import triangular_basis
from icpm.coding.problem import Receiver
from icpm.coding.ring_code import RingCode
from icpm.coding.streams import Streams
from icpm.compiled import inline, kernel
from icpm.phy.demapping.base import Demapper
from icpm.phy.scheme import Scheme

#: LLRs are clipped to this, which bounds the radius of the search.
MAX_LLR = 32.0
#: The most nodes that the search visits for one codeword.
MAX_NODES = 1 << 18
_SIGN_ONLY = 1e-30


class ClosestPointDemapper(Demapper):
    """A soft-output sphere decoder: max-log LLRs by Schnorr and Euchner's enumeration.

    The radius grows in passes until every bit has met its counter-hypothesis. If MAX_NODES ends
    that early, the LLRs are clipped at the last radius that was searched in full.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver) -> None:
        super().__init__(scheme, receiver)
        assert isinstance(scheme.code, RingCode)
        self._code = code = scheme.code
        unknown = code.rows_of(scheme.problem.unknown(receiver))
        self._basis = triangular_basis(unknown, code.alphabet)
        self._readout = np.ascontiguousarray(code.inverse[:, np.array(receiver.wants) - 1].T)

    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        return self._search(symbols, snr, known, priors, MAX_LLR)

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        return self._messages((self._search(symbols, snr, known, None, 0.0) > 0).view(np.uint8))

    def _search(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None,
        clip: float,
    ) -> np.ndarray:
        symbols, snrs, priors = self._checked(symbols, snr, priors)
        code, count = self._code, priors.shape[1]
        ring, size, spacing = code.alphabet, code.length, self.scheme.signal_set.spacing
        shape = (count, 2 * self.scheme.symbols_per_codeword)
        # On this scale the points are the integers from −⌊M/2⌋ up, as the code counts them.
        targets = symbols.view(np.float32).reshape(shape)[:, :size].astype(float) / spacing
        targets -= (1 - ring % 2) / 2
        weights = np.broadcast_to(snrs, symbols.shape).repeat(2).reshape(shape)[:, :size]
        usable = np.isfinite(targets) & (weights > 0)
        weights = np.where(usable, np.minimum(weights.astype(float), 1e30) * spacing**2, 0.0)
        targets = np.where(usable, np.clip(targets, -1e6, 1e6), 0.0)
        shifts = code.digits(code.encode_some(known, self.receiver.knows, count))
        out = np.empty((len(self._readout) * self.scheme.bits_per_message, count), np.float32)
        _search_all(targets, weights, shifts, priors, self._basis, self._readout, ring, clip, out)
        return out


@inline
def _score(
    point: np.ndarray,
    cost: float,
    priors: np.ndarray,
    readout: np.ndarray,
    ring: int,
    least: np.ndarray,
    bits: np.ndarray,
) -> None:
    """Let a point of this channel cost lower `least` [bit, value], the best extrinsic costs."""
    width = len(bits) // len(readout)
    for message in range(len(readout)):
        value = 0
        for column in range(len(point)):
            value += point[column] * readout[message, column]
        value %= ring
        for place in range(width):
            bits[message * width + place] = value >> (width - 1 - place) & 1
    for bit in range(len(bits)):
        cost += max(0.0, priors[bit] * (1 - 2 * bits[bit]))
    for bit in range(len(bits)):
        extrinsic = cost - max(0.0, priors[bit] * (1 - 2 * bits[bit]))
        least[bit, bits[bit]] = min(least[bit, bits[bit]], extrinsic)


@inline
def _radius(least: np.ndarray, margin: float) -> float:
    """The cost from which a point can no longer change any LLR that is clipped at `margin`."""
    radius = 0.0
    for zero, one in least:
        radius = max(radius, min(max(zero, one), min(zero, one) + margin))
    return radius


@inline
def _enumerate(
    target: np.ndarray,
    weight: np.ndarray,
    priors: np.ndarray,
    basis: np.ndarray,
    readout: np.ndarray,
    ring: int,
    margin: float,
    nodes: int,
    partial: np.ndarray,
    least: np.ndarray,
) -> int:
    """Score the points of the coset of partial[0] inside the radius; return the nodes left."""
    size, lowest = len(basis), -(ring // 2)
    highest = lowest + ring - 1
    costs, bits = np.zeros(size + 1), np.zeros(len(least), np.int64)
    below, above = np.zeros(size, np.int64), np.zeros(size, np.int64)
    radius, level, entered = _radius(least, margin), 0, True
    while level >= 0 and nodes > 0:
        step, received = basis[level, level], target[level]
        inside = int(np.floor(min(max(received + 0.5, lowest), highest)))
        if entered:
            below[level] = inside - (inside - partial[level, level]) % step
            above[level] = below[level] + step
        next_below, next_above = below[level], above[level]
        # Zigzag outwards from the received value, inside the constellation.
        is_below_nearer = received - next_below <= next_above - received
        descend = next_below >= lowest and (next_above > highest or is_below_nearer)
        value = next_below if descend else next_above
        # Relative to the best that this coordinate can do, so that outliers do not widen the tree.
        cost = costs[level] + weight[level] * (value - inside) * (value + inside - 2 * received)
        if value > highest or cost >= radius:
            level, entered = level - 1, False
            continue
        if descend:
            below[level] -= step
        else:
            above[level] += step
        times = (value - partial[level, level]) // step
        for column in range(size):
            entry = partial[level, column] + times * basis[level, column]
            partial[level + 1, column] = entry if abs(entry) < 1 << 30 else entry % ring
        nodes, entered = nodes - 1, level + 1 < size
        if entered:
            level += 1
            costs[level] = cost
        else:
            _score(partial[size], cost, priors, readout, ring, least, bits)
            radius = _radius(least, margin)
    return nodes


@kernel
def _search_all(
    targets: np.ndarray,
    weights: np.ndarray,
    shifts: np.ndarray,
    priors: np.ndarray,
    basis: np.ndarray,
    readout: np.ndarray,
    ring: int,
    clip: float,
    out: np.ndarray,
) -> None:
    least, prior = np.zeros((len(out), 2)), np.zeros(len(out))
    partial = np.zeros((len(basis) + 1, len(basis)), np.int64)
    for time in range(len(targets)):
        target, weight = targets[time], weights[time]
        for bit in range(len(out)):
            least[bit, 0] = least[bit, 1] = np.inf
            prior[bit] = priors[bit, time] if len(priors) else 0.0
        strongest = 0.0
        for column in range(len(basis)):
            partial[0, column] = shifts[time, column]
            strongest = max(strongest, weight[column])
        # The first pass finds the closest point, and so the signs.
        nodes, margin, searched = MAX_NODES, 0.0, _SIGN_ONLY
        while strongest > 0:
            nodes = _enumerate(
                target, weight, prior, basis, readout, ring, margin, nodes, partial, least
            )
            if nodes == 0:
                break
            if _radius(least, margin) >= _radius(least, clip):
                searched = max(clip, searched)
                break
            searched, margin = max(margin, searched), min(clip, max(2 * margin, 4 * strongest))
        for bit in range(len(out)):
            llr = least[bit, 0] - least[bit, 1] if strongest > 0 else 0.0
            out[bit, time] = min(max(llr, -searched), searched)
