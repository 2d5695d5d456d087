"""LDPC coding of every message, and the receiver that iterates between demapper and decoders."""

from __future__ import annotations

import numpy as np

from icpm.blocks import tags
from icpm.blocks.demapping import DemappingBlock
from icpm.blocks.runtime import Flushing, Hierarchy, PaddingBlock, connect_ports
from icpm.coding.problem import Receiver
from icpm.errors import InputError, check_integer
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scheme


def _coded_scheme(scenario: ScenarioLike, fec: FecLike, code_rate: CodeRateLike) -> CodedScheme:
    ldpc = make_fec(fec, code_rate)
    if not ldpc.is_coded:
        raise InputError("an LDPC block needs a code; give `fec=ldpc`, or remove the block")
    return CodedScheme(as_scheme(scenario), ldpc)


def _padded(streams: list[np.ndarray], sizes: list[int]) -> list[np.ndarray]:
    """Each stream with zeros up to a whole block of its size."""
    return [
        np.pad(stream, (0, size - len(stream))) if len(stream) < size else stream
        for stream, size in zip(streams, sizes, strict=True)
    ]


class _Encoder(PaddingBlock):
    def __init__(self, coded: CodedScheme) -> None:
        self._coded, messages = coded, coded.scheme.problem.messages
        self._sizes = [coded.info_bits(message) for message in range(1, messages + 1)]
        inputs, outputs = [(np.uint8, size) for size in self._sizes], [(np.uint8, coded.codewords)]
        super().__init__("icpm_ldpc_encoder", inputs, outputs * messages)

    def process(self, inputs: list[np.ndarray]) -> np.ndarray:
        padding = [-len(stream) % size for stream, size in zip(inputs, self._sizes, strict=True)]
        if any(padding):
            self.announce(tags.FEC_PADDING, padding[0] if len(set(padding)) == 1 else padding)
        return self._coded.encode(_padded(inputs, self._sizes))


class ldpc_encoder(Flushing):
    """Encodes and interleaves every message by itself, ahead of the index code.

    A stream that ends inside a block is padded with zeros, which the decoder takes off again.
    Each message is taken at its own rate, and all end with the block in which the first runs out.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        fec: A built-in channel code, by default "ldpc", or an alist file.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.

    Ports:
        In: A byte stream of information bits for each message, x1 first, in the lowest bit.
        Out: A byte stream of coded message symbols for each message.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> top.connect(blocks.vector_source_b([1] * 2000), icpm.ldpc_encoder("(1|)"), sink)
    >>> top.run()
    >>> len(sink.data())
    4000
    """

    def __init__(
        self, scenario: ScenarioLike, fec: FecLike = "ldpc", code_rate: CodeRateLike = None
    ) -> None:
        super().__init__("icpm_ldpc_encoder", _Encoder(_coded_scheme(scenario, fec, code_rate)))


class _Padder(PaddingBlock):
    """Ends the known messages on a whole block, as the encoder does."""

    def __init__(self, sizes: list[int]) -> None:
        self._sizes, ports = sizes, [(np.uint8, size) for size in sizes]
        super().__init__("icpm_ldpc_padder", ports, ports)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        return _padded(inputs, self._sizes)


