"""Echoes and the faults of real radios in plain NumPy, sharing no code with the package.

Samples are at two a period. Delays are in periods of 1/Rs, and frequencies are over Rs.
"""

import numpy as np
import scipy.fft

from support.air import POWER, offsets

#: Delays in ns and powers in dB, from 3GPP TS 36.104 and COST 207.
PROFILES = {
    "EPA": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8]),
    "EVA": (
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
    ),
    "ETU": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7]),
    "TU6": ([0, 200, 500, 1600, 2300, 5000], [-3, 0, -2, -6, -8, -10]),
}
#: 10 MS/s at two samples a period.
SYMBOL_RATE = 5e6
_BAND = np.linspace(-0.6, 0.6, 309)


def gaussian(rng, count):
    return rng.standard_normal(2 * count).view(complex) / 2**0.5


def response(delays, gains, frequencies):
    return np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ np.asarray(gains, complex)


def unit_power(delays, gains):
    """The same paths, scaled so that the received power is the sent power."""
    return delays, np.divide(gains, np.mean(np.abs(response(delays, gains, _BAND)) ** 2) ** 0.5)


def draw(rng, profile):
    """(delays, gains) of one Rayleigh draw, of unit power on average."""
    delays_ns, powers_db = PROFILES[profile]
    powers = 10 ** (np.array(powers_db) / 10)
    gains = gaussian(rng, len(powers)) * np.sqrt(powers / powers.sum())
    return np.array(delays_ns) * 1e-9 * SYMBOL_RATE, gains


def echoes(samples, delays, gains):
    size = scipy.fft.next_fast_len(len(samples) + 1024)
    frequencies, gain = 2 * scipy.fft.fftfreq(size), np.zeros(size, np.complex64)
    for delay, each in zip(delays, gains, strict=True):
        angles = (-2 * np.pi * (frequencies * delay % 1)).astype(np.float32)
        gain += np.complex64(each) * (np.cos(angles) + 1j * np.sin(angles))
    return scipy.fft.ifft(scipy.fft.fft(samples, size) * gain)[: len(samples)]


def fading_echoes(rng, samples, delays, gains, doppler):
    """Each path is Clarke's sum of rays, with the mean power of its gain."""
    knots, total = np.arange(0, len(samples) + 32, 32), 0
    for delay, gain in zip(delays, gains, strict=True):
        angles, phases = 2 * np.pi * rng.random((2, 16, 1))
        rays = np.exp(1j * (np.pi * doppler * np.cos(angles) * knots + phases)).sum(axis=0) / 4
        total += np.interp(np.arange(len(samples)), knots, rays) * echoes(samples, [delay], [gain])
    return total


def _periods(samples):
    return np.arange(len(samples)) / 2


def tone(samples, frequency, power_db):
    amplitude = (POWER * 10 ** (power_db / 10)) ** 0.5
    return samples + amplitude * np.exp(2j * np.pi * frequency * _periods(samples))


def neighbour(rng, samples, low, high, power_db):
    """A modulated signal, as noise that fills the band from `low` to `high`."""
    size = scipy.fft.next_fast_len(len(samples))
    frequencies = 2 * scipy.fft.fftfreq(size)
    noise = scipy.fft.ifft(gaussian(rng, size) * (low < frequencies) * (frequencies < high))
    return samples + noise[: len(samples)] / noise.std() * (POWER * 10 ** (power_db / 10)) ** 0.5


def phase_noise(rng, samples, linewidth):
    """A Wiener process, whose Lorentzian line has this full width at half power."""
    steps = rng.standard_normal(len(samples)) * (np.pi * linewidth) ** 0.5
    return samples * np.exp(1j * np.cumsum(steps))


def drift(samples, rate):
    return samples * np.exp(1j * np.pi * rate * _periods(samples) ** 2)


def bursts(rng, samples, length, share=0.03, power_db=15):
    """Noise on `share` of the samples, in runs of `length`."""
    slots = len(samples) // length
    hit = np.zeros(slots + 1, bool)
    hit[rng.choice(slots, int(share * len(samples) / length + rng.random()), replace=False)] = True
    noise = gaussian(rng, len(samples)) * (POWER * 10 ** (power_db / 10)) ** 0.5
    return samples + np.repeat(hit, length)[: len(samples)] * noise


def eight_bits(samples):
    pairs = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return (np.clip(np.rint(pairs * 127), -128, 127) / np.float32(127)).view(np.complex64)


def _side(rng):
    return rng.choice([-1, 1])


#: What a radio adds to the signal, each as a function of (rng, samples).
FAULTS = {
    "A tone at the signal's power": lambda rng, x: tone(x, rng.uniform(-0.6, 0.6), 0),
    "A tone 25 dB up, outside": lambda rng, x: tone(x, _side(rng) * rng.uniform(0.68, 1), 25),
    "A neighbour 25 dB up": lambda rng, x: neighbour(rng, x, 0.68, 1, 25),
    "Phase noise, 2e-5 Rs wide": lambda rng, x: phase_noise(rng, x, 2e-5),
    "Drift of 1e-8 Rs a period": lambda rng, x: drift(x, _side(rng) * 1e-8),
    "An image 28 dB down": lambda rng, x: x + 10 ** (-28 / 20) * x.conj(),
    "A clock 100 ppm off": lambda rng, x: offsets(x, ppm=_side(rng) * 100),
    "Carrier 0.35 Rs off, and DC": lambda rng, x: offsets(x, _side(rng) * 0.35) + 0.3 - 0.2j,
}
