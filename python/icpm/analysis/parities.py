"""Exact ML error rates for a codeword that is spread over BPSK or QPSK symbols.

Each coded bit then has a real dimension to itself. Coded bits that differ only by known messages
are copies, and their energies add. If the distinct ones are independent, the wanted message is
the sum of just one subset of them, and ML decoding is the sum of their hard decisions.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy.special import erfc

from icpm.analysis import fading
from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets.spread import SpreadSet


def parity_obstacle(scheme: Scheme, model: ChannelModel) -> str | None:
    """Why these rates do not apply, or None if they do."""
    width, ostbc = scheme.symbols_per_codeword, model.ostbc
    under_one_fade = model.fade_slots // ostbc.slots * ostbc.symbols % width == 0
    if scheme.signal_set.structure != "trellis":
        return f"a codeword spans {width} symbols"
    if model.fading != "awgn" and not under_one_fade:
        return f"the {width} symbols of a codeword do not share one fade"
    for demand in scheme.problem.demands:
        if _copies(scheme, demand) is None:
            return f"the {width} symbols of a codeword give {demand} overlapping parity checks"
    return None


def parity_error_rates(
    scheme: Scheme, model: ChannelModel, snr_db: np.ndarray, demand: Demand
) -> np.ndarray:
    assert isinstance(scheme.signal_set, SpreadSet)
    energies = np.array(_copies(scheme, demand)) / scheme.signal_set.bits_per_symbol

    def odd_number_wrong(snr: np.ndarray) -> np.ndarray:
        odd = np.zeros_like(snr)
        for energy in energies:
            odd += (1 - 2 * odd) * erfc(np.sqrt(energy * snr)) / 2
        return odd

    return fading.average(odd_number_wrong, energies.min(), model, snr_db)


def _copies(scheme: Scheme, demand: Demand) -> list[int] | None:
    """How often each term of the wanted message is sent, or None if the terms are dependent."""
    assert isinstance(scheme.code, BinaryCode)
    known = demand.receiver.knows
    terms = Counter(sum(1 << m for m in each if m not in known) for each in scheme.code.sums)
    del terms[0]
    basis = gf2.Basis(terms)
    if len(basis) < len(terms):
        return None
    used = basis.coordinates(1 << demand.message)
    return [terms[term] for index, term in enumerate(basis.vectors) if used >> index & 1]
