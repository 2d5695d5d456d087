"""Frequency, channel and noise from a frame's known slots, and equalising with them.

Nothing here looks at the data, so it works alike for every constellation and at every receiver.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.single_carrier.detection import peak_offset
from icpm.waveform.single_carrier.layout import SEGMENT_SLOTS, Layout
from icpm.waveform.single_carrier.pulse import phasor

_MAX_TERMS = 96
# A further term must explain this many times the noise that it lets in.
_TERM_PENALTY = 2.5
# No frame is taken for cleaner than this, which keeps the SNR of a noiseless one finite.
_LEAST_NOISE = 1e-7
_TINY = 1e-60


@dataclass(frozen=True)
class Estimate:
    """`gains` is [receive antenna, transmit antenna, pilot group] and `noise` [receive antenna].

    `frequency` is what is left of the carrier offset, in cycles a symbol; the gains turn with
    it. `errors` [receive antenna, known slot] is what the gains do not explain.
    """

    frequency: float
    gains: np.ndarray
    noise: np.ndarray
    errors: np.ndarray

    @property
    def snr(self) -> float:
        """Linear Es/N0, averaged over the frame and the receive antennas."""
        return float(np.vdot(self.gains, self.gains / self.noise[:, None, None]).real) / (
            self.gains.size
        )


class ChannelEstimator:
    """Fits each path with a polynomial in time, of the degree that the frame itself supports.

    A still channel is so averaged over all pilots, and a moving one is followed. The fit takes
    in the frame's preamble, and with `closed` also the next.
    """

    def __init__(self, layout: Layout, closed: bool) -> None:
        self._layout = layout
        shape = (layout.ostbc.antennas, -1, layout.group)
        opening = np.arange(layout.preamble_slots).reshape(shape[1:])
        places = [opening, layout.pilot_slots] + [opening + layout.slots] * closed
        sent = [layout.preamble.reshape(shape), layout.pilots]
        self._places = np.concatenate(places)
        self._sent = np.concatenate(sent + sent[:closed], axis=1, dtype=complex)
        self._despreader = self._sent.conj() * layout.ostbc.antennas / layout.group
        self._pilots = slice(len(opening), len(opening) + layout.segments + 1)
        self._times = self._places.mean(axis=1)
        terms = min(layout.segments // 3, _MAX_TERMS)
        scaled = 2 * self._times / self._times[-1] - 1
        self._basis = np.linalg.qr(np.polynomial.legendre.legvander(scaled, terms - 1))[0] + 0j
        self._penalties = _TERM_PENALTY * layout.ostbc.antennas * np.arange(terms)

    @property
    def known_slots(self) -> np.ndarray:
        return self._places.reshape(-1)

    def estimate(self, slots: np.ndarray) -> Estimate:
        """From the matched filter's output [receive antenna, slot]."""
        heard = slots.take(self._places, axis=1).astype(complex)
        flat = heard.reshape(len(heard), -1).view(float)
        energy = np.einsum("rk,rk->r", flat, flat)[:, None] + _TINY
        measured = np.einsum("rgs,ags->rag", heard, self._despreader)
        frequency = self._frequency(measured[..., self._pilots] / np.sqrt(energy)[..., None])
        turn = np.exp(2j * np.pi * frequency * self._times)
        gains, noise = self._fit(measured * turn.conj(), energy)
        gains *= turn
        errors = heard - np.einsum("rag,ags->rgs", gains, self._sent)
        return Estimate(frequency, gains[..., self._pilots], noise, errors.reshape(len(heard), -1))

    def _frequency(self, measured: np.ndarray) -> float:
        """The peak of the pilots' periodogram."""
        size = 4 << measured.shape[-1].bit_length()
        spectra = np.fft.fft(measured.reshape(-1, measured.shape[-1]), size)
        power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
        best = int(power.argmax())
        peak = best + peak_offset(power[best - 1], power[best], power[(best + 1) % size])
        return ((peak / size + 0.5) % 1 - 0.5) / self._layout.pilot_spacing

    def _fit(self, measured: np.ndarray, energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed gains and the noise power, by least squares and a penalised likelihood."""
        antennas, known = measured.shape[1], self._places.size
        weights = measured @ self._basis
        explained = (weights.real**2 + weights.imag**2).sum(axis=1).cumsum(axis=1)
        left = np.maximum(energy - explained * self._layout.group / antennas, _LEAST_NOISE * energy)
        costs = known * np.log(left).sum(axis=0) + len(measured) * self._penalties
        terms = 1 + int(costs.argmin())
        gains = weights[..., :terms] @ self._basis[:, :terms].T
        return gains, left[:, terms - 1] / (known - terms * antennas)


@kernel
def fit_tones(errors: np.ndarray, times: np.ndarray, frequencies: tuple[float, ...]) -> np.ndarray:
    """The amplitudes [tone, antenna] in `errors` [antenna, time], taken out one by one."""
    amplitudes = np.zeros((len(frequencies), len(errors)), np.complex128)
    left, tone = errors.copy(), np.empty(len(times), np.complex128)
    for number, frequency in enumerate(frequencies):
        for index in range(len(times)):
            cosine, sine = phasor(frequency * times[index])
            tone[index] = complex(cosine, sine)
        for antenna in range(len(left)):
            total = 0j
            for index in range(len(times)):
                total += left[antenna, index] * tone[index].conjugate()
            amplitudes[number, antenna] = amplitude = total / len(times)
            for index in range(len(times)):
                left[antenna, index] -= amplitude * tone[index]
    return amplitudes


def equalise(
    slots: np.ndarray, estimate: Estimate, layout: Layout
) -> tuple[np.ndarray, np.ndarray]:
    """The symbols of the header and the payload, and the linear SNR of each."""
    # At unit noise on every antenna, the combiner's equal weights are the right ones.
    scales = estimate.noise**-0.5
    knots = (estimate.gains * scales[:, None, None]).astype(np.complex64)
    count = layout.segments * SEGMENT_SLOTS
    received = np.empty((len(slots), count), np.complex64)
    gains = np.empty((count, len(slots) * layout.ostbc.antennas), np.complex64)
    firsts = layout.pilot_slots[:, -1] + 1
    _gather(slots.view(np.float32), firsts, layout.scrambler, scales, received.view(np.float32))
    _interpolate(knots.reshape(gains.shape[1], -1), layout.group, gains.view(np.float32))
    return layout.ostbc.combine(received, gains, 1.0)


@kernel
def _gather(
    slots: np.ndarray,
    firsts: np.ndarray,
    scrambler: np.ndarray,
    scales: np.ndarray,
    received: np.ndarray,
) -> None:
    """Take the segments out of `slots`, unscrambled and scaled; both hold I, Q pairs."""
    segments, length = scrambler.shape
    for antenna in range(len(slots)):
        scale = np.float32(scales[antenna])
        for segment in range(segments):
            source, signs = slots[antenna, 2 * firsts[segment] :], scrambler[segment]
            target = received[antenna, 2 * length * segment :]
            for slot in range(length):
                target[2 * slot] = scale * signs[slot] * source[2 * slot]
                target[2 * slot + 1] = scale * signs[slot] * source[2 * slot + 1]


@kernel
def _interpolate(knots: np.ndarray, group: int, gains: np.ndarray) -> None:
    """Fill `gains` [slot, path], as I, Q pairs, along straight lines from knot to knot."""
    paths, flat = len(knots), gains.reshape(-1)
    length = len(gains) // (knots.shape[1] - 1)
    first, pace = np.float32((group + 1) / 2), np.float32(1 / (group + length))
    for segment in range(knots.shape[1] - 1):
        for path in range(paths):
            start, rise = knots[path, segment], knots[path, segment + 1] - knots[path, segment]
            target = flat[2 * (segment * length * paths + path) :]
            for slot in range(length):
                way, place = (first + np.float32(slot)) * pace, np.uint64(2 * paths * slot)
                target[place] = start.real + way * rise.real
                target[place + np.uint64(1)] = start.imag + way * rise.imag
