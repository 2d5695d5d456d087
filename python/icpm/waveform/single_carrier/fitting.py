"""The loops of channel estimation. `estimation` says what they are for.

Known slots come in groups. `starts` [group] says where each begins, and `sent` is complex64
[transmit antenna, group, slot]. Gains are [receive antenna, transmit antenna, group].
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel, summing_kernel
from icpm.waveform.single_carrier.periodogram import periodogram_peak
from icpm.waveform.single_carrier.pulse import phasor

# A further term must explain this many times the noise that it lets in, and the first a little
# more, so that noise seldom makes a still channel seem to move.
_TERM_PENALTY, _MOVEMENT_PENALTY = 2.5, 5.0
#: No frame is taken for cleaner than this, which keeps the SNR of a noiseless one finite.
LEAST_NOISE = 1e-7
TINY = 1e-60

#: Its cycles a slot, and its phase at slot 0 in cycles.
Tone = tuple[float, float]


@kernel
def fit_channel(
    slots: np.ndarray,
    starts: np.ndarray,
    sent: np.ndarray,
    bins: np.ndarray,
    bin_weights: np.ndarray,
    bin_slots: int,
    pieces: np.ndarray,
    basis: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """(carrier offset, gains, noise powers, residuals) of `slots` [receive antenna, slot].

    `pieces` are the bounds of the groups that are smoothed together, each by its rows of `basis`.
    """
    antennas, groups, size = sent.shape
    gains, energies = despread(slots, starts, sent)
    frequency = periodogram_peak(_binned(gains, energies, bins, bin_weights)) / bin_slots
    _turn(gains, starts, -frequency)
    terms = 0
    for piece in range(len(pieces) - 1):
        first, end = pieces[piece], pieces[piece + 1]
        terms += _smooth(gains, energies, first, basis[first:end], size)
    _turn(gains, starts, frequency)
    errors, noise = _residuals(slots, starts, sent, gains)
    for receive in range(len(noise)):
        left = max(noise[receive], LEAST_NOISE * energies[receive].sum())
        noise[receive] = left / (groups * size - terms * antennas)
    return frequency, gains, noise, errors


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
    cosine, sine = phasor(-frequency * origin)
    scale = complex(cosine, sine) * np.sqrt(antennas / gains.shape[1])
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
def orthonormal_polynomials(times: np.ndarray, basis: np.ndarray) -> None:
    """Fill `basis` [time, degree] by Stieltjes's three-term recurrence."""
    count = len(times)
    middle, half = (times.max() + times.min()) / 2, (times.max() - times.min()) / 2
    before, current, norm = np.zeros(count), np.ones(count), np.sqrt(count)
    for degree in range(basis.shape[1]):
        shift = 0.0
        for time in range(count):
            current[time] /= norm
            basis[time, degree] = current[time]
            shift += (times[time] - middle) / half * current[time] ** 2
        energy = 0.0
        for time in range(count):
            rise = ((times[time] - middle) / half - shift) * current[time]
            before[time], current[time] = current[time], rise - norm * before[time]
            energy += current[time] ** 2
        norm = np.sqrt(energy)


@kernel
def _turn(gains: np.ndarray, times: np.ndarray, frequency: float) -> None:
    """Multiply `gains` by a carrier of `frequency`, in cycles a slot."""
    turns = np.empty(len(times), np.complex128)
    for group in range(len(times)):
        cosine, sine = phasor(frequency * times[group])
        turns[group] = complex(cosine, sine)
    for receive in range(gains.shape[0]):
        for transmit in range(gains.shape[1]):
            for group in range(len(times)):
                gains[receive, transmit, group] *= turns[group]


@kernel
def _smooth(
    gains: np.ndarray, energies: np.ndarray, first: int, basis: np.ndarray, size: int
) -> int:
    """Replace the gains of len(basis) groups from `first` on by their least-squares polynomials.

    The number of terms, which is returned, maximises a penalised likelihood as in Akaike's
    criterion. A group has `size` slots.
    """
    receivers, antennas = gains.shape[:2]
    groups, most = basis.shape
    real, imaginary = np.zeros((receivers, antennas, most)), np.zeros((receivers, antennas, most))
    costs = _TERM_PENALTY * receivers * antennas * np.arange(most)
    costs[0] = -_MOVEMENT_PENALTY
    for receive in range(receivers):
        for transmit in range(antennas):
            for group in range(groups):
                gain = gains[receive, transmit, first + group]
                for term in range(most):
                    real[receive, transmit, term] += gain.real * basis[group, term]
                    imaginary[receive, transmit, term] += gain.imag * basis[group, term]
        energy = left = energies[receive, first : first + groups].sum()
        for term in range(most):
            for transmit in range(antennas):
                weight = complex(real[receive, transmit, term], imaginary[receive, transmit, term])
                left -= (weight.real**2 + weight.imag**2) * size / antennas
            costs[term] += groups * size * np.log(max(left, LEAST_NOISE * energy))
    terms = 1 + int(costs.argmin())
    for receive in range(receivers):
        for transmit in range(antennas):
            for group in range(groups):
                gain = 0j
                for term in range(terms):
                    gain += complex(
                        real[receive, transmit, term] * basis[group, term],
                        imaginary[receive, transmit, term] * basis[group, term],
                    )
                gains[receive, transmit, first + group] = gain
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
def fit_tones(errors: np.ndarray, places: np.ndarray, tones: tuple[Tone, ...]) -> np.ndarray:
    """The amplitudes [tone, antenna] in `errors` [antenna, slot], taken out of them one by one."""
    amplitudes = np.zeros((len(tones), len(errors)), np.complex128)
    cosines, sines = np.empty(len(places), np.float32), np.empty(len(places), np.float32)
    for number, (frequency, phase) in enumerate(tones):
        for index in range(len(places)):
            cosines[index], sines[index] = phasor(phase + frequency * places[index])
        for antenna in range(len(errors)):
            total = 0j
            for index in range(len(places)):
                total += errors[antenna, index] * complex(cosines[index], -sines[index])
            amplitudes[number, antenna] = amplitude = total / len(places)
            for index in range(len(places)):
                errors[antenna, index] -= amplitude * complex(cosines[index], sines[index])
    return amplitudes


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
