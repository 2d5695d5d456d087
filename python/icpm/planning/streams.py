"""The problem as the linear program sees it: streams of bytes, each with one audience.

Sets of receivers are bit masks, with the first receiver lowest. Files that the same receivers want
and the same receivers know are interchangeable, so they form one *group*, however many they are.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from icpm.design.codes.side_information import mask_of, members_of

# Past so many demands, a file that several receivers want is always sent to all of them at once.
_MAX_SPLIT_DEMANDS = 2000


@dataclass(frozen=True)
class Group:
    """Files, by message number, with the same `wanters` and `knowers`; `size` is their bytes."""

    files: tuple[int, ...]
    size: int
    wanters: int
    knowers: int


@dataclass(frozen=True)
class Stream:
    """Bytes that all of `audience` must receive, and that `knowers` hold already.

    Attributes:
        rows: The constraints of the linear program that these bytes count towards.
        group: The files that they come from; None for the sums that a Recipe makes.
    """

    audience: int
    knowers: int
    rows: tuple[int, ...]
    group: int | None = None


@dataclass(frozen=True)
class Recipe:
    """An index code of several transmissions: a byte of each of `sums` gives one of each member.

    Attributes:
        members: Streams of files.
        sums: For each transmission, its own stream, and the members that it adds.
    """

    members: tuple[int, ...]
    sums: tuple[tuple[int, tuple[int, ...]], ...]


class Streams:
    """All streams and recipes so far, with the bytes that each row of the program needs.

    A file that several receivers want may reach them together, or in smaller parties at different
    times. Those parties nest, so the bytes that each gets are one range.

    Args:
        groups: The wanted files.
        snrs_db: Each receiver's Es/N0.
    """

    def __init__(self, groups: Sequence[Group], snrs_db: Sequence[float]) -> None:
        self.groups = groups
        self.streams: list[Stream] = []
        self.recipes: dict[tuple, Recipe] = {}
        self.needs: list[int] = []
        shared = [group.wanters.bit_count() for group in groups if group.wanters.bit_count() > 1]
        for number, group in enumerate(groups):
            parties = [[group.wanters]]
            if sum(shared) <= _MAX_SPLIT_DEMANDS:
                parties = _nested_parties(group.wanters, snrs_db)
            rows = {party: len(self.needs) + row for row, party in enumerate(parties[-1])}
            self.needs += [group.size] * len(rows)
            for party in itertools.chain(*parties):
                own = tuple(row for leaf, row in rows.items() if leaf & party)
                self.streams.append(Stream(party, group.knowers, own, number))
        #: The streams of files come first, each group's largest party before its smaller ones.
        self.file_streams = len(self.streams)

    def __len__(self) -> int:
        return len(self.streams)

    def __getitem__(self, number: int) -> Stream:
        return self.streams[number]

    def audience_of(self, numbers: Iterable[int]) -> int:
        """All who listen to any of these streams."""
        audience = 0
        for number in numbers:
            audience |= self.streams[number].audience
        return audience

    def masks(self) -> tuple[np.ndarray, np.ndarray]:
        """Each stream's audience and knowers, as uint64."""
        pairs = np.array([(each.audience, each.knowers) for each in self.streams], np.uint64)
        return pairs[:, 0].copy(), pairs[:, 1].copy()

    def keep_recipes(self, kept: Collection[Recipe]) -> None:
        """Forget all other recipes. Nothing needs their sums then."""
        self.recipes = {key: recipe for key, recipe in self.recipes.items() if recipe in kept}

    def add_recipe(self, sums: Iterable[tuple[tuple[int, ...], int]]) -> bool:
        """Add a code, as (the streams added, who must hear that) for each sum. Is it new?"""
        key = tuple(sorted((tuple(sorted(terms)), audience) for terms, audience in sums))
        if key in self.recipes:
            return False
        made = []
        for terms, audience in key:
            knowers = -1
            for term in terms:
                knowers &= self.streams[term].knowers
            if audience & ~knowers:
                made.append((len(self.streams), terms))
                self.streams.append(Stream(audience & ~knowers, knowers, (len(self.needs),)))
                self.needs.append(0)
        members = tuple(sorted({term for terms, _ in key for term in terms}))
        self.recipes[key] = Recipe(members, tuple(made))
        return True


def group_files(
    sizes: Sequence[int], wants: Sequence[Iterable[int]], knows: Sequence[Iterable[int]]
) -> list[Group]:
    """The groups of the files that anyone wants, given what each receiver wants and knows."""
    wanters, knowers = [0] * (len(sizes) + 1), [0] * (len(sizes) + 1)
    for masks, lists in ((wanters, wants), (knowers, knows)):
        for receiver, messages in enumerate(lists):
            for message in messages:
                masks[message] |= 1 << receiver
    files: dict[tuple[int, int], list[int]] = {}
    for message in dict.fromkeys(itertools.chain(*wants)):
        files.setdefault((wanters[message], knowers[message]), []).append(message)
    return [
        Group(tuple(members), sum(sizes[message - 1] for message in members), *masks)
        for masks, members in files.items()
    ]


def _nested_parties(wanters: int, snrs_db: Sequence[float]) -> list[list[int]]:
    """All `wanters`; then their two halves on either side of the widest gap in SNR; then each."""
    members = sorted(members_of(wanters), key=lambda receiver: snrs_db[receiver])
    if len(members) == 1:
        return [[wanters]]
    cut = 1 + int(np.argmax(np.diff([snrs_db[receiver] for receiver in members])))
    halves = [mask_of(half) for half in (members[:cut], members[cut:]) if len(half) > 1]
    return [[wanters], halves, [1 << receiver for receiver in members]]
