"""From the linear program's amounts to byte ranges, and to phases that end where a file does."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from icpm.planning.search.candidates import Candidate
from icpm.planning.search.program import Solution
from icpm.planning.streams import Recipe, Streams

#: A phase has about so many blocks at most, so that its fountain has one generation.
MAX_BLOCKS = 4000
# Ends that are so few symbols apart become one, as a further phase would cost about as much.
_SLIVER_SYMBOLS = 1500


class Segment(NamedTuple):
    """The XOR of `size` bytes from each of `sources`, which are (file, first byte)."""

    sources: tuple[tuple[int, int], ...]
    size: int

    def part(self, start: int, stop: int) -> Segment:
        return Segment(tuple((file, at + start) for file, at in self.sources), stop - start)


#: What each stream sends in one phase.
Cut = dict[int, Segment]


class _Queue(deque[Segment]):
    """The bytes of a stream that have no phase yet."""

    def take_first(self, size: int) -> Segment:
        """The first `size` bytes, or the whole first segment if that is shorter."""
        first = self.popleft()
        if size >= first.size:
            return first
        self.appendleft(first.part(size, first.size))
        return first.part(0, size)

    def take(self, size: float, sliver: float) -> _Queue:
        """About `size` bytes: up to `sliver` more or fewer, if a file ends there."""
        taken = _Queue()
        while self and (size > sliver or size >= self[0].size / 2):
            whole = size + sliver >= self[0].size
            taken.append(self.take_first(self[0].size if whole else max(1, round(size))))
            size -= taken[-1].size
        return taken


def by_priority(audience: int) -> tuple[bool, ...]:
    """A key that sorts the first receiver's phases first, among those the second's, and so on."""
    return tuple(digit == "0" for digit in reversed(f"{audience:064b}"))


def cut_phases(
    streams: Streams,
    solution: Solution,
    alone: Sequence[Candidate],
    sizes: Sequence[int],
    code_rates: np.ndarray,
    block_bits: int,
) -> Iterator[tuple[Candidate, list[Cut]]]:
    """Each candidate of `solution`, with the phases that it becomes.

    Args:
        streams: The problem.
        solution: How long each candidate runs.
        alone: For each stream, the candidate that takes whatever rounding leaves over.
        sizes: The bytes of each file as it is sent.
        code_rates: The rate that the channel code reaches, for information evenly from 0 to 1.
        block_bits: The coded bits of the longest block.
    """
    speeds = {
        candidate: {
            stream: bits / 8 for stream, bits in candidate.bits_per_symbol(code_rates).items()
        }
        for candidate in solution.symbols
    }
    supplied = [0.0] * len(streams)
    for candidate, symbols in solution.symbols.items():
        for stream, speed in speeds[candidate].items():
            supplied[stream] += speed * symbols
    for recipe, size in solution.recipe_bytes.items():
        for member in recipe.members:
            supplied[member] += size
    queues = _file_queues(streams, supplied, sizes)
    for recipe, size in solution.recipe_bytes.items():
        _make_sums(recipe, size, queues)

    order = sorted(speeds, key=lambda each: by_priority(streams.audience_of(each.streams)))
    last = {stream: candidate for candidate in order for stream in candidate.streams}
    for candidate in order:
        own, symbols = speeds[candidate], solution.symbols[candidate]
        shares = {
            stream: queues[stream].take(
                np.inf if last[stream] is candidate else speed * symbols,
                speed * _SLIVER_SYMBOLS / 2,
            )
            for stream, speed in own.items()
        }
        yield candidate, list(_cuts(shares, own, _longest(candidate, block_bits)))
    for stream, queue in enumerate(queues):
        if queue:
            candidate = alone[stream]
            own = {stream: candidate.bits_per_symbol(code_rates)[stream] / 8}
            yield candidate, list(_cuts({stream: queue}, own, _longest(candidate, block_bits)))


def _longest(candidate: Candidate, block_bits: int) -> float:
    return MAX_BLOCKS * block_bits / candidate.labelling.word_bits


def _file_queues(streams: Streams, supplied: list[float], sizes: Sequence[int]) -> list[_Queue]:
    """A group's largest party gets its first bytes, and each smaller one goes on from there."""
    queues = [_Queue() for _ in range(len(streams))]
    rests: dict[int, _Queue] = {}  # by row, what its receivers lack after their larger parties
    for number, stream in enumerate(streams.streams):
        if stream.group is None:
            break
        if stream.rows[0] in rests:
            rest = _Queue(rests[stream.rows[0]])
        else:
            files = streams.groups[stream.group].files
            rest = _Queue(Segment(((file, 0),), sizes[file - 1]) for file in files)
        queues[number] = rest.take(np.inf if len(stream.rows) == 1 else supplied[number], 2)
        rests |= dict.fromkeys(stream.rows, rest)
    return queues


def _make_sums(recipe: Recipe, size: float, queues: list[_Queue]) -> None:
    """Move `size` bytes of each member into the recipe's sums, in step with one another."""
    shares = {member: queues[member].take(size, 2) for member in recipe.members}
    while shares := {member: share for member, share in shares.items() if share}:
        step = min(share[0].size for share in shares.values())
        taken = {member: share.take_first(step) for member, share in shares.items()}
        for stream, terms in recipe.sums:
            sources = tuple(each for term in terms if term in taken for each in taken[term].sources)
            if sources:
                queues[stream].append(Segment(sources, step))


def _cuts(shares: dict[int, _Queue], speeds: dict[int, float], longest: float) -> Iterator[Cut]:
    """Send `shares` side by side, at `speeds` in bytes a symbol, up to `longest` symbols a cut."""
    while shares := {stream: share for stream, share in shares.items() if share}:
        ends = {stream: share[0].size / speeds[stream] for stream, share in shares.items()}
        first = min(ends.values())
        if first > longest:
            symbols = first / np.ceil(first / longest)
        else:
            symbols = max(end for end in ends.values() if end <= first + _SLIVER_SYMBOLS)
        yield {
            stream: share.take_first(
                share[0].size if ends[stream] <= symbols else max(1, int(symbols * speeds[stream]))
            )
            for stream, share in shares.items()
        }
