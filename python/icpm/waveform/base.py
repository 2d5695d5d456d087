"""What every waveform offers: frames to samples, and samples to equalised symbols with their SNRs.

A waveform carries a frame's *body*, a row of symbols, and knows nothing of what they mean. Time is
counted in periods of the symbol rate Rs, which is the sample rate over `sps`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from icpm.coding.streams import Streams
from icpm.errors import check_integer
from icpm.phy.ostbc import Ostbc
from icpm.waveform.header import SignalField

MAX_SPS = 64
#: The mean power, summed over the antennas, in dB below full scale. No scheme clips at it.
DEFAULT_LEVEL_DB = -12.0

HeaderT = TypeVar("HeaderT", covariant=True)


def check_sps(sps: object) -> int:
    return check_integer("sps", sps, 2, MAX_SPS)


@dataclass(frozen=True)
class Frame(Generic[HeaderT]):
    """A frame whose header was read, and what the receiver measured on it.

    Attributes:
        header: What the frame says of itself.
        symbols: complex64, equalised so that each is a signal point plus noise.
        snrs: float32, the linear SNR of each symbol.
        start: The sample of the stream at which the frame begins.
        snr: The linear Es/N0 at a receive antenna, averaged over the frame.
        frequency: The carrier offset over the symbol rate.
        clock_error: The fraction by which symbols came faster than they should.
        length: The frame's duration in samples.
        delay_spread: The channel's root-mean-square delay spread, in periods of 1/Rs.
        response_db: The channel's power gain at evenly spaced frequencies across the signal's
            band, lowest first, relative to its mean. None if the waveform does not measure it.
        evm: The root-mean-square error of known symbols after equalising, over their amplitude.
        mirrored: Whether the spectrum came mirrored, as when I and Q are swapped.
        signal: The signal field, for a frame of format 2.
    """

    header: HeaderT
    symbols: np.ndarray
    snrs: np.ndarray
    start: float
    snr: float
    frequency: float
    clock_error: float
    length: float = 0.0
    delay_spread: float | None = None
    response_db: np.ndarray | None = None
    evm: float | None = None
    mirrored: bool = False
    signal: SignalField | None = None


class Modulator(Protocol):
    """Turns one frame after another into an unbroken stream of samples."""

    def modulate(self, signal: SignalField, body: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample] for one frame, whose `body` is complex64 symbols."""

    def finish(self) -> np.ndarray:
        """The samples that end a transmission, after which a live receiver has every frame."""


class Demodulator(Protocol[HeaderT]):
    """Finds frames in a stream, in fixed memory and however the stream is cut.

    Attributes:
        bad_headers: How many frames were found whose header could not be read.
    """

    bad_headers: int

    @property
    def advice(self) -> str:
        """A fault that the signal has shown, with its remedy; empty if there is none."""

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""

    def warm_up(self) -> object:
        """Load or compile every kernel, so that no frame has to wait for that."""

    def push(self, samples: Streams) -> Iterator[Frame[HeaderT]]:
        """Take further samples [antenna, sample], and yield the frames that they complete."""

    def flush(self) -> Iterator[Frame[HeaderT]]:
        """Yield the frames that the end of the stream cut short."""


class Waveform(Protocol):
    """One waveform of format 2 with its settings, as a frozen dataclass whose fields have defaults.

    Attributes:
        name: What users call it.
        number: What the signal field calls it.
    """

    name: ClassVar[str]
    number: ClassVar[int]

    @property
    def settings(self) -> int:
        """The settings as the signal field carries them."""

    @classmethod
    def from_settings(cls, settings: int) -> Waveform | None:
        """The reverse; None for a value that this release does not define."""

    def periods(self, ostbc: Ostbc, body_symbols: int) -> float:
        """The airtime of a frame with such a body, in periods of 1/Rs, all overhead included."""

    def modulator(self, ostbc: Ostbc, sps: int, level_db: float, peak: float) -> Modulator:
        """A modulator of mean power `level_db`, for symbols no larger than `peak` in magnitude."""

    @classmethod
    def demodulator(cls, sps: int, antennas: int) -> Demodulator[SignalField]:
        """A demodulator for all settings and space-time codes, with so many receive antennas.

        A frame whose signal field has a later version is yielded with no symbols.
        """
