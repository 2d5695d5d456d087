"""The kernels of the search and of excision, beside plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from icpm.waveform import spectrum, statistics
from icpm.waveform.ofdm.excision import MARGIN, excise
from support.air import noisy
from support.carrier import carrier, interferer


def plain_peaks(measured):
    """The bins at which the contrast of the spectrum without its tones peaks."""
    opened = ndimage.grey_opening(
        ndimage.uniform_filter1d(measured, 3, mode="wrap"), 15, mode="wrap"
    )
    level_db = 10 * np.log10(opened)
    valleys = ndimage.minimum_filter1d(level_db, 19, mode="wrap")
    contrast_db = ndimage.uniform_filter1d(level_db, 51, mode="wrap")
    contrast_db -= np.maximum(np.roll(valleys, 42), np.roll(valleys, -42))
    peaks = []
    while len(peaks) < 3 and contrast_db.max() > 1.2:
        peaks.append(contrast_db.argmax())
        contrast_db.put(peaks[-1] + np.arange(-51, 51), 0, mode="wrap")
    return peaks


@pytest.mark.parametrize("sps", [2, 3, 5, 8])
def test_the_spectrum_shows_as_many_signals_as_scipys_filters_and_where_they_are(sps):
    rng, count, found_in_all = np.random.default_rng(sps), spectrum.BLOCK_PERIODS * sps, 0
    for seed in range(20):
        centres = (rng.uniform(0, sps) + 2 * np.arange(min(sps // 2, 3))) % sps - sps / 2
        heard = sum(interferer(count, f, 1, sps, rng.uniform(-9, 3)) for f in centres)
        heard = noisy(heard + interferer(count, rng.uniform(-1, 1), 0, sps, 0), 0, sps, seed)
        found = spectrum.find_signals(heard[None], sps)
        assert len(found) == len(plain_peaks(spectrum.welch_spectrum(heard[None], sps)))
        for centre, _ in found:
            assert np.abs((centres - centre + sps / 2) % sps - sps / 2).min() < 0.17
        found_in_all += len(found)
    assert found_in_all >= 8


def test_ranks_are_those_of_sorting():
    values = np.random.default_rng(0).integers(0, 20, 41).astype(float)
    assert [statistics.ranked(values, rank) for rank in range(41)] == sorted(values)


@pytest.mark.parametrize("count", [2880, 4096, 46_000])
@pytest.mark.parametrize("tone", [0.2, 0.0, -0.001])
def test_excision_takes_a_tone_and_a_neighbour_and_leaves_the_rest(count, tone):
    wanted, middle = interferer(count, 0, 1, 2, 0), slice(MARGIN, count - MARGIN)
    alone = excise(wanted[None].astype(np.complex64), 0.0, 0.26)
    assert not alone.interfered and not len(alone.notches[0])
    assert np.abs(alone.samples[0, middle] - wanted[middle]).max() < 2e-3

    heard = wanted + 3 * carrier(count, tone, 2) + interferer(count, 1, 0.5, 2, 20)
    found = excise(np.array([wanted, heard], np.complex64), 0.0, 0.26)
    distances = np.abs((found.notches[1] - tone / 2 + 0.5) % 1 - 0.5)
    assert found.interfered and not len(found.notches[0])
    assert distances.min() <= 1 / found.bins and distances.max() < 0.03
    # What is lost is the signal's own share of the notch.
    error = np.mean(np.abs(found.samples[1, middle] - wanted[middle]) ** 2)
    assert error < 2 * (2 * len(distances) / found.bins) * np.mean(np.abs(wanted) ** 2)
