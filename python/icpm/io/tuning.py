"""Where the link's signal lies in the samples of a recording or a radio."""

from __future__ import annotations

from dataclasses import dataclass

from icpm.errors import InputError
from icpm.io.resampling import FLAT_SHARE, Resampler

#: Every waveform stays within this many times its symbol rate.
OCCUPIED = 1.35


def headroom(sps: int) -> float:
    """How far off centre, in symbol rates, a signal may be before resampling cuts into it."""
    return (FLAT_SHARE * sps - OCCUPIED) / 2


def with_unit(value: float, unit: str = "Hz", digits: int = 7, signed: bool = False) -> str:
    """A figure with an SI prefix.

    >>> with_unit(2.048e6, "S/s"), with_unit(249_870, digits=3, signed=True)
    ('2.048 MS/s', '+250 kHz')
    """
    value = float(f"{value:.{digits}g}")
    prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
    scale, prefix = next((each for each in prefixes if abs(value) >= each[0]), (1, ""))
    return f"{value / scale:{'+' if signed else ''}.{max(digits, 3)}g} {prefix}{unit}"


@dataclass(frozen=True)
class Tuning:
    """A signal of `symbol_rate` that sits `offset` above the centre of samples at `sample_rate`.

    All three are in Hz.
    """

    sample_rate: float
    symbol_rate: float
    offset: float = 0.0

    def __str__(self) -> str:
        place = f"{with_unit(self.offset, digits=4, signed=True)} from" if self.offset else "at"
        return f"{with_unit(self.symbol_rate, 'sym/s')} {place} the centre"

    @property
    def width(self) -> float:
        """The signal's bandwidth."""
        return OCCUPIED * self.symbol_rate

    @property
    def span(self) -> float:
        """The narrowest band about the centre that holds the signal."""
        return self.width + 2 * abs(self.offset)

    @property
    def is_in_band(self) -> bool:
        """Whether there is a signal to receive: its carrier, at least, was sampled."""
        return abs(self.offset) <= self.sample_rate / 2

    def receiving(self, sps: int, antennas: int = 1) -> Resampler:
        """The resampler from these samples to the link's, which have `sps` to a symbol."""
        self._check_rate(self.width)
        if not self.is_in_band:
            raise InputError(
                f"a signal {with_unit(self.offset, signed=True)} from the centre lies outside the "
                f"sampled band of ±{with_unit(self.sample_rate / 2)}; check `frequency`, `offset` "
                "and `sample_rate`"
            )
        rates = self.sample_rate, self.symbol_rate * sps
        return Resampler(*rates, antennas, offset_in=self.offset, bandwidth=self.width)

    def sending(self, sps: int, antennas: int = 1) -> Resampler:
        """The reverse."""
        self._check_rate(self.span)
        rates = self.symbol_rate * sps, self.sample_rate
        return Resampler(*rates, antennas, offset_out=self.offset, bandwidth=self.width)

    def _check_rate(self, least: float) -> None:
        if self.sample_rate < least * (1 - 1e-9):
            raise InputError(
                f"a sample rate of {with_unit(self.sample_rate, 'S/s')} is too low for {self}, "
                f"which needs {with_unit(least, 'S/s')} or more; use a higher `sample_rate` or a "
                "lower `symbol_rate`"
            )
