"""From byte ranges to whole blocks: the block length, the blocks and each message's code rate."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from icpm.design.codes.side_information import members_of
from icpm.planning.codes import LENGTHS, MIN_INFO_BYTES, Codes
from icpm.planning.cutting import Cut, Segment
from icpm.planning.labellings import Labelling
from icpm.planning.link import PlannedLink
from icpm.planning.losses import Losses
from icpm.planning.phase import Message, PlannedPhase, Signal
from icpm.planning.search.candidates import Candidate
from icpm.planning.streams import Streams
from icpm.transport.files.order import GENERATION_PIECES
from icpm.transport.files.phases import Part, phase_periods, size_of
from icpm.transport.pieces import CHECK_BYTES, pieces_per_frame


@dataclass(frozen=True)
class Draft:
    """A phase whose length is settled.

    Attributes:
        length: The place in LENGTHS of its blocks' coded bits.
        source_blocks: The blocks that hold its bytes.
        blocks: Those and the repair.
        symbols: Its airtime in periods of 1/Rs.
    """

    candidate: Candidate
    cut: Cut
    length: int
    source_blocks: int
    blocks: int
    symbols: float


class Fitter:
    """Fits phases to the blocks of `codes` and the frames of `link`, with repair for `losses`."""

    def __init__(self, link: PlannedLink, codes: Codes, losses: Losses, longest_file: int) -> None:
        self._codes, self._losses = codes, losses
        self._periods = functools.cache(
            functools.partial(
                phase_periods, link.waveform, link.channel.ostbc, longest_file=longest_file
            )
        )
        short, long = (self._periods(symbols, 1) for symbols in (10_000, 20_000))
        #: What a frame costs besides its payload, in payload symbols.
        self._frame_overhead = 10_000 * (2 * short - long) / (long - short)

    def draft(self, streams: Streams, cuts: Iterable[tuple[Candidate, list[Cut]]]) -> list[Draft]:
        """The shortest phase that holds each cut."""
        listed = [(candidate, own) for candidate, own in cuts if own]
        outlines = []
        for candidate, own in listed:
            bits, labelling = candidate.bits_per_symbol(self._codes.rates), candidate.labelling
            for cut in own:
                symbols = max(8 * segment.size / bits[stream] for stream, segment in cut.items())
                outlines.append(
                    (streams.audience_of(cut), symbols, labelling.levels * labelling.words)
                )
        losses = self._losses.at_risk(outlines)
        drafts: list[Draft] = []
        for candidate, own in listed:
            drafts += self._fit(candidate, own, losses[len(drafts) : len(drafts) + len(own)])
        return drafts

    def _fit(self, candidate: Candidate, cuts: list[Cut], losses: np.ndarray) -> list[Draft]:
        holds = {stream: np.zeros(len(LENGTHS)) for stream in candidate.streams}
        usable = np.ones(len(LENGTHS), bool)
        for level in candidate.levels:
            for word in level:
                content = self._codes.content_bytes(word.information)
                usable &= content > 0
                for stream in word.streams:
                    holds[stream] += candidate.labelling.words * content
        lengths = np.flatnonzero(usable)
        source = np.ones((len(cuts), len(lengths)))
        for stream, held in holds.items():
            sizes = np.array([cut[stream].size if stream in cut else 0 for cut in cuts])
            source = np.maximum(source, np.ceil(sizes[:, None] / held[lengths]))
        symbols = LENGTHS[lengths] // candidate.labelling.word_bits
        blocks = self._losses.pieces(source, symbols, losses[:, None]) if losses.any() else source
        frames = np.ceil(blocks / pieces_per_frame(symbols))
        costs = np.where(
            source <= GENERATION_PIECES, blocks * symbols + frames * self._frame_overhead, np.inf
        )
        drafts = []
        for row, best in enumerate(costs.argmin(axis=1)):
            counts = int(source[row, best]), int(blocks[row, best])
            airtime = self._periods(int(symbols[best]), counts[1])
            drafts.append(Draft(candidate, cuts[row], int(lengths[best]), *counts, airtime))
        return drafts

    def phase(self, streams: Streams, draft: Draft) -> PlannedPhase:
        """Share each stream's bytes among its codewords, and lower their rates to just hold them.

        Whatever the rounding to whole blocks leaves over so becomes margin.
        """
        labelling = draft.candidate.labelling
        label_bits = [level for level in draft.candidate.levels for _ in range(labelling.words)]
        holds = {
            word: int(self._codes.content_bytes(word.information)[draft.length])
            for level in draft.candidate.levels
            for word in level
        }
        shares = {}
        for stream, segment in draft.cut.items():
            own = [holds[word] for level in label_bits for word in level if stream in word.streams]
            shares[stream] = iter(_split(segment, own))
        messages: list[Message] = []
        code = []
        for level in label_bits:
            first = len(messages) + 1
            for word in level:
                parts = {
                    stream: next(shares[stream]) for stream in word.streams if stream in shares
                }
                if message := _message(streams, parts, draft.source_blocks):
                    messages.append(message)
            if len(messages) < first:
                messages.append(Message((), MIN_INFO_BYTES, ()))
            code.append(tuple(range(first, len(messages) + 1)))
        return PlannedPhase(
            _signal(labelling),
            () if labelling.ring else tuple(code),
            tuple(messages),
            int(LENGTHS[draft.length]),
            draft.blocks,
        )


def _split(segment: Segment, weights: Sequence[int]) -> list[Segment]:
    """`segment` in parts in proportion to `weights`, each rounded up or down to whole bytes."""
    edges, total, passed = [0], sum(weights), 0
    for weight in weights:
        passed += weight
        edges.append(segment.size * passed // total)
    return [segment.part(edges[index], edges[index + 1]) for index in range(len(weights))]


def _message(streams: Streams, parts: dict[int, Segment], blocks: int) -> Message | None:
    """The XOR of the streams' `parts`, at the lowest rate that fits it into so many blocks."""
    parts = {stream: part for stream, part in parts.items() if part.size}
    terms = tuple(
        Part(file, start, start + part.size)
        for part in parts.values()
        for file, start in part.sources
    )
    if not terms:
        return None
    info_bytes = max(-(-size_of(terms) // blocks) + CHECK_BYTES, MIN_INFO_BYTES)
    receivers = tuple(index + 1 for index in members_of(streams.audience_of(parts)))
    return Message(terms, info_bytes, receivers)


@functools.cache
def _signal(labelling: Labelling) -> Signal:
    if labelling.ring:
        return Signal("qam", ring=labelling.ring, generators=labelling.generators)
    return Signal(labelling.family, labelling.mapping, float(labelling.rotation))
