"""The OFDM waveform and its settings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from icpm.errors import InputError, check_integer, refusal
from icpm.phy.ostbc import Ostbc
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm.demodulator import OfdmDemodulator
from icpm.waveform.ofdm.layout import FFT_SIZES, GUARD_STEP, MAX_GUARD
from icpm.waveform.ofdm.modulator import OfdmModulator

_USUAL_FFT_SIZE = 256
_USUAL_GUARD = 32


@dataclass(frozen=True)
class Ofdm:
    """OFDM with a cyclic prefix and scattered pilots, for channels with echoes.

    Args:
        fft_size: The useful length of an OFDM symbol in periods of 1/Rs, so that the carriers are
            Rs / `fft_size` apart: 64, 128, 256, 512 or 1024. By default 256, or the next size
            that is at least eight guards long.
        guard: The longest echo that does no harm, in periods of 1/Rs: a multiple of 4, up to 128
            and up to a quarter of `fft_size`. By default 32, or that quarter if it is less.

    >>> from icpm.waveform.ofdm.waveform import Ofdm
    >>> Ofdm(), Ofdm(guard=64)
    (Ofdm(fft_size=256, guard=32), Ofdm(fft_size=512, guard=64))
    """

    name: ClassVar[str] = "ofdm"
    number: ClassVar[int] = air.WAVEFORM_NUMBER

    # None stands for the default, and is replaced by it at once.
    fft_size: int = None  # type: ignore[assignment]
    guard: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        size = _one_of("fft_size", self.fft_size, FFT_SIZES, "64, 128, 256, 512 or 1024")
        guards = range(GUARD_STEP, MAX_GUARD + 1, GUARD_STEP)
        guard = _one_of("guard", self.guard, guards, "a multiple of 4 from 4 to 128, in periods")
        guard = guard or min(_USUAL_GUARD, (size or _USUAL_FFT_SIZE) // 4)
        size = size or min(each for each in FFT_SIZES if each >= max(_USUAL_FFT_SIZE, 8 * guard))
        if 4 * guard > size:
            raise InputError(
                f"`guard` is {guard}, more than a quarter of `fft_size`; give {size // 4} or less, "
                f"or leave out `fft_size`",
                ("guard",),
            )
        object.__setattr__(self, "fft_size", size)
        object.__setattr__(self, "guard", guard)

    @property
    def settings(self) -> int:
        """The settings as the signal field carries them."""
        return air.pack_settings(self.fft_size, self.guard)

    @classmethod
    def from_settings(cls, settings: int) -> Ofdm | None:
        """The reverse; None for a value that this release does not define."""
        unpacked = air.unpack_settings(settings)
        return None if unpacked is None else cls(*unpacked)

    def periods(self, ostbc: Ostbc, body_symbols: int) -> float:
        """The airtime of a frame with such a body, in periods of 1/Rs, all overhead included."""
        return air.layout_for(self.fft_size, self.guard, ostbc.antennas).periods(body_symbols)

    def modulator(self, ostbc: Ostbc, sps: int, level_db: float, peak: float) -> OfdmModulator:
        """A modulator of mean power `level_db`. The symbols' `peak` has no say in OFDM's peaks."""
        layout = air.layout_for(self.fft_size, self.guard, ostbc.antennas)
        return OfdmModulator(layout, sps, level_db)

    @classmethod
    def demodulator(cls, sps: int, antennas: int) -> OfdmDemodulator:
        """A demodulator for all settings and space-time codes, with so many receive antennas."""
        return OfdmDemodulator(sps, antennas)


def _one_of(name: str, value: object, choices: Sequence[int], wanted: str) -> int | None:
    if value is None:
        return None
    try:
        number = check_integer(name, value, choices[0], choices[-1])
    except InputError:
        raise refusal(name, value, wanted) from None
    if number not in choices:
        raise refusal(name, value, wanted)
    return number
