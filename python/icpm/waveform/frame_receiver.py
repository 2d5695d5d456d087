"""From samples to frames of any format and waveform, with their headers read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from icpm.coding.streams import Streams
from icpm.errors import check_integer
from icpm.phy.ostbc import MAX_RX_ANTENNAS
from icpm.waveform import convolutional
from icpm.waveform.acquisition import Acquisition, DemodulatorMaker
from icpm.waveform.base import Frame, check_sps
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.header import FORMAT_VERSION, Header, SignalField, header_symbols
from icpm.waveform.registry import WAVEFORMS
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.synchroniser import Synchroniser
from icpm.waveform.single_carrier.waveform import SingleCarrier

AnyFrame = Frame[Header | Format1Header]
_Item = TypeVar("_Item")

_BATCH_FRAMES = 32


def in_batches(frames: Iterable[_Item]) -> Iterator[list[_Item]]:
    """`frames` in lists of a few dozen.

    Demodulating a frame flushes the processor's caches. Python code that takes a whole list in one
    go runs several times faster than the same code between one frame and the next.
    """
    remaining = iter(frames)
    while batch := list(islice(remaining, _BATCH_FRAMES)):
        yield batch


class FrameReceiver:
    """Listens for every waveform of format 2, and for format 1, anywhere in the sampled band.

    The signal may be mirrored, and may have strong neighbours. Of several transmissions it takes
    the one nearest the centre.

    Args:
        sps: Samples in a period of 1/Rs.
        antennas: Receive antennas, 1 to 8.
        format1: The layout of the format 1 frames to expect, which their headers do not tell. Any
            with another number of antennas, and all if this is None, come with no symbols.

    Example:
        >>> from icpm.phy.ostbc import ostbc
        >>> from icpm.waveform.framer import Framer
        >>> framer = Framer(SingleCarrier(), ostbc("none"))
        >>> frame = framer.frame(Header(0, 0, design=7), np.ones(1000, np.complex64))
        >>> mirrored = np.hstack([frame, framer.finish()]).conj()
        >>> receiver = FrameReceiver()
        >>> for frame in [*receiver.push(mirrored), *receiver.flush()]:
        ...     print(frame.header.design, len(frame.symbols), frame.mirrored)
        7 1000 True
    """

    def __init__(self, sps: int = 2, antennas: int = 1, format1: Layout | None = None) -> None:
        self.sps = check_sps(sps)
        self.antennas = check_integer("rx_antennas", antennas, 1, MAX_RX_ANTENNAS)
        # Format 1 has the preamble of single carrier, so one demodulator listens for both.
        makers: list[DemodulatorMaker] = [
            partial(Synchroniser, format1, self.sps, self.antennas)
            if kind is SingleCarrier
            else partial(kind.demodulator, self.sps, self.antennas)
            for kind in WAVEFORMS.values()
        ]
        self._acquisition = Acquisition(makers, self.sps, self.antennas)
        self._unread_headers = 0
        self._later_version = 0

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""
        return self._acquisition.locked

    @property
    def bad_headers(self) -> int:
        """How many frames were found whose header could not be read."""
        return self._unread_headers + self._acquisition.bad_headers

    @property
    def narrowed(self) -> int:
        """In how many samples a search kept to the likeliest places, for lack of time."""
        return self._acquisition.narrowed

    @property
    def advice(self) -> str:
        """A fault that the signal has shown, with its remedy; empty if there is none."""
        if self._later_version:
            return (
                f"the transmitter uses frame format {self._later_version}, and this release reads "
                f"up to {FORMAT_VERSION}; upgrade gr-icpm"
            )
        return self._acquisition.advice

    def warm_up(self) -> None:
        """Load or compile every kernel, so that no frame has to wait for that."""
        self._acquisition.warm_up()

    def push(self, samples: Streams, behind: bool = False) -> Iterator[AnyFrame]:
        """Take further samples [antenna, sample], and yield the frames that they complete.

        `behind` says that a live source is ahead of the receiver, so a search must save time.
        """
        return self._opened(self._acquisition.push(samples, behind))

    def flush(self) -> Iterator[AnyFrame]:
        """Yield the frames that the end of the stream cut short."""
        return self._opened(self._acquisition.flush())

    def _opened(self, frames: Iterable[Frame[Any]]) -> Iterator[AnyFrame]:
        for frame in chain.from_iterable(in_batches(frames)):
            if not isinstance(frame.header, SignalField):
                self._later_version = 0
                yield frame
            elif (opened := self._read_header(frame)) is not None:
                yield opened

    def _read_header(self, frame: Frame[Any]) -> AnyFrame | None:
        signal = frame.header
        if signal.version > FORMAT_VERSION:
            self._later_version = signal.version
            return None
        split = header_symbols(signal.header_bytes)
        symbols, snrs = frame.symbols, frame.snrs
        packed = convolutional.decode(symbols[:split], snrs[:split], signal.header_bytes)
        header = None if packed is None else Header.from_bytes(packed)
        if header is None:
            self._unread_headers += 1
            return None
        self._later_version = 0
        return replace(
            frame, header=header, symbols=symbols[split:], snrs=snrs[split:], signal=signal
        )
