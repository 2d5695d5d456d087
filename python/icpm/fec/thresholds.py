"""How much mutual information the `nr-ldpc` decoder needs in each coded bit.

The tables were measured on BPSK over AWGN, with 4000 blocks an entry, by
`benchmarks/nr_ldpc_thresholds.py --table`. Without `--table`, that script shows how well they hold
for other rates, lengths, constellations and fading.
"""

from __future__ import annotations

import functools
import math
from statistics import NormalDist

import numpy as np

from icpm.errors import check_integer, check_number
from icpm.fec.nr.code import BLOCK_BITS, MIN_BLOCK_BITS, info_bytes_at

LENGTHS = (96, 240, 576, 1536, 4608, 9216)
RATES = (0.01, 0.03, 0.1, 0.2, 0.33, 0.41, 0.45, 0.55, 0.66, 0.7, 0.8, 0.9)

# An entry [rate, length] is the power p for which 1 − information = (1 − rate)^p. Being about the
# ratio of the SNR needed to that at capacity, it varies slowly. Rates were rounded to whole bytes.
_ONE_IN_100 = (
    (3.559, 3.664, 3.689, 3.000, 2.253, 1.965),
    (3.559, 3.664, 2.949, 2.240, 1.825, 1.649),
    (3.559, 2.524, 2.063, 1.737, 1.485, 1.411),
    (2.863, 2.079, 1.745, 1.492, 1.309, 1.237),
    (2.350, 1.864, 1.564, 1.379, 1.243, 1.182),
    (2.172, 1.769, 1.524, 1.357, 1.225, 1.172),
    (2.172, 1.717, 1.509, 1.331, 1.214, 1.189),
    (2.016, 1.660, 1.471, 1.293, 1.196, 1.159),
    (1.836, 1.579, 1.423, 1.269, 1.174, 1.160),
    (1.836, 1.609, 1.443, 1.294, 1.192, 1.157),
    (1.906, 1.645, 1.417, 1.274, 1.175, 1.139),
    (2.391, 1.658, 1.427, 1.270, 1.178, 1.149),
)
_ONE_IN_1000 = (
    (4.996, 5.571, 5.835, 4.006, 2.760, 2.133),
    (4.996, 5.571, 3.685, 2.637, 2.005, 1.760),
    (4.996, 2.903, 2.339, 1.872, 1.579, 1.464),
    (3.545, 2.416, 1.939, 1.604, 1.359, 1.280),
    (3.017, 2.133, 1.690, 1.474, 1.297, 1.222),
    (2.564, 2.065, 1.689, 1.444, 1.288, 1.205),
    (2.564, 1.981, 1.639, 1.429, 1.251, 1.220),
    (2.320, 1.859, 1.592, 1.363, 1.224, 1.178),
    (2.071, 1.849, 1.555, 1.330, 1.230, 1.185),
    (2.071, 1.804, 1.625, 1.363, 1.221, 1.178),
    (2.279, 1.994, 1.524, 1.318, 1.213, 1.158),
    (2.927, 1.963, 1.589, 1.371, 1.225, 1.172),
)


def required_information(rate: float, length: int = BLOCK_BITS, block_error: float = 1e-2) -> float:
    """The mutual information, in bits a coded bit, at which that share of the blocks fails.

    Args:
        rate: The code rate, above 0 and below 1. The tables cover 1/100 to 9/10.
        length: The coded bits of a block, from 96 to 9216, the default.
        block_error: From 1e-6 to 0.5; by default 1e-2. That and 1e-3 were measured. Others follow
            from them as a Gaussian tail would, which leaves out any error floor.

    Returns:
        A number between `rate` and 1.

    >>> round(required_information(1 / 2), 2), round(required_information(1 / 2, 576), 2)
    (0.56, 0.64)
    """
    rate = check_number("rate", rate, 1e-9, 1 - 1e-9)
    rates, log_powers = _curve(length, block_error)
    return float(1 - (1 - rate) ** math.exp(np.interp(rate, rates, log_powers)))


def highest_rate(information: float, length: int = BLOCK_BITS, block_error: float = 1e-2) -> float:
    """The inverse of `required_information`: at most 9/10, and 0 if not even 1/100 will do.

    >>> round(highest_rate(0.56), 2), highest_rate(1), highest_rate(0.001)
    (0.5, 0.9, 0.0)
    """
    rates, log_powers = _curve(length, block_error)
    return float(np.interp(information, 1 - (1 - rates) ** np.exp(log_powers), rates, left=0))


@functools.lru_cache(maxsize=4096)
def _curve(length: int, block_error: float) -> tuple[np.ndarray, np.ndarray]:
    """Rates in small steps, and log p at each."""
    length = check_integer("length", length, MIN_BLOCK_BITS, BLOCK_BITS)
    block_error = check_number("block_error", block_error, 1e-6, 0.5)
    first, second, asked = map(NormalDist().inv_cdf, (1e-2, 1e-3, block_error))
    low, high = np.log(_ONE_IN_100), np.log(_ONE_IN_1000)
    table = np.maximum(low + (high - low) * (asked - first) / (second - first), low / 4)
    rates = np.linspace(RATES[0], RATES[-1], 179)
    by_length = np.array(
        [
            np.interp(rates, [8 * info_bytes_at(rate, size) / size for rate in RATES], column)
            for size, column in zip(LENGTHS, table.T, strict=True)
        ]
    )
    # The gap to capacity falls as one over the square root of the length.
    place = np.interp(-(length**-0.5), -np.power(LENGTHS, -0.5), range(len(LENGTHS)))
    below = min(int(place), len(LENGTHS) - 2)
    log_powers = by_length[below] + (place - below) * (by_length[below + 1] - by_length[below])
    # Whatever the scatter of the measurements, a higher rate never needs less.
    exponents = np.minimum.accumulate(np.exp(log_powers) * np.log(1 - rates))
    return rates, np.log(exponents / np.log(1 - rates))
