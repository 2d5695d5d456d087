"""How a receiver gets its files out of a plan's messages, each an XOR of byte ranges.

Most messages have one term that the receiver lacks, and go straight into that file. The others,
as in a cycle, are kept in a scratch file, and Gaussian elimination says which of them to add up.
"""

from __future__ import annotations

import itertools
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from icpm.coding import gf2
from icpm.errors import InputError
from icpm.transport.files.phases import Part, Terms, size_of
from icpm.transport.files.ranges import Ranges

#: The number that stands for the scratch file.
SCRATCH = 0
#: A message of a plan, as (phase, message).
Address = tuple[int, int]

_MAX_CUTS = 200_000


@dataclass(frozen=True)
class Derivation:
    """`target` is the XOR of the ranges of the scratch file that begin at `offsets`."""

    target: Part
    offsets: tuple[int, ...]


@dataclass(frozen=True)
class Routes:
    """Where each message goes once its known terms are taken out, and what to do then.

    Attributes:
        targets: A range of a wanted file or of the scratch file, for each message that is of use.
        derivations: The wanted ranges that come from the scratch file.
        scratch_bytes: The length of that file.
    """

    targets: Mapping[Address, Part]
    derivations: tuple[Derivation, ...]
    scratch_bytes: int

    def delivered(self) -> dict[int, Ranges]:
        """The bytes of each file that arrive."""
        ranges: dict[int, Ranges] = defaultdict(Ranges)
        for part in (*self.targets.values(), *(each.target for each in self.derivations)):
            ranges[part.file].add(part.start, part.stop)
        return ranges


def find_routes(
    heard: Mapping[Address, Terms], knows: Collection[int], wants: Collection[int]
) -> Routes:
    """The routes for a receiver that decodes the messages `heard`, and has the files `knows`.

    >>> x1, x2, x3 = (Part(file, 0, 100) for file in (1, 2, 3))
    >>> find_routes({(1, 1): (x1, x2), (2, 1): (x2, x3)}, knows={1}, wants={3}).derivations
    (Derivation(target=Part(file=3, start=0, stop=100), offsets=(0, 100)),)
    """
    unknown = {
        address: lacked
        for address, terms in heard.items()
        if (lacked := tuple(term for term in terms if term.file not in knows))
    }
    tangled = _tangled(unknown, wants)
    targets = {address: terms[0] for address, terms in unknown.items() if address not in tangled}
    starts: dict[Address, int] = {}
    derivations, scratch_bytes = [], 0
    for target, sources in _eliminate(tangled, wants):
        for address, _ in sources:
            if address not in starts:
                starts[address] = scratch_bytes
                scratch_bytes += size_of(tangled[address])
                targets[address] = Part(SCRATCH, starts[address], scratch_bytes)
        offsets = tuple(starts[address] + offset for address, offset in sources)
        derivations.append(Derivation(target, offsets))
    return Routes(targets, tuple(derivations), scratch_bytes)


def _tangled(unknown: Mapping[Address, Terms], wants: Collection[int]) -> dict[Address, Terms]:
    """The messages that are no plain range of a wanted file, and all that overlap those."""
    touched: dict[int, Ranges] = defaultdict(Ranges)
    tangled: set[Address] = set()
    while True:
        before = len(tangled)
        for address, terms in unknown.items():
            first = terms[0]
            is_plain = len(terms) == 1 and first.file in wants
            if not is_plain or touched[first.file].within(first.start, first.stop):
                tangled.add(address)
                for term in terms:
                    touched[term.file].add(term.start, term.stop)
        if len(tangled) == before:
            return {address: terms for address, terms in unknown.items() if address in tangled}


def _cuts(messages: Mapping[Address, Terms]) -> dict[Address, list[int]]:
    """Where to cut each message, so that the resulting ranges of files are equal or disjoint."""
    edges: dict[int, set[int]] = defaultdict(set)
    cuts = {
        address: sorted({0, *(term.stop - term.start for term in terms)})
        for address, terms in messages.items()
    }
    while True:
        for address, terms in messages.items():
            for term in terms:
                shifted = (term.start + cut for cut in cuts[address])
                edges[term.file].update(edge for edge in shifted if edge <= term.stop)
        ordered = {file: sorted(own) for file, own in edges.items()}
        before = total = sum(map(len, cuts.values()))
        for address, terms in messages.items():
            found = set(cuts[address])
            for term in terms:
                own = ordered[term.file]
                inside = own[bisect_right(own, term.start) : bisect_left(own, term.stop)]
                found.update(edge - term.start for edge in inside)
            total += len(found) - len(cuts[address])
            cuts[address] = sorted(found)
            if total > _MAX_CUTS:
                raise InputError("the plan's sums do not line up; make the plan again")
        if total == before:
            return cuts


def _eliminate(
    messages: Mapping[Address, Terms], wants: Collection[int]
) -> list[tuple[Part, list[tuple[Address, int]]]]:
    """Each wanted range that the messages give, with the places in them that add up to it."""
    columns: dict[Part, int] = {}
    basis, places = gf2.Basis(), []
    for address, cuts in _cuts(messages).items():
        for start, stop in itertools.pairwise(cuts):
            row = 0
            for term in messages[address]:
                if term.start + start < term.stop:
                    part = Part(term.file, term.start + start, term.start + stop)
                    row ^= 1 << columns.setdefault(part, len(columns))
            if basis.add(row):
                places.append((address, start))
    solved = []
    for part, column in columns.items():
        if part.file in wants and 1 << column in basis:
            used, sources = basis.coordinates(1 << column), []
            while used:
                sources.append(places[used.bit_length() - 1])
                used ^= 1 << used.bit_length() - 1
            solved.append((part, sources[::-1]))
    return solved