class _Decoder(DemappingBlock):
    def __init__(
        self,
        coded: CodedScheme,
        receiver: Receiver,
        output: str,
        rule: str,
        snr_db: float | None,
        rotation: float | None,
    ) -> None:
        self._fec, self._receiver, self._rule = coded.fec, receiver, rule
        #: For the stream's last block, how many bits of each message are not padding.
        self._lengths: dict[int, int] = {}

        def group(message: int) -> tuple[int, int, int]:
            return coded.block_symbols, coded.info_bits(message), coded.info_bits(message)

        scheme = coded.scheme
        super().__init__("icpm_ldpc_decoder", scheme, receiver, group, output, snr_db, rotation)
        self.follow_once(tags.FEC_PADDING, self._follow_padding)

    def adopt(self, scheme: Scheme) -> None:
        self._decoder = CodedScheme(scheme, self._fec).decoder(self._receiver, self._rule)

    def _follow_padding(self, padding: int | list[int]) -> None:
        messages = self._scheme.problem.messages
        each = padding if isinstance(padding, list) and len(padding) == messages else None
        for message, zeros in enumerate(each or [padding] * messages, 1):
            size = self._fec.info_bits(message)
            self._lengths[message] = size - check_integer("the padding tag", zeros, 0, size)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        symbols, snr, known = self.arguments(inputs)
        lengths, self._lengths = self._lengths, {}
        wants, knows = self._receiver.wants, self._receiver.knows
        if lengths:  # the known messages may run on past the end of what was sent
            sent = [stream[: lengths[m]] for stream, m in zip(known, knows, strict=True)]
            known = _padded(sent, [len(stream) for stream in known])
        decode = self._decoder.llrs if self._soft else self._decoder.decide
        rows = decode(symbols, snr, known)
        return [row[: lengths.get(message)] for row, message in zip(rows, wants, strict=True)]


class ldpc_decoder(Hierarchy):
    """Takes the place of `decoder` where the messages went through `ldpc_encoder`.

    The demapper and the channel decoders exchange extrinsic LLRs (BICM-ID). The first symbol
    must be the first of a block.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        receiver: A receiver's name, or its place in the priority order from 1 (the default).
        fec: A built-in channel code, by default "ldpc", or an alist file.
        output: "messages" (the default) gives information bits as bytes, and "llrs" gives their
            ln P(1)/P(0) as floats.
        rule: The demapper's rule, as for `decoder`. The default is "ml".
        snr_db: The SNR to assume, in dB. Giving it takes the SNR input away. The default is None.
        rotation: The constellation's rotation in degrees. With None, the default, it starts as
            the scenario's and follows the mapper's tags; a number overrules them.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.

    Ports:
        In: Equalised complex symbols. Then the linear SNR of each as floats, unless `snr_db` is
            given. Then the information bits of each known message, in ascending order.
        Out: The information bits of each wanted message, in the scenario's order.
        snr, rotation: Messages with a new value, as for `set_snr_db` and `set_rotation`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> transmitter = icpm.transmitter("(1|)", fec="ldpc")
    >>> decoder = icpm.ldpc_decoder("(1|)", snr_db=0)
    >>> top.connect(blocks.vector_source_b([1, 0, 1]), transmitter, icpm.channel(0), decoder, sink)
    >>> top.run()
    >>> list(sink.data())
    [1, 0, 1]
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int = 1,
        fec: FecLike = "ldpc",
        output: str = "messages",
        rule: str = "ml",
        snr_db: float | None = None,
        rotation: float | None = None,
        code_rate: CodeRateLike = None,
    ) -> None:
        coded = _coded_scheme(scenario, fec, code_rate)
        who = coded.scheme.problem.receiver(receiver)
        self._inner = inner = _Decoder(coded, who, output, rule, snr_db, rotation)
        self.input_ports, self.output_ports = inner.input_ports, inner.output_ports
        super().__init__("icpm_ldpc_decoder", self.input_ports, self.output_ports)
        known = len(who.knows)
        signal = len(self.input_ports) - known
        connect_ports(self, self, inner, signal)
        if known:
            padder = Flushing("icpm_ldpc_padder", _Padder([coded.info_bits(m) for m in who.knows]))
            connect_ports(self, self, padder, known, first_out=signal)
            connect_ports(self, padder, inner, known, first_in=signal)
        connect_ports(self, inner, self, len(self.output_ports))
        self.expose_control("snr", inner)
        self.expose_control("rotation", inner)

    def set_snr_db(self, snr_db: float | None) -> None:
        """Assume this SNR, in dB, from now on. With None, go back to the SNR input."""
        self._inner.set_snr_db(snr_db)

    def set_rotation(self, rotation: float | None) -> None:
        """Assume this angle, in degrees, from now on. With None, follow the mapper's tags again."""
        self._inner.set_rotation(rotation)
