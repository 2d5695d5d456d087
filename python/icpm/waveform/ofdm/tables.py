"""A layout in the form that kernels can take."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from icpm.waveform.ofdm.layout import Layout


class Tables(NamedTuple):
    """The attributes of a `Layout` with the same names, and the terms of its space-time code.

    Attributes:
        term_slots: [symbol of the word, antenna], the slot in which the antenna sends it.
        term_factors: complex64 [the same], what its I and its Q are each multiplied by there.
    """

    fft_size: int
    guard: int
    pitch: int
    edge: int
    comb_spacing: int
    stagger: int
    pilot_teeth: np.ndarray
    pilot_columns: np.ndarray
    pilot_carriers: np.ndarray
    pilot_signs: np.ndarray
    walsh: np.ndarray
    term_slots: np.ndarray
    term_factors: np.ndarray


@lru_cache(maxsize=16)
def tables_for(layout: Layout) -> Tables:
    code = layout.ostbc
    # The code is linear in I and Q, so encoding 1 + j in each place of a word shows all of it.
    words = code.encode(np.eye(code.symbols).reshape(-1) * (1 + 1j))
    words = words.reshape(code.antennas, code.symbols, code.slots).swapaxes(0, 1)
    sent = words.sum(axis=2)
    terms = np.abs(words).argmax(axis=2), sent
    shared = (getattr(layout, name) for name in Tables._fields[: -len(terms)])
    return Tables._make([*shared, *map(np.ascontiguousarray, terms)])
