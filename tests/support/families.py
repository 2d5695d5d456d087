"""Random ring and multi-symbol schemes, and the decoder that tries every message vector."""

import itertools

import numpy as np
from scipy.special import logsumexp

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem, Receiver
from icpm.coding.ring_code import RingCode
from icpm.errors import InputError
from icpm.phy.scheme import Scheme


def random_ring_code(rng, ring, messages):
    while True:
        try:
            return RingCode(ring, rng.integers(0, ring, (messages, messages)).tolist())
        except InputError:
            continue


def ring_scheme(code, wants, knows):
    return Scheme(Problem(code.messages, [Receiver("R1", wants, knows)]), code, "qam")


def random_spread_scheme(rng, messages, length, modulation="bpsk"):
    """A random code, with one receiver that wants all that it can decode."""
    while True:
        sums = [np.flatnonzero(rng.random(messages) < 0.4) + 1 for _ in range(length)]
        knows = (np.flatnonzero(rng.random(messages) < 0.4) + 1).tolist()
        try:
            code = BinaryCode(messages, [terms.tolist() for terms in sums])
        except InputError:
            continue
        probe = Receiver("R1", (), knows)
        alone = Problem(messages, [Receiver("R1", (1,))])
        wants = [m for m in alone.unknown(probe) if code.decodes(alone, Demand(probe, m))]
        if wants:
            problem = Problem(messages, [Receiver("R1", wants[::-1], knows)])
            return Scheme(problem, code, modulation)


def all_messages(alphabet, messages):
    """Every message vector, as uint8 [message, vector]."""
    vectors = itertools.product(range(alphabet), repeat=messages)
    return np.array(list(vectors), np.uint8).reshape(alphabet**messages, messages).T


def transmit(rng, scheme, count, snr):
    """Random messages, and their symbols with noise. `snr` is one number or one a symbol."""
    messages = rng.integers(0, scheme.alphabet, (scheme.problem.messages, count), dtype=np.uint8)
    sent = scheme.modulate(scheme.code.encode(messages))
    noise = rng.normal(size=2 * len(sent)).view(complex) / np.sqrt(2 * snr)
    return messages, (sent + noise).astype(np.complex64)


def known_of(messages, receiver):
    return messages[np.array(receiver.knows, int) - 1]


def plain_llrs(scheme, receiver, symbols, snrs, messages, priors=None, exact=True):
    """Extrinsic LLRs [wanted bit, time] from the definition."""
    unknown = np.array(scheme.problem.unknown(receiver)) - 1
    choices = all_messages(scheme.alphabet, len(unknown))
    shifts = range(scheme.bits_per_message - 1, -1, -1)
    snrs = np.broadcast_to(snrs, symbols.shape).reshape(-1, scheme.symbols_per_codeword)
    combine, columns = logsumexp if exact else np.max, []
    for time, received in enumerate(symbols.reshape(snrs.shape)):
        vectors = np.repeat(messages[:, [time]], choices.shape[1], axis=1)
        vectors[unknown] = choices
        points = scheme.points_of(scheme.code.encode(vectors))
        bits = np.array([vectors[m - 1] >> shift & 1 for m in receiver.wants for shift in shifts])
        prior = np.zeros(len(bits)) if priors is None else priors[:, time].astype(float)
        scores = prior @ bits - (snrs[time] * np.abs(received - points) ** 2).sum(axis=1)
        columns.append([combine(scores[b == 1]) - combine(scores[b == 0]) for b in bits] - prior)
    return np.array(columns).T
