"""Sources of messages that keep step with a Frame Receiver, by its position tags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from icpm.blocks import tags
from icpm.blocks.runtime import GroupBlock
from icpm.errors import InputError, check_flag, check_integer, check_list
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.files import PathLike
from icpm.phy.chain import CodedScheme
from icpm.phy.random import MAX_SEED
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.files.message_file import MessageFile, check_paths
from icpm.transport.pattern.messages import Pattern


class _PositionFollower(GroupBlock):
    """Subclasses write `items`: what a message holds in the blocks from a position on."""

    def __init__(self, name: str, coded: CodedScheme, messages: Sequence[int]) -> None:
        last = coded.scheme.problem.messages
        self._messages = [check_integer("a message's number", each, 1, last) for each in messages]
        if not self._messages:
            raise InputError("no message is named; name one for each output")
        self._coded, self._position = coded, 0
        outputs = [(np.uint8, coded.block_items(message)) for message in self._messages]
        super().__init__(name, [(np.complex64, coded.block_symbols)], outputs)
        self._zeros: Sequence[int] = ()
        self.follow(tags.POSITION, self._move_to)
        self.follow_once(tags.ZERO_FILL, self._fill_with)

    def _fill_with(self, zeros: Sequence[int]) -> None:
        self._zeros = zeros

    def _move_to(self, position: int) -> None:
        self._position = check_integer(f"the tag {tags.POSITION}", position, 0, 1 << 48)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.nitems_read(0):  # the flowgraph is run for the first time, or again
            self._position = 0
        return super().step(inputs, outputs)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        position, self._position = self._position, self._position + len(inputs[0])
        blocks = len(inputs[0]) // self._coded.block_symbols
        streams = [self.items(message, position, blocks) for message in self._messages]
        if self._zeros:
            for stream, message in zip(streams, self._messages, strict=True):
                stream[max(len(stream) - self._zeros[message - 1], 0) :] = 0
            self._zeros = ()
        return streams

    def items(self, message: int, position: int, blocks: int) -> np.ndarray:
        raise NotImplementedError


class pattern_side_information(_PositionFollower):
    """What a `message_source` or a test pattern sent in each of the symbols that arrive.

    Feed a decoder the messages that its receiver knows, and an error counter the one it wants.

    Args:
        scenario: The transmitter's scenario or scheme.
        messages: The number of the message at each output. None (default) gives all, x1 first.
        seed: That of the `message_source`, by default 0. A test pattern's own replaces it.
        fec: The transmitter's channel code, by default "none". With one, the items are
            information bits instead of message symbols.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.

    Ports:
        In: The symbols of a `frame_receiver`, of which only the tags and the number count.
        Out: A byte stream for each of `messages`, one item a byte.

    >>> from gnuradio import blocks, gr
    >>> top, sent, made = gr.top_block(), blocks.vector_sink_b(), blocks.vector_sink_b()
    >>> source, side = icpm.message_source("(1|)", 100), icpm.pattern_side_information("(1|)")
    >>> top.connect(source, icpm.transmitter("(1|)"), side, made)
    >>> top.connect(source, sent)
    >>> top.run()
    >>> made.data() == sent.data()
    True
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        messages: Sequence[int] | None = None,
        seed: int = 0,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
    ) -> None:
        coded = CodedScheme(as_scheme(scenario), make_fec(fec, code_rate), as_symbols=True)
        every = range(1, coded.scheme.problem.messages + 1)
        listed = check_list("messages", every if messages is None else messages, "a list", 1024)
        super().__init__("icpm_pattern_side_information", coded, listed)
        self._use_seed(seed)
        self.items(1, 0, 1)  # loads the kernel before a live stream has to wait for it
        self.follow(tags.SEED, self._use_seed)

    def _use_seed(self, seed: int) -> None:
        self._pattern = Pattern(self._coded, check_integer("seed", seed, 0, MAX_SEED))

    def items(self, message: int, position: int, blocks: int) -> np.ndarray:
        return self._pattern.items(message, position, blocks)


class file_side_information(_PositionFollower):
    """What files, sent from their first bit on, held in each of the symbols that arrive.

    A byte is sent most significant bit first, as a stock File Source and Unpack K Bits send it. An
    uncoded message over Z_M takes log2 M bits at a time.

    Args:
        scenario: The transmitter's scenario or scheme.
        files: {message number: path}. There is an output for each, in ascending order.
        repeat: Whether a file starts again at its end. By default zeros follow it.
        fec: The transmitter's channel code, by default "none". With one, the items are
            information bits instead of message symbols.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.

    Ports:
        In: The symbols of a `frame_receiver`, of which only the tags and the number count.
        Out: A byte stream for each of `files`, one item a byte.

    >>> from gnuradio import blocks, gr
    >>> _ = open("x1", "wb").write(bytes([0b1100_0001]))
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> side = icpm.file_side_information("(1|)", {1: "x1"}, repeat=True)
    >>> top.connect(blocks.vector_source_c([0] * 10), side, sink)
    >>> top.run()
    >>> list(sink.data())
    [1, 1, 0, 0, 0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        files: Mapping[int, PathLike],
        repeat: bool = False,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
    ) -> None:
        coded = CodedScheme(as_scheme(scenario), make_fec(fec, code_rate), as_symbols=True)
        self._width = (coded.item_alphabet - 1).bit_length()
        if coded.item_alphabet != 1 << self._width:
            raise InputError(
                f"a file's bits do not fill the symbols of Z_{coded.item_alphabet}; "
                "use a ring whose size is a power of 2"
            )
        paths, self._repeat = check_paths("files", files), check_flag("repeat", repeat)
        super().__init__("icpm_file_side_information", coded, sorted(paths))
        self._files = {message: MessageFile(path, message) for message, path in paths.items()}

    def items(self, message: int, position: int, blocks: int) -> np.ndarray:
        block_bits = self._coded.info_bits(message)
        first, skipped = divmod(position // self._coded.block_symbols * block_bits, 8)
        count = blocks * block_bits
        content = self._read(self._files[message], first, -(-(skipped + count) // 8))
        bits = np.unpackbits(content)[skipped : skipped + count]
        if self._width == 1:
            return bits
        return np.packbits(bits.reshape(-1, self._width), axis=1)[:, 0] >> 8 - self._width

    def _read(self, file: MessageFile, first: int, size: int) -> np.ndarray:
        if not (self._repeat and file.length):
            return np.frombuffer(file.read(first, first + size).ljust(size, b"\0"), np.uint8)
        first %= file.length
        content = file.read(first, first + size)
        content += file.read(0, min(first, size - len(content)))
        return np.resize(np.frombuffer(content, np.uint8), size)
