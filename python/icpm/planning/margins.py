"""The least Es/N0 at which each receiver of a finished phase can still decode its part."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from icpm.planning.codes import Codes
from icpm.planning.labellings import GRID_DB, Labelling
from icpm.planning.phase import PlannedPhase

_FINE_DB = np.arange(GRID_DB[0], GRID_DB[-1] + 0.01, 0.1)


def least_snrs_db(
    phase: PlannedPhase, labelling: Labelling, codes: Codes, caches: Sequence[frozenset[int]]
) -> dict[int, float]:
    """For each receiver that takes part, by its place, the Es/N0 that its decoder needs.

    This looks at the phase as it is sent, not at how it was found. A receiver decodes whichever
    level is easiest next, until it has all that it wants.
    """
    messages = {id(each): each for each in phase.messages}
    needs = {key: codes.needed(each.info_bytes, phase.block_bits) for key, each in messages.items()}
    files = {key: {term.file for term in each.terms} for key, each in messages.items()}
    label_bits, least = phase.label_bits, {}
    for place in phase.receivers:
        worst = -math.inf
        for axis in range(labelling.words):
            known, wanted, waiting = 0, 0, {}
            for level, added in enumerate(label_bits[axis :: labelling.words]):
                lacked = [each for each in added if not files[id(each)] <= caches[place - 1]]
                known |= (not lacked) << level
                if len(lacked) == 1:
                    waiting[level] = needs[id(lacked[0])]
                    wanted |= (place in lacked[0].receivers) << level
            while wanted & ~known:
                snr_db, level = min(
                    (_snr_for(labelling, level, known, need), level)
                    for level, need in waiting.items()
                )
                worst, known = max(worst, snr_db), known | 1 << level
                del waiting[level]
        least[place] = worst
    return least


def _snr_for(labelling: Labelling, level: int, known: int, information: float) -> float:
    return float(np.interp(information, _curves(labelling)[level, known], _FINE_DB, right=np.inf))


@functools.cache
def _curves(labelling: Labelling) -> np.ndarray:
    """[level, known levels, SNR], never falling with the SNR."""
    table = np.maximum.accumulate(labelling.information(_FINE_DB))
    return np.ascontiguousarray(table.transpose(1, 2, 0))
