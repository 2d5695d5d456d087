"""The SNR at which a coded receiver reaches a block error rate. Other benchmarks use it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from icpm.coding.problem import Receiver
from icpm.phy.chain import CodedScheme

Gains = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
_BATCH = 50


def fading_gains(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """The power of a Rayleigh fade of its own for every symbol."""
    return rng.standard_exponential(shape, np.float32) + np.float32(1e-12)


def threshold_db(
    coded: CodedScheme,
    receiver: Receiver | str | int,
    start_db: float,
    blocks: int,
    error_rates: Sequence[float] = (1e-2,),
    gains: Gains | None = None,
) -> list[float]:
    """The Es/N0 for each of `error_rates`, or `start_db` if that is enough already.

    Every block keeps its noise, and is tried again at a higher SNR until all that the receiver
    wants is right. The answers are quantiles of the SNRs that the blocks needed.
    """
    rng, decoder = np.random.default_rng(0), coded.decoder(receiver)
    who, step = decoder.receiver, 0.04 * (9216 / coded.fec.length) ** 0.5
    messages = range(1, coded.scheme.problem.messages + 1)
    bits = {m: rng.integers(0, 2, (_BATCH, coded.info_bits(m)), np.uint8) for m in messages}
    sent = coded.modulate([rows.ravel() for rows in bits.values()]).reshape(_BATCH, -1)
    needed: list[float] = []
    for _ in range(-(-blocks // _BATCH)):
        noise = rng.standard_normal((_BATCH, 2 * sent.shape[1]), np.float32).view(np.complex64)
        powers = gains(rng, sent.shape) if gains else np.ones(sent.shape, np.float32)
        # Once it is known where the top tenth begins, there is no need to look below that.
        snr_db = start_db = np.quantile(needed, 0.85) if len(needed) == 2 * _BATCH else start_db
        left = np.arange(_BATCH)
        while len(left) and snr_db < start_db + 12:
            snrs = powers[left] * np.float32(10 ** (snr_db / 10))
            heard = sent[left] + noise[left] * (1 / np.sqrt(2 * snrs))
            known = [bits[m][left].ravel() for m in who.knows]
            decided = decoder.decide(heard.ravel(), snrs.ravel(), known)
            wrong = np.zeros(len(left), bool)
            for message, row in zip(who.wants, decided, strict=True):
                wrong |= (row.reshape(len(left), -1) != bits[message][left]).any(axis=1)
            below = step * rng.random(np.count_nonzero(~wrong)) * (snr_db > start_db)
            needed += list(snr_db - below)
            left, snr_db = left[wrong], snr_db + step
        needed += [snr_db] * len(left)
    return [float(np.quantile(needed, 1 - rate)) for rate in error_rates]
