"""The loops of channel estimation. `estimation` says what they are for.

Known slots come in groups. `starts` [group] says where each begins, and `sent` is complex64
[transmit antenna, group, slot]. Gains are [receive antenna, transmit antenna, group].
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.single_carrier.pulse import phasor

# A further term must explain this many times the noise that it lets in.
_TERM_PENALTY = 2.5
#: No frame is taken for cleaner than this, which keeps the SNR of a noiseless one finite.
LEAST_NOISE = 1e-7
TINY = 1e-60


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
                total, energy = 0j, TINY
                for slot in range(size):
                    heard = np.complex128(slots[receive, np.uint64(starts[group] + slot)])
                    total += heard * sent[transmit, group, slot].conjugate()
                    energy += heard.real**2 + heard.imag**2
                gains[receive, transmit, group] = total * (antennas / size)
                energies[receive, group] = energy
    return gains, energies


@kernel
def bin_gains(
    gains: np.ndarray, energies: np.ndarray, bins: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The gains summed into evenly spaced `bins` [group], each antenna's at unit energy."""
    binned = np.zeros((gains.shape[0], gains.shape[1], bins.max() + 1), np.complex64)
    for receive in range(gains.shape[0]):
        scale = 1 / np.sqrt(energies[receive].sum())
        for transmit in range(gains.shape[1]):
            for group in range(gains.shape[2]):
                gain = gains[receive, transmit, group]
                binned[receive, transmit, bins[group]] += gain * (scale * weights[group])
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
def turn_gains(gains: np.ndarray, times: np.ndarray, frequency: float) -> None:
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
def smooth_gains(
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
    terms = 1 + costs.argmin()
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
def residuals(
    slots: np.ndarray, starts: np.ndarray, sent: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What `gains` leave unexplained, as [receive antenna, known slot], and its energy."""
    antennas, groups, size = sent.shape
    errors, energy = np.empty((len(slots), groups * size), np.complex128), np.zeros(len(slots))
    for receive in range(len(slots)):
        total = 0.0
        for group in range(groups):
            for slot in range(size):
                error = np.complex128(slots[receive, np.uint64(starts[group] + slot)])
                for transmit in range(antennas):
                    error -= gains[receive, transmit, group] * sent[transmit, group, slot]
                errors[receive, group * size + slot] = error
                total += error.real**2 + error.imag**2
        energy[receive] = total
    return errors, energy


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
