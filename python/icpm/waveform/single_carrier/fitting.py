"""The loops of channel estimation. `estimation` says what they are for.

Known slots come in groups. `starts` [group] says where each begins, and `sent` is complex64
[transmit antenna, group, slot]. Gains are [receive antenna, transmit antenna, group].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icpm.compiled import kernel, summing_kernel
from icpm.vector_math import i32, phasor
from icpm.waveform.single_carrier import polynomials
from icpm.waveform.single_carrier.periodogram import periodogram_peak

# A further term must explain this many times the noise that it lets in, and the first a little
# more, so that noise seldom makes a still channel seem to move.
_TERM_PENALTY, _MOVEMENT_PENALTY = 2.5, 5.0
#: No frame is taken for cleaner than this, which keeps the SNR of a noiseless one finite.
LEAST_NOISE = 1e-7
TINY = 1e-60


class KnownSlots(NamedTuple):
    """The groups of a frame that its channel is fitted to.

    Attributes:
        starts: Where each begins.
        sent: What it holds.
        bins: The bin of the periodogram that it is added to.
        bin_weights: Its weight there.
        bin_slots: The slots from one bin to the next.
        pieces: The bounds of the groups that are smoothed together.
        recurrences: Each piece's `polynomials.recurrence`.
        first_pilot: The first group of pilots.
        pilots: How many of those there are.
    """

    starts: np.ndarray
    sent: np.ndarray
    bins: np.ndarray
    bin_weights: np.ndarray
    bin_slots: int
    pieces: np.ndarray
    recurrences: np.ndarray
    first_pilot: int
    pilots: int


@kernel
def fit_channel(
    slots: np.ndarray, known: KnownSlots
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """(carrier offset, gains at the pilots, noise powers, residuals [antenna, known slot]).

    `slots` is the matched filter's output [receive antenna, slot].
    """
    starts, sent, (antennas, groups, size) = known.starts, known.sent, known.sent.shape
    gains, energies = despread(slots, starts, sent)
    binned = _binned(gains, energies, known.bins, known.bin_weights)
    frequency = periodogram_peak(binned) / known.bin_slots
    _turn(gains, starts, -frequency)
    terms = 0
    for piece in range(len(known.recurrences)):
        first, end = known.pieces[piece], known.pieces[piece + 1]
        terms += _smooth(gains, energies, first, starts[first:end], known.recurrences[piece], size)
    _turn(gains, starts, frequency)
    errors, noise = _residuals(slots, starts, sent, gains)
    for receive in range(len(noise)):
        left = max(noise[receive], LEAST_NOISE * energies[receive].sum())
        noise[receive] = left / (groups * size - terms * antennas)
    at_pilots = np.empty((len(slots), antennas, known.pilots), np.complex128)
    for receive in range(len(slots)):
        for transmit in range(antennas):
            for pilot in range(known.pilots):
                at_pilots[receive, transmit, pilot] = gains[
                    receive, transmit, known.first_pilot + pilot
                ]
    return frequency, at_pilots, noise, errors


@kernel
def fit_preamble(slots: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(gains [receive antenna, transmit antenna], power, noise) of the preamble opening `slots`."""
    antennas, length = sent.shape
    gains, energies = despread(slots, np.zeros(1, np.int64), sent.reshape(antennas, 1, length))
    powers, noise = np.empty(len(slots)), np.empty(len(slots))
    for receive in range(len(slots)):
        powers[receive] = left = energies[receive, 0] / length
        for transmit in range(antennas):
            left -= abs(gains[receive, transmit, 0]) ** 2 / antennas
        noise[receive] = max(left, LEAST_NOISE * powers[receive])
    return gains.reshape(len(slots), antennas), powers, noise


@kernel
def extrapolate(
    gains: np.ndarray, antennas: int, places: np.ndarray, origin: float, frequency: float
) -> np.ndarray:
    """The gains at `places`, from [receive antenna, transmit antenna] at the slot `origin`.

    The result is for a code that has only the first `antennas`, and so gives each more power.
    """
    knots = np.empty((len(gains), antennas, len(places)), np.complex128)
    scale = phasor(-frequency * origin) * np.sqrt(antennas / gains.shape[1])
    for receive in range(len(gains)):
        for transmit in range(antennas):
            knots[receive, transmit] = gains[receive, transmit] * scale
    _turn(knots, places, frequency)
    return knots


