"""LDPC coding of every message, and the receiver that iterates between demapper and decoders."""

from __future__ import annotations

import numpy as np

from icpm.blocks import tags
from icpm.blocks.demapping import DemappingBlock
from icpm.blocks.runtime import Flushing, Hierarchy, PaddingBlock, connect_ports
from icpm.coding.problem import Receiver
from icpm.errors import InputError, check_integer
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scheme


def _coded_scheme(scenario: ScenarioLike, fec: FecLike) -> CodedScheme:
    ldpc = make_fec(fec)
    if not ldpc.is_coded:
        raise InputError("an LDPC block needs a code; give `fec=ldpc`, or remove the block")
    return CodedScheme(as_scheme(scenario), ldpc)


def _padded(streams: list[np.ndarray], multiple: int) -> list[np.ndarray]:
    missing = -len(streams[0]) % multiple
    return [np.pad(stream, (0, missing)) for stream in streams] if missing else streams


class _Encoder(PaddingBlock):
    def __init__(self, coded: CodedScheme) -> None:
        self._coded, messages = coded, coded.scheme.problem.messages
        inputs, outputs = [(np.uint8, coded.info_bits(1))], [(np.uint8, coded.codewords)]
        super().__init__("icpm_ldpc_encoder", inputs * messages, outputs * messages)

    def process(self, inputs: list[np.ndarray]) -> np.ndarray:
        if padding := -len(inputs[0]) % self._coded.info_bits(1):
            self.announce(tags.FEC_PADDING, padding)
        return self._coded.encode(_padded(inputs, self._coded.info_bits(1)))


class ldpc_encoder(Flushing):
    """Encodes and interleaves every message by itself, ahead of the index code.

    A stream that ends inside a block is padded with zeros, which the decoder takes off again.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        fec: A built-in channel code, by default "ldpc", or an alist file.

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

    def __init__(self, scenario: ScenarioLike, fec: FecLike = "ldpc") -> None:
        super().__init__("icpm_ldpc_encoder", _Encoder(_coded_scheme(scenario, fec)))


class _Padder(PaddingBlock):
    """Ends the known messages on a whole block, as the encoder does."""

    def __init__(self, streams: int, info_bits: int) -> None:
        self._info_bits, ports = info_bits, [(np.uint8, info_bits)] * streams
        super().__init__("icpm_ldpc_padder", ports, ports)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        return _padded(inputs, self._info_bits)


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
        self._ldpc, self._receiver, self._rule = coded.fec, receiver, rule
        self._padding = 0
        scheme = coded.scheme
        group = (
            coded.codewords * scheme.symbols_per_codeword,
            coded.info_bits(1),
            coded.info_bits(1),
        )
        super().__init__("icpm_ldpc_decoder", scheme, receiver, group, output, snr_db, rotation)
        self.follow_once(tags.FEC_PADDING, self._follow_padding)

    def adopt(self, scheme: Scheme) -> None:
        self._decoder = CodedScheme(scheme, self._ldpc).decoder(self._receiver, self._rule)

    def _follow_padding(self, padding: int) -> None:
        self._padding = check_integer("the padding tag", padding, 0, self._ldpc.info_bits(1))

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        symbols, snr, known = self.arguments(inputs)
        kept = slice(-self._padding or None)
        if self._padding:  # the known messages may run on past the end of what was sent
            known = [np.pad(stream[kept], (0, self._padding)) for stream in known]
            self._padding = 0
        decode = self._decoder.llrs if self._soft else self._decoder.decide
        return [row[kept] for row in decode(symbols, snr, known)]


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
    ) -> None:
        coded = _coded_scheme(scenario, fec)
        who = coded.scheme.problem.receiver(receiver)
        self._inner = inner = _Decoder(coded, who, output, rule, snr_db, rotation)
        self.input_ports, self.output_ports = inner.input_ports, inner.output_ports
        super().__init__("icpm_ldpc_decoder", self.input_ports, self.output_ports)
        known = len(who.knows)
        signal = len(self.input_ports) - known
        connect_ports(self, self, inner, signal)
        if known:
            padder = Flushing("icpm_ldpc_padder", _Padder(known, coded.info_bits(1)))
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
