"""Candidate phases: which streams share a symbol, on which levels, and how fast each goes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding.problem import MAX_MESSAGES
from icpm.planning.labellings import MAX_LEVELS, Labelling
from icpm.planning.search.layer_kernel import best_layering
from icpm.planning.streams import Streams

#: Streams that can be XORed, in ascending order.
Clique = tuple[int, ...]

# Members whose information differs by less than this fraction share a channel code.
_ALIKE = 0.002


@dataclass(frozen=True)
class Word:
    """The XOR of some `streams` under one channel code, which may count on `information`."""

    streams: tuple[int, ...]
    information: float


@dataclass(frozen=True)
class Candidate:
    """A phase of no set length.

    Attributes:
        labelling: The constellation.
        levels: For each level, the words that are XORed after their channel codes.
    """

    labelling: Labelling
    levels: tuple[tuple[Word, ...], ...]

    @cached_property
    def streams(self) -> tuple[int, ...]:
        words = (word for level in self.levels for word in level)
        return tuple(dict.fromkeys(stream for word in words for stream in word.streams))

    def bits_per_symbol(self, code_rates: np.ndarray) -> dict[int, float]:
        """What each stream gets, if `code_rates` are reached for information evenly from 0 to 1."""
        width = self.labelling.words * self.labelling.word_bits
        bits = dict.fromkeys(self.streams, 0.0)
        for level in self.levels:
            for word in level:
                rate = float(code_rates[int(word.information * (len(code_rates) - 1))])
                for stream in word.streams:
                    bits[stream] += width * rate
        return bits


class Layering:
    """Finds the best of some labellings for cliques that are to share a symbol.

    Args:
        streams: The problem.
        labellings: What to choose from.
        snrs_db: The Es/N0 that each receiver's decoder can count on.
        code_rates: The rate that the channel code reaches, for information evenly from 0 to 1.
        plain: Whether an XOR goes at its weakest listener's rate, or each member at its own.
    """

    def __init__(
        self,
        streams: Streams,
        labellings: Sequence[Labelling],
        snrs_db: np.ndarray,
        code_rates: np.ndarray,
        plain: bool,
    ) -> None:
        self.streams, self.code_rates, self.plain = streams, code_rates, plain
        self._labellings = labellings
        self._information = np.array([each.information(snrs_db) for each in labellings])
        self._shapes = np.array(
            [(each.levels, each.words * each.word_bits, each.ring) for each in labellings]
        )
        self._limits, self._layout = np.empty((MAX_LEVELS, 64)), np.empty(MAX_LEVELS, np.int64)
        self.audiences, self.knowers = streams.masks()

    def refresh(self) -> None:
        """Take in the streams that have been added."""
        self.audiences, self.knowers = self.streams.masks()

    def _best(self, layers: Sequence[Clique], weights: np.ndarray) -> tuple[float, int]:
        room = max(map(len, layers))
        padded = np.array([layer + (-1,) * (room - len(layer)) for layer in layers])
        return best_layering(
            padded,
            weights,
            self.audiences,
            self.knowers,
            self._information,
            self._shapes,
            self.code_rates,
            self.plain,
            self._limits,
            self._layout,
        )

    def worth(self, layers: Sequence[Clique], weights: np.ndarray) -> float:
        """The most that a symbol is worth, if a bit of each stream is worth its weight."""
        return self._best(layers, weights)[0]

    def candidate(self, layers: Sequence[Clique], weights: np.ndarray) -> Candidate:
        """The phase that reaches `worth`, which must be above 0."""
        labelling = self._labellings[self._best(layers, weights)[1]]
        most = MAX_MESSAGES // (labelling.levels * labelling.words)
        levels = (
            _words(layers[self._layout[level]], self._limits[level].tolist(), most)
            for level in range(labelling.levels)
        )
        return Candidate(labelling, tuple(levels))


def _words(clique: Clique, limits: list[float], most: int) -> tuple[Word, ...]:
    """At most `most` words for a level. Members that share one go at the slowest one's rate."""
    words: list[Word] = []
    for limit, stream in sorted(zip(limits, clique, strict=False)):
        if words and limit <= words[-1].information * (1 + _ALIKE):
            words[-1] = Word((*words[-1].streams, stream), words[-1].information)
        else:
            words.append(Word((stream,), limit))
    while len(words) > most:
        losses = [
            (faster.information - slower.information) * len(faster.streams)
            for slower, faster in itertools.pairwise(words)
        ]
        place = losses.index(min(losses))
        faster = words.pop(place + 1)
        words[place] = Word(words[place].streams + faster.streams, words[place].information)
    return tuple(words)