@kernel
def despread(
    slots: np.ndarray, starts: np.ndarray, sent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least-squares gains of each group alone, and its energy [receive antenna, group]."""
    antennas, groups, size = sent.shape
    gains = np.empty((len(slots), antennas, groups), np.complex128)
    energies = np.empty((len(slots), groups))
    for receive in range(len(slots)):
        for group in range(groups):
            for transmit in range(antennas):
                total, energy = 0j, np.float64(TINY)
                for slot in range(size):
                    heard = np.complex128(slots[receive, np.uint64(starts[group] + slot)])
                    total += heard * sent[transmit, group, slot].conjugate()
                    energy += heard.real**2 + heard.imag**2
                gains[receive, transmit, group] = total * (antennas / size)
                energies[receive, group] = energy
    return gains, energies


@kernel
def _binned(
    gains: np.ndarray, energies: np.ndarray, bins: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The gains summed into `bins` [group], as [path, bin], each antenna's at unit energy."""
    binned = np.zeros((gains.shape[0] * gains.shape[1], bins.max() + 1), np.complex64)
    for receive in range(gains.shape[0]):
        scale = 1 / np.sqrt(energies[receive].sum())
        for transmit in range(gains.shape[1]):
            for group in range(gains.shape[2]):
                gain = gains[receive, transmit, group]
                binned[receive * gains.shape[1] + transmit, bins[group]] += gain * (
                    scale * weights[group]
                )
    return binned


@kernel
def _turn(gains: np.ndarray, times: np.ndarray, frequency: float) -> None:
    """Multiply `gains` by a carrier of `frequency`, in cycles a slot."""
    turns = np.empty(len(times), np.complex128)
    for group in range(len(times)):
        turns[group] = phasor(frequency * i32(times[group]))
    for receive in range(gains.shape[0]):
        for transmit in range(gains.shape[1]):
            for group in range(len(times)):
                gains[receive, transmit, group] *= turns[group]


@kernel
def _smooth(
    gains: np.ndarray,
    energies: np.ndarray,
    first: int,
    times: np.ndarray,
    recurrence: np.ndarray,
    size: int,
) -> int:
    """Replace the gains of the groups at `times`, from `first` on, by least-squares polynomials.

    The number of terms, which is returned, maximises a penalised likelihood as in Akaike's
    criterion. A group has `size` slots.
    """
    (receivers, antennas, _), groups, most = gains.shape, len(times), len(recurrence)
    paths = gains.reshape(receivers * antennas, -1)
    weights, costs = polynomials.project(paths, first, times, recurrence), np.empty(most)
    for term in range(most):
        costs[term] = _TERM_PENALTY * len(paths) * term if term else -_MOVEMENT_PENALTY
    for receive in range(receivers):
        energy = left = energies[receive, first : first + groups].sum()
        for term in range(most):
            for transmit in range(antennas):
                weight = weights[receive * antennas + transmit, term]
                left -= (weight.real**2 + weight.imag**2) * size / antennas
            costs[term] += groups * size * np.log(max(left, LEAST_NOISE * energy))
    terms = 1 + int(costs.argmin())
    polynomials.evaluate(weights, times, recurrence[:terms], paths, first)
    return terms


@kernel
def _residuals(
    slots: np.ndarray, starts: np.ndarray, sent: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What `gains` leave unexplained, as [receive antenna, known slot], and its energy."""
    antennas, groups, size = sent.shape
    errors, energy = np.empty((len(slots), groups * size), np.complex128), np.zeros(len(slots))
    for receive in range(len(slots)):
        total = np.float64(0)
        for group in range(groups):
            for slot in range(size):
                error = np.complex128(slots[receive, np.uint64(starts[group] + slot)])
                for transmit in range(antennas):
                    error -= gains[receive, transmit, group] * sent[transmit, group, slot]
                errors[receive, group * size + slot] = error
                total += error.real**2 + error.imag**2
        energy[receive] = total
    return errors, energy


@summing_kernel
def fit_tone(
    errors: np.ndarray, starts: np.ndarray, frequency: float, phase: float, amplitudes: np.ndarray
) -> None:
    """Take a tone out of `errors` [antenna, known slot], and set its `amplitudes` [antenna].

    Its `frequency` is in cycles a slot, and its `phase` at slot 0 in cycles.
    """
    size, tone = errors.shape[1] // len(starts), np.empty(errors.shape[1], np.complex64)
    at_starts = np.empty(len(starts), np.complex64)
    for group in range(len(starts)):
        at_starts[group] = phasor(phase + frequency * i32(starts[group]))
    for slot in range(size):
        turn = phasor(frequency * slot)
        for group in range(len(starts)):
            tone[np.uint64(group * size + slot)] = at_starts[group] * turn
    for antenna in range(len(errors)):
        total = 0j
        for index in range(len(tone)):
            total += errors[antenna, index] * tone[index].conjugate()
        amplitudes[antenna] = amplitude = total * (1 / len(tone))
        for index in range(len(tone)):
            errors[antenna, index] -= amplitude * tone[index]


@kernel
def link_quality(gains: np.ndarray, noise: np.ndarray, symbol_energy: float) -> tuple[float, float]:
    """(mean linear Es/N0 at a receive antenna, EVM after combining symbols of that energy)."""
    total = errors = 0.0
    for group in range(gains.shape[2]):
        snr = 0.0
        for receive in range(gains.shape[0]):
            for transmit in range(gains.shape[1]):
                gain = gains[receive, transmit, group]
                snr += (gain.real**2 + gain.imag**2) / noise[receive]
        # Without a limit, one null fade would make the mean error infinite.
        total, errors = total + snr, errors + 1 / max(snr * symbol_energy, 0.1)
    return total / gains.size, np.sqrt(errors / gains.shape[2])
