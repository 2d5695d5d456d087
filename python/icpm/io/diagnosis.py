"""Why nothing was decoded: what was assumed, what was measured, and the cause that this shows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from icpm.io import spectrum
from icpm.io.datatypes import Datatype, likelier_datatype
from icpm.io.search import Search
from icpm.io.spectrum import Band
from icpm.io.tuner import Tuner
from icpm.io.tuning import OCCUPIED, Tuning, with_unit

# The share of samples at full scale from which clipping is worth naming.
_CLIPPED = 0.01
_UNUSABLE = 0.05
# Frames are found from 0 dB. A spectrum's bump is signal plus noise, so that is 3 dB.
_WEAK_DB = 3.5
_SHORTEST_FRAME_SYMBOLS = 2000


@dataclass(frozen=True)
class Measurement:
    """What the loudest stretch of a capture holds. Frequencies are in cycles a sample.

    Attributes:
        power_db: The mean power, in dB above full scale; minus infinity for zeros.
        unusable: The share of samples that are NaN, infinite or absurdly large.
        clipped: The share that is at full scale in I or in Q.
        is_constant: Whether all samples are the same.
        is_real: Whether Q is absent, or a copy of I.
        bands: The signals in the spectrum, strongest first.
        symbol_rate: That of the strongest, if it is a single carrier.
        tone: The frequency of the strongest tone and its share of the power, if there is one.
    """

    power_db: float
    unusable: float
    clipped: float
    is_constant: bool
    is_real: bool
    bands: tuple[Band, ...] = ()
    symbol_rate: float | None = None
    tone: tuple[float, float] | None = None


def measure(samples: np.ndarray) -> Measurement:
    """Measure [antenna, sample], which is not empty."""
    clean = spectrum.usable(samples)
    i, q = clean.real.astype(float), clean.imag.astype(float)
    power, sizes = float(np.mean(i * i + q * q)), np.abs([i, q])
    at_limit, just_below = sizes >= 0.99, (sizes >= 0.97) & (sizes < 0.99)
    # Clipping piles samples up at full scale, and lets none past it.
    is_clipped = sizes.max() <= 1.01 and at_limit.sum() > 4 * just_below.sum()
    with np.errstate(invalid="ignore"):
        unusable = float(np.mean(clean != samples))
    is_constant = bool(np.all(clean == clean[:, :1]))
    # A real signal lies on one line through the complex plane.
    is_real = not is_constant and bool(
        np.mean((i - i.mean()) * (q - q.mean())) ** 2 >= (1 - 1e-4) * i.var() * q.var()
    )
    bands: list[Band] = []
    tone = None
    if samples.shape[1] >= spectrum.FEWEST_SAMPLES and not is_constant:
        powers = spectrum.power_spectrum(clean)
        bands, tone = spectrum.find_bands(powers), spectrum.find_tone(powers)
    return Measurement(
        power_db=10 * math.log10(power) if power else -math.inf,
        unusable=unusable,
        clipped=float(at_limit.any(axis=0).mean()) if is_clipped else 0.0,
        is_constant=is_constant,
        is_real=is_real,
        bands=tuple(bands),
        symbol_rate=spectrum.find_symbol_rate(clean, bands[0]) if bands else None,
        tone=tone,
    )


@dataclass(frozen=True)
class Diagnosis:
    """The evidence on a stream from which little or nothing was decoded.

    Attributes:
        tuning: What was assumed.
        rate_is_stated: Whether anything told the sample rate.
        samples: How many came.
        measurement: None if none did.
        found: Another tuning at which there are frames, or at which they are not cut into.
        other_datatype: Another type that the stored bytes look like.
        base_offset: The part of an offset that does not come from the `offset` setting.
        has_frames: Whether there are frames at the tuning that was assumed.
        source_fault: What the source itself found wrong, with the remedy.
        step: Between two values of the samples' type, if that is an integer; else 0.
    """

    tuning: Tuning
    rate_is_stated: bool
    samples: int
    measurement: Measurement | None = None
    found: Tuning | None = None
    other_datatype: Datatype | None = None
    base_offset: float = 0.0
    has_frames: bool = False
    source_fault: str = ""
    step: float = 0.0

    def _hertz(self, frequency: float, signed: bool = False) -> str:
        """Cycles a sample in Hz, to no more digits than a spectrum resolves."""
        hertz = frequency * self.tuning.sample_rate
        rounded = round(hertz, 3 - math.floor(math.log10(self.tuning.sample_rate)))
        return with_unit(rounded + 0.0, digits=3, signed=signed)

    def _band(self, band: Band) -> str:
        return (
            f"a signal {self._hertz(band.width)} wide at {self._hertz(band.centre, True)}, "
            f"{band.level_db:.0f} dB above the floor"
        )

    def measured(self) -> str:
        """The measurements in words."""
        seen = self.measurement
        if seen is None:
            return "no samples"
        parts = [f"{self.samples} samples ({self.samples / self.tuning.sample_rate:.3g} s)"]
        if seen.unusable:
            parts.append(f"{seen.unusable:.1%} of them NaN or huge")
        if seen.is_constant:
            return "; ".join([*parts, "silence"])
        if seen.unusable > _UNUSABLE:
            return "; ".join(parts)
        parts.append(f"a power of {seen.power_db:.1f} dBFS")
        if seen.clipped >= _CLIPPED / 10:
            parts.append(f"{seen.clipped:.1%} clipped")
        bands = [self._band(band) for band in seen.bands] or ["no signal above the floor"]
        if seen.symbol_rate:
            bands[0] += f", of {with_unit(seen.symbol_rate * self.tuning.sample_rate, 'sym/s', 4)}"
        if seen.tone:
            frequency, share = seen.tone
            tone = f"a tone at {self._hertz(frequency, True)}" if frequency else "a DC offset"
            bands.append(f"{tone} with {share:.1%} of the power")
        return "; ".join(parts + bands)

    @property
    def is_conclusive(self) -> bool:
        """Whether the cause lies in the samples, so that what the receiver made of them is moot."""
        return bool(self._fault_of_the_samples())

    def cause(self) -> str:
        """The cause that the evidence supports, with its remedy."""
        return self._fault_of_the_samples() or self._fault_of_the_signal()

    def _fault_of_the_samples(self) -> str:
        seen = self.measurement
        if self.source_fault:
            return self.source_fault
        if seen is None:
            return "no samples came; check that the source is running"
        if seen.is_constant and seen.unusable < 0.5:
            return "the samples are silence, with not even noise; check what produced them"
        if self.other_datatype is not None:
            return f"the bytes look like another type; give `datatype={self.other_datatype}`"
        if seen.unusable > _UNUSABLE:
            return "many samples are NaN or huge; check their type, and what produced them"
        if seen.is_real:
            return "the samples are real-valued, with no Q of their own; record I and Q"
        if self.found is not None:
            return self._retuning(self.found)
        if seen.clipped >= _CLIPPED:
            return f"{seen.clipped:.0%} of the samples are clipped; lower the receiver's gain"
        return ""

    def _retuning(self, found: Tuning) -> str:
        assumed, settings = self.tuning, []
        if found.sample_rate != assumed.sample_rate:
            settings.append(f"`sample_rate={found.sample_rate:.9g}`")
        if settings or found.symbol_rate != assumed.symbol_rate:
            settings.append(f"`symbol_rate={found.symbol_rate:.9g}`")
        if found.offset != assumed.offset:
            settings.append(f"`offset={found.offset - self.base_offset:.9g}`")
        return f"there are frames of {found}, not of {assumed}; give {' and '.join(settings)}"

    def _fault_of_the_signal(self) -> str:
        seen, assumed = self.measurement, self.tuning
        assert seen is not None
        per_sample = assumed.symbol_rate / assumed.sample_rate
        if self.has_frames:
            return "there are frames, but the run ended before the receiver had read one"
        if self.samples * per_sample < _SHORTEST_FRAME_SYMBOLS:
            return "the samples are too few to hold a frame; record for longer"
        if 10 ** (seen.power_db / 20) < self.step:
            return "the samples stay within one step of their integer type; raise the gain"
        if not seen.bands:
            return (
                "the spectrum is flat, so the signal is absent, under the noise, or wider than the "
                "sampled band; check the transmitter, the frequency, the gains and the rates"
            )
        fitting = [band for band in seen.bands if 0.8 <= band.width / per_sample <= OCCUPIED]
        band = (fitting or seen.bands)[0]
        if abs(band.centre) + band.width / 2 > 0.5 and band.width < 0.7:
            return "the signal is cut by the edge of the sampled band; tune nearer to it"
        if band.level_db < _WEAK_DB:
            return "the signal is too weak, barely above the noise; raise a gain"
        if fitting:
            return (
                "a signal of the right width is there, so it is another system's or badly "
                "distorted; check the transmitter, and use OFDM against echoes"
            )
        if band.width >= 0.7 and not seen.symbol_rate:
            return (
                "energy fills the sampled band, so it is noise or the rate is too low for the "
                "signal; check the transmitter, and record at a higher rate"
            )
        if seen.symbol_rate:
            return "the signal has no frames at its own symbol rate; check that it is gr-icpm's"
        return (
            f"the signal is {self._hertz(band.width)} wide, which does not fit {assumed}; give the "
            "transmitter's `symbol_rate`, and check that the signal is gr-icpm's"
        )

    def as_dict(self) -> dict[str, Any]:
        """The figures, with frequencies in Hz. docs/recordings.md lists the keys."""
        seen, rate = self.measurement, self.tuning.sample_rate
        bands = [
            {"offset": band.centre * rate, "width": band.width * rate, "level_db": band.level_db}
            for band in (seen.bands if seen else ())
        ]
        return {
            "samples": self.samples,
            "power_db": seen and seen.power_db,
            "clipped": seen and seen.clipped,
            "signals": bands,
            "symbol_rate": seen and seen.symbol_rate and seen.symbol_rate * rate,
            "found": self.found and vars(self.found),
        }


def diagnose(
    tuner: Tuner,
    datatype: Datatype | None = None,
    first_bytes: bytes = b"",
) -> Diagnosis:
    """Examine the history that `tuner` has kept.

    Args:
        tuner: It has been told to `keep_history`.
        datatype: The type as which a recording was read.
        first_bytes: Some of its samples, as they are stored.
    """
    basics = tuner.tuning, tuner.rate_is_stated, tuner.taken
    samples = tuner.history.loudest() if tuner.history else np.empty((0, 0))
    if not samples.size:
        return Diagnosis(*basics)
    seen = measure(samples)
    rate = "symbol_rate" if tuner.rate_is_stated else "sample_rate"
    search = Search(tuner.endpoint.sps, frozenset(["offset", rate]))
    found = None if seen.is_constant else search.find(samples, tuner.tuning)
    other_datatype = None
    if datatype is not None and seen.clipped < _CLIPPED:
        other_datatype = likelier_datatype(first_bytes, datatype)
    base_offset = tuner.tuning.offset - (tuner.endpoint.offset or 0.0)
    has_frames = found == tuner.tuning
    elsewhere = None if has_frames else found
    step = 0.0 if datatype is None or datatype.kind == "f" else 2.0 ** (1 - datatype.bits)
    return Diagnosis(*basics, seen, elsewhere, other_datatype, base_offset, has_frames, step=step)
