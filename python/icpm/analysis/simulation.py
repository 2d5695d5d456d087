"""The chain of the flowgraph as a pure function: a stretch of codewords in, error counts out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from icpm.analysis.counts import Counts, add_group_errors
from icpm.coding.streams import Streams, count_bit_errors
from icpm.errors import InputError, check_choice, check_integer
from icpm.fec.base import ChannelCode, NoCode
from icpm.phy.chain import CodedScheme
from icpm.phy.channel import Channel
from icpm.phy.channel_model import ChannelModel, linear_snr
from icpm.phy.demapper import RULES
from icpm.phy.random import MAX_SEED, RandomMessages
from icpm.phy.scheme import Scheme

MAX_GROUP_CODEWORDS = 1 << 24
#: Smooth fading is all but independent across a group of this many Doppler periods.
_GROUP_DOPPLER_PERIODS = 64
#: Samples in the arrays of one pass: many, to outweigh the calls, yet few enough for the cache.
_CHUNK_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Chain:
    """Messages, channel code, scheme, channel and decoders: all that fixes a curve."""

    scheme: Scheme
    channel: ChannelModel = field(default_factory=ChannelModel)
    rule: str = "ml"
    fec: ChannelCode = field(default_factory=NoCode)
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, RULES)
        object.__setattr__(self, "seed", check_integer("seed", self.seed, 0, MAX_SEED))

    @cached_property
    def coded(self) -> CodedScheme:
        return CodedScheme(self.scheme, self.fec, as_symbols=True)

    def bits_per_codeword(self, message: int) -> float:
        """The information bits of `message` that a codeword carries."""
        return self.coded.info_bits(message) / self.coded.codewords

    @property
    def bits_per_slot(self) -> float:
        """Es/Eb: the bits of a label a time slot, times the mean rate of the channel code."""
        scheme, messages = self.scheme, self.scheme.problem.messages
        info_bits = sum(map(self.coded.info_bits, range(1, messages + 1))) / messages
        fec_rate = info_bits / self.coded.codewords / scheme.bits_per_message
        per_symbol = math.log2(scheme.code.label_count) / scheme.symbols_per_codeword
        return per_symbol * self.channel.ostbc.rate * fec_rate

    @cached_property
    def aligned_codewords(self) -> int:
        """The fewest codewords that fill whole space-time blocks and channel code blocks."""
        return math.lcm(self.coded.codewords, self._codewords_filling(self.channel.ostbc.slots))

    @cached_property
    def group_codewords(self) -> int:
        """The fewest codewords that share no fade and no block with their neighbours."""
        model, aligned = self.channel, self.aligned_codewords
        if model.doppler:
            slots = min(_GROUP_DOPPLER_PERIODS / model.doppler, 1e18)
            codewords = slots * model.ostbc.rate / self.scheme.symbols_per_codeword
            group = aligned * math.ceil(codewords / aligned)
        else:
            group = math.lcm(aligned, self._codewords_filling(model.fade_slots))
        if group > MAX_GROUP_CODEWORDS:
            raise InputError(
                f"the fading is too slow to simulate: one independent trial takes {group:.3g} "
                f"codewords, past the limit of {MAX_GROUP_CODEWORDS}; "
                "raise the doppler, or shorten the coherence"
            )
        return group

    def group_bits(self, message: int) -> int:
        """The information bits of `message` in a group."""
        return self.group_codewords // self.coded.codewords * self.coded.info_bits(message)

    def _codewords_filling(self, slots: int) -> int:
        ostbc, width = self.channel.ostbc, self.scheme.symbols_per_codeword
        return math.lcm(slots // ostbc.slots * ostbc.symbols, width) // width


@dataclass(frozen=True)
class Batch:
    """Groups `first` to `first + groups` of a chain, for the receivers with these indices."""

    chain: Chain
    es_n0_db: float
    first: int
    groups: int
    receivers: tuple[int, ...]


def run_batch(batch: Batch) -> dict[int, list[Counts]]:
    """For each receiver of the batch, the counts of each message that it wants."""
    chain, run = batch.chain, _Run(batch)
    size, aligned = chain.group_codewords, chain.aligned_codewords
    samples = chain.scheme.symbols_per_codeword * math.isqrt(chain.channel.paths)
    chunk = max(1, _CHUNK_SAMPLES // (samples * aligned)) * aligned
    totals = [Counts()] * sum(run.wanted)
    for first, groups in _pieces(batch.first, batch.groups, max(1, chunk // size)):
        counts = run.count(first * size, groups, chunk)
        totals = [total + more for total, more in zip(totals, counts, strict=True)]
    rows = iter(totals)
    return {
        index: [next(rows) for _ in range(wanted)]
        for index, wanted in zip(batch.receivers, run.wanted, strict=True)
    }


def _pieces(start: int, count: int, size: int) -> Iterator[tuple[int, int]]:
    for first in range(start, start + count, size):
        yield first, min(size, start + count - first)


class _Run:
    """The kernels of one batch, set up as the blocks set them up."""

    def __init__(self, batch: Batch) -> None:
        self._chain = chain = batch.chain
        problem, coded = chain.scheme.problem, chain.coded
        self._es_n0_db = batch.es_n0_db
        self._receivers = [problem.receivers[index] for index in batch.receivers]
        self.wanted = [len(receiver.wants) for receiver in self._receivers]
        self._demanded = [message for each in self._receivers for message in each.wants]
        self._source = RandomMessages(problem.messages, coded.item_alphabet, chain.seed)
        self._channels = [Channel(chain.channel, chain.seed, each.name) for each in self._receivers]
        self._decoders = [coded.decoder(each, chain.rule) for each in self._receivers]

    def count(self, start: int, groups: int, chunk: int) -> Sequence[Counts]:
        """Count a few groups that fit into one chunk, or one group that takes several."""
        chain, size = self._chain, self._chain.group_codewords
        if size == 1 and chain.group_bits(1) == 1:
            found = [count_bit_errors(*pair) for pair in self._decode(start, groups)]
            return [Counts(groups, errors, groups, errors, errors) for errors in found]
        errors = np.zeros((len(self._demanded), groups), np.int64)
        rows = list(zip(errors, self._demanded, strict=True))
        for piece in _pieces(start, groups * size, chunk):
            for (row, message), (sent, decoded) in zip(rows, self._decode(*piece), strict=True):
                add_group_errors(sent, decoded, self._items(message, size), row)
        return [Counts.of_groups(row, chain.group_bits(message)) for row, message in rows]

    def _items(self, message: int, codewords: int) -> int:
        """How many items of a message's stream go into `codewords`."""
        coded = self._chain.coded
        return codewords // coded.codewords * coded.block_items(message)

    def _draw(self, start: int, count: int) -> Streams:
        """Every message's items for `count` codewords from number `start` on."""
        if not self._chain.fec.is_coded:
            return self._source.draw(start, count)
        return [
            self._source.draw_one(message, self._items(message, start), self._items(message, count))
            for message in range(1, self._chain.scheme.problem.messages + 1)
        ]

    def _decode(self, start: int, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each wanted message of codewords `start` onward, as sent and as decoded."""
        scheme, coded, ostbc = self._chain.scheme, self._chain.coded, self._chain.channel.ostbc
        messages = self._draw(start, count)
        sent = ostbc.encode(coded.modulate(messages))
        slot = ostbc.slots_for(start * scheme.symbols_per_codeword)
        for who, channel, decoder in zip(
            self._receivers, self._channels, self._decoders, strict=True
        ):
            received, gains = channel.propagate(sent, self._es_n0_db, slot)
            symbols, snrs = ostbc.combine(received, gains, linear_snr(self._es_n0_db))
            known = [messages[message - 1] for message in who.knows]
            decoded = decoder.decide(symbols, snrs, known)
            yield from zip((messages[message - 1] for message in who.wants), decoded, strict=True)
