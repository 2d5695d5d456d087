"""The flowgraph behind `gr-icpm run`: one transmitter, and a channel to every receiver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from gnuradio import gr

from icpm.blocks.channel import channel
from icpm.blocks.error_counter import error_counter
from icpm.blocks.receiver import receiver
from icpm.blocks.runtime import buffer_items, connect_ports, set_buffer_items
from icpm.blocks.source import message_source
from icpm.blocks.transmitter import transmitter
from icpm.coding.problem import Receiver
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme

# Where the receivers' buffers would take more than this in all, they shrink, at a cost in speed.
_BUFFER_BYTES = 220_000_000
# GNU Radio takes two System V segments for each buffer, and Linux has 4096 for all programs.
_MOST_BUFFERS = 1500


class Experiment(gr.top_block):
    """Sends `codewords` random codewords, rounded up to whole blocks of a channel code.

    `counters` has one for each demand of `receivers`, by default all, in their order. A count
    does not depend on which other receivers take part.
    """

    def __init__(
        self,
        scheme: Scheme,
        model: ChannelModel,
        snr_db: float,
        codewords: int,
        seed: int = 0,
        rule: str = "ml",
        fec: FecLike = "none",
        receivers: Sequence[Receiver] = (),
    ) -> None:
        super().__init__("icpm_experiment")
        ldpc = make_fec(fec)
        self._scheme, self._model, self._ldpc = scheme, model, ldpc
        items, self._bits_per_item = codewords, scheme.bits_per_message
        if ldpc.is_coded:
            coded = CodedScheme(scheme, ldpc)
            items, self._bits_per_item = -(-codewords // coded.codewords) * coded.info_bits(1), 1
        self._bits = items * self._bits_per_item
        self.counters: list[error_counter] = []
        receivers = receivers or scheme.problem.receivers
        before = set_buffer_items(_affordable_items(scheme, model, receivers))
        try:
            self._source = message_source(scheme, items, seed, ldpc)
            self._transmitter = transmitter(scheme, model.stbc, fec=ldpc)
            connect_ports(self, self._source, self._transmitter, scheme.problem.messages)
            for each in receivers:
                self._add_receiver(each, snr_db, seed, rule)
        finally:
            set_buffer_items(before)

    def _add_receiver(self, who: Receiver, snr_db: float, seed: int, rule: str) -> None:
        scheme, model = self._scheme, self._model
        path = channel(snr_db, **asdict(model), seed=seed, name=who.name)
        listener = receiver(
            scheme, who.name, model.stbc, model.rx_antennas, rule=rule, fec=self._ldpc
        )
        connect_ports(self, self._transmitter, path, model.tx_antennas)
        connect_ports(self, path, listener, model.rx_antennas + 1)
        for port, message in enumerate(who.knows, model.rx_antennas + 1):
            self.connect((self._source, message - 1), (listener, port))
        for port, message in enumerate(who.wants):
            counter = error_counter(who.name, message, self._bits_per_item)
            self.connect((listener, port), (counter, 0))
            self.connect((self._source, message - 1), (counter, 1))
            self.counters.append(counter)

    def fraction_done(self) -> float:
        return min(counter.bits for counter in self.counters) / self._bits


def turns(scheme: Scheme, model: ChannelModel, fec: FecLike) -> Iterator[list[Receiver]]:
    """The receivers in order, as many at a time as one flowgraph can hold."""
    coded = make_fec(fec).is_coded
    turn: list[Receiver] = []
    buffers = 0
    for who in scheme.problem.receivers:
        # Antennas, gains, symbols, SNR, the wanted messages, and padded copies of the known ones.
        needed = model.rx_antennas + 3 + len(who.wants) + coded * len(who.knows)
        if turn and buffers + needed > _MOST_BUFFERS:
            yield turn
            turn, buffers = [], 0
        turn.append(who)
        buffers += needed
    yield turn


def _affordable_items(scheme: Scheme, model: ChannelModel, receivers: Sequence[Receiver]) -> int:
    gains = 8 * model.paths
    # Samples and gains, and 12 bytes a symbol between a combiner and a decoder that are not fused.
    each = (8 * model.rx_antennas + gains) * buffer_items(gains)
    each += 12 * buffer_items() * (model.tx_antennas * scheme.symbols_per_codeword > 1)
    total = sum(each + buffer_items() * len(who.wants) for who in receivers)
    return max(2, int(buffer_items() * min(1, _BUFFER_BYTES / total)))
