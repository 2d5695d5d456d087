"""How much a demapper's LLRs tell of a coded bit at each SNR: its EXIT value (ten Brink).

The curves are measured on the demapper itself, so they exist for every scheme that has one, and
are good to about 0.01 bit. They only steer a decoder; `analysis` has the exact information.
"""

from __future__ import annotations

import functools

import numpy as np

from icpm.coding.problem import Receiver
from icpm.compiled import inline_uncounted, kernel
from icpm.phy.demapper import Demapper, make_demapper
from icpm.phy.scheme import Scheme
from icpm.vector_math import exp_negative, f32, log

_LOWEST_DB, _STEP_DB = -30.0, 2.0
#: The linear SNRs of a curve's points. The first stands for no signal at all.
SNRS = np.append(0, 10 ** (np.arange(_LOWEST_DB + _STEP_DB, 61, _STEP_DB) / 10))
#: The codewords behind each point of a curve. Large effective sets get fewer, down to a 16th.
_CODEWORDS = 2048
_CERTAIN = 40.0


@functools.lru_cache(maxsize=1024)
def demapper_of(
    scheme: Scheme, wants: tuple[int, ...], knows: tuple[int, ...], rule: str
) -> Demapper:
    return make_demapper(scheme, Receiver("", wants, knows), rule)


@functools.lru_cache(maxsize=4)
def _test_signal(scheme: Scheme, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Random messages, and their symbols and SNRs: the same codewords and noise at each of SNRS."""
    rng = np.random.default_rng(0)
    messages = rng.integers(0, scheme.alphabet, (scheme.problem.messages, count), np.uint8)
    sent = scheme.modulate(scheme.code.encode(messages))
    noise = rng.standard_normal(2 * len(sent), np.float32).view(np.complex64)
    received = sent + noise / np.sqrt(2 * SNRS[1:, None]).astype(np.float32)
    snrs = np.repeat(SNRS[1:].astype(np.float32), len(sent))
    return np.tile(messages, len(received)), received.reshape(-1), snrs


@functools.lru_cache(maxsize=4096)
def exit_curve(
    scheme: Scheme, message: int, knows: tuple[int, ...], rule: str, priors: bool = False
) -> np.ndarray:
    """The mean information in the LLR of a bit of `message`, in bits, at each of SNRS.

    With `priors`, the other bits of the message's symbol are known too.
    """
    demapper = demapper_of(scheme, (message,), knows, rule)
    size = scheme.code.effective_size(scheme.problem, demapper.receiver)
    count = _CODEWORDS // min(16, max(1, size // 256))
    messages, symbols, snrs = _test_signal(scheme, count)
    certain = None
    if priors and scheme.bits_per_message > 1:
        bits = messages[message - 1] >> np.arange(scheme.bits_per_message)[::-1, None] & 1
        certain = np.where(bits, f32(_CERTAIN), f32(-_CERTAIN))
    known = messages[np.array(knows, int) - 1]
    llrs = demapper.llrs(symbols, snrs, known, certain)
    _to_information(llrs.reshape(-1))
    return np.append(0, llrs.reshape(len(llrs), -1, count).mean(axis=(0, 2)))


@kernel
def _to_information(llrs: np.ndarray) -> None:
    """Replace each LLR by 1 less the binary entropy of the probability that it gives."""
    for bit in range(len(llrs)):
        size = min(abs(llrs[bit]), f32(_CERTAIN))
        odds = exp_negative(size)
        entropy = log(f32(1) + odds) + size * odds / (f32(1) + odds)
        llrs[bit] = f32(1) - entropy * f32(1 / np.log(2))


def snr_histograms(snrs: np.ndarray, symbols_per_codeword: int) -> np.ndarray:
    """For each row of `snrs`, weights on SNRS such that `curve @ weights` is a curve's mean.

    A codeword counts with the mean SNR of its symbols.
    """
    rows, length = snrs.shape
    width = symbols_per_codeword if length % symbols_per_codeword == 0 else 1
    # A sample will do. Its step is odd, so that it does not keep to a few subcarriers or antennas.
    sample = snrs.reshape(rows, length // width, width)[:, :: length // (width * _CODEWORDS) | 1]
    sample = sample.mean(axis=2) if width > 1 else sample[..., 0]
    weights = np.zeros((rows, len(SNRS)))
    _count(sample.astype(np.float32, order="C"), weights)
    return weights


@inline_uncounted
def _to_places(snrs: np.ndarray, last: int) -> None:
    for index in range(len(snrs)):
        snr = min(snrs[index], f32(1e30)) if snrs[index] > f32(1e-30) else f32(1e-30)  # or NaN
        place = log(snr) * f32(10 / np.log(10) / _STEP_DB) - f32(_LOWEST_DB / _STEP_DB)
        snrs[index] = min(max(place, f32(0)), f32(last - 0.001))


@kernel
def _count(snrs: np.ndarray, weights: np.ndarray) -> None:
    """Share each SNR between the two points of a curve that it lies between."""
    for row in range(len(snrs)):
        _to_places(snrs[row], weights.shape[1] - 1)
    # Neighbours mostly add to the same weight, and so would wait for one another in a single row.
    share, partial = 1 / max(1, snrs.shape[1]), np.empty((4, weights.shape[1]))
    for row in range(len(snrs)):
        partial.fill(0)
        for index in range(snrs.shape[1]):
            below = np.uint32(snrs[row, index])
            upper = share * (snrs[row, index] - below)
            partial[index & 3, below] += share - upper
            partial[index & 3, below + 1] += upper
        for point in range(weights.shape[1]):
            for turn in range(len(partial)):
                weights[row, point] += partial[turn, point]
