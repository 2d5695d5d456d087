"""The SNR that each receiver's rates are set for, and the repair pieces for what is lost anyway.

Without fading, a short phase has no repair at all, as losses are rare and the fountain needs
several further pieces after any. With fading, rates are set for a fade of some depth, and the
fountain makes up for the blocks that meet a deeper one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from icpm.design.codes.side_information import members_of
from icpm.fec.nr.code import BLOCK_BITS
from icpm.phy.channel import Channel
from icpm.planning.link import PlannedLink

#: What a receiver may risk in all its phases that have no repair.
_RISK = 0.005
_FRAME_SYMBOLS = 3 * BLOCK_BITS
# The codes' error floor is an assumption, being too low to measure. It counts in long phases, where
# repair costs little.
_ERROR_FLOOR = 1e-6
_LONG_PHASE_BLOCKS = 200
# Each piece beyond those lost halves the chance that the fountain fails. Rare losses need fewer.
_RARE_LOSS = 1e-4
_SPARE_PIECES = (5, 10)
_SPARE_SHARE = 0.002
_DEVIATIONS = 3.5
# Fading is drawn in so many steps, of which a period of the Doppler shift has the second.
_STEPS, _STEPS_PER_PERIOD = 1 << 16, 32
_CODE_GAP_DB = 1.0
_DEPTHS_DB = np.arange(-2.0, 15.0, 0.25)
# A code of rate 9/10 lacks a tenth of a bit at its threshold, and more as exp(−SNR) below it.
_STEEPNESS = np.log(10)


class Losses:
    """What receivers of these mean `snrs_db` lose on `link`.

    Attributes:
        fade_db: How far below its mean SNR a receiver's rates are set, besides the margin.
        lost: The share of each one's frames that are lost.
        decoder_snrs_db: The Es/N0 that each one's decoder can count on.
    """

    def __init__(self, link: PlannedLink, snrs_db: np.ndarray) -> None:
        self._link, self.fade_db = link, 0.0
        self.lost, self._burst_symbols = link.frame_loss(snrs_db), float(_FRAME_SYMBOLS)
        if link.channel.fading != "awgn":
            self._set_for_fading(snrs_db - link.margin_db)
        self.decoder_snrs_db = link.decoder_snrs_db(snrs_db - link.margin_db) - self.fade_db

    def _set_for_fading(self, snrs_db: np.ndarray) -> None:
        """Choose the depth of fade that gives the receivers together the least airtime."""
        link, channel = self._link, self._link.channel
        drawn = replace(channel, doppler=1 / _STEPS_PER_PERIOD, coherence=0)
        gains = (np.abs(Channel(drawn).gains(0, _STEPS)) ** 2).mean(axis=(1, 2))
        period = 1 / channel.doppler if channel.doppler else 2 * channel.coherence
        steps = max(1, round(BLOCK_BITS * channel.doppler * _STEPS_PER_PERIOD))
        jumps = _FRAME_SYMBOLS / channel.coherence if channel.coherence else 0.0
        outages = []
        for depth in 10 ** (-_DEPTHS_DB / 10):
            lacking = np.exp(-_STEEPNESS * gains / depth)  # exponential effective SNR mapping
            blocks = (uniform_filter1d(lacking, size, mode="wrap") for size in (1, steps))
            outages.append(max(np.mean(block > np.exp(-_STEEPNESS)) for block in blocks))
        gains_db = 10 * np.log10(gains[::16])
        headers = link.frame_loss(snrs_db[:, None] + gains_db).mean(axis=1)
        kept = (1 - np.array(outages))[:, None] * (1 - headers) * (1 - jumps)
        snrs = 10 ** ((link.decoder_snrs_db(snrs_db) - _CODE_GAP_DB - _DEPTHS_DB[:, None]) / 10)
        # The square stands for the cost of the losses' spread, which is about that of their mean.
        best = int((1 / (kept**2 * np.log2(1 + snrs) + 1e-12)).sum(axis=1).argmin())
        self.fade_db, self.lost = float(_DEPTHS_DB[best]), 1 - kept[best]
        self._burst_symbols = _FRAME_SYMBOLS + period / 2

    def at_risk(self, phases: Sequence[tuple[int, float, int]]) -> np.ndarray:
        """For each phase, the share of its symbols that repair must make up for; 0 for no repair.

        A phase is given as its audience, its symbols and the codewords of a block. Each receiver
        leaves its shortest phases unprotected, as far as its risk allows.
        """
        losses, risks = np.zeros(len(phases)), [0.0] * len(self.lost)
        for index in sorted(range(len(phases)), key=lambda index: phases[index][1]):
            audience, symbols, words = phases[index]
            frames, blocks = symbols // _FRAME_SYMBOLS + 1, symbols // BLOCK_BITS + 1
            word_loss = _ERROR_FLOOR if blocks >= _LONG_PHASE_BLOCKS else 0.0
            for receiver in members_of(audience):
                risks[receiver] += frames * self.lost[receiver] + blocks * words * word_loss
                if risks[receiver] > _RISK:
                    losses[index] = max(losses[index], self.lost[receiver] + _ERROR_FLOOR)
        return losses

    def pieces(self, source: np.ndarray, symbols: np.ndarray, loss: np.ndarray) -> np.ndarray:
        """How many pieces to send for `source` pieces of so many `symbols`, if `loss` are lost."""
        # Losses come in bursts, whose number is about Poisson's. Solve for the symbols T in
        # T·(1 − loss) − z·sqrt(T·burst·loss) = those needed, and add one more burst.
        spare = np.where(loss < _RARE_LOSS, *_SPARE_PIECES) + _SPARE_SHARE * source
        needed, burst = (source + spare) * symbols, self._burst_symbols
        spread = _DEVIATIONS * np.sqrt(burst * loss)
        root = (spread + np.sqrt(spread**2 + 4 * (1 - loss) * needed)) / (2 * (1 - loss))
        loses_frames = loss > 2 * _ERROR_FLOOR
        total = np.where(loses_frames, root**2 + burst, needed)
        return np.where(loss > 0, np.ceil(total / symbols), source)
