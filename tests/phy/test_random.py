import numpy as np
import pytest
from scipy import stats

from icpm.phy.random import RandomMessages, fill_gaussian, gaussian_from_bits, stream_key
from support.statistics import FALSE_ALARM, assert_binomial


def gaussians(count, start=0, key=None):
    return fill_gaussian(key or stream_key(1, "test"), start, np.empty(count, np.complex64))


def splitmix64(state):
    z = state % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def box_muller(bits):
    power = -np.log(((bits >> 24) + 0.5) / 2**40)
    return np.sqrt(power) * np.exp(2j * np.pi * (bits % 2**24 / 2**24 - 0.5))


def test_the_stream_is_box_muller_on_splitmix64():
    key, start = stream_key(1, "test"), 10**12
    plain = [
        box_muller(splitmix64(int(key) + (start + i) * 0x9E3779B97F4A7C15)) for i in range(999)
    ]
    np.testing.assert_allclose(gaussians(999, start), plain, rtol=3e-6)


@pytest.mark.parametrize("tail", [1e-3, 1e-6, 1e-9, 1e-11])
def test_both_tails_of_the_power_are_true(tail):
    """The bits are uniform, so the sample at their `tail` quantile must be the exponential's."""
    radius_bits = int(tail * 2**40)
    step = 1 / radius_bits
    peak = abs(complex(*gaussian_from_bits(np.uint64(radius_bits << 24)))) ** 2
    fade = abs(complex(*gaussian_from_bits(np.uint64(2**40 - 1 - radius_bits << 24)))) ** 2
    assert stats.expon.sf(peak) == pytest.approx(tail, rel=step + 1e-4)
    assert stats.expon.cdf(fade) == pytest.approx(tail, rel=step + 1e-4)


def test_samples_are_white_circular_gaussian():
    samples = gaussians(1 << 24)
    parts = samples.view(np.float32) * np.sqrt(2)
    assert stats.kstest(parts[: 1 << 20], "norm").pvalue > FALSE_ALARM
    for level in (1, 3, 4, 4.5):
        assert_binomial(np.count_nonzero(parts > level), len(parts), stats.norm.sf(level))
    other = gaussians(len(samples), key=stream_key(1, "other"))
    for partner in (samples, other.conj(), np.roll(samples, 1).conj(), np.roll(samples, 8).conj()):
        assert abs(np.mean(samples * partner, dtype=complex)) < 6 / np.sqrt(len(samples))


@pytest.mark.parametrize("alphabet", [2, 3, 64, 256])
def test_messages_are_uniform_independent_and_the_same_however_cut(alphabet):
    source = RandomMessages(2, alphabet, seed=5)
    whole = source.draw(0, 1 << 20)
    pairs = np.bincount(whole[0].astype(int) * alphabet + whole[1], minlength=alphabet**2)
    assert len(pairs) == alphabet**2
    assert stats.chisquare(pairs).pvalue > FALSE_ALARM
    np.testing.assert_array_equal(source.draw(13, 70), whole[:, 13:83])
    assert not np.array_equal(RandomMessages(2, alphabet, seed=6).draw(0, 99), whole[:, :99])
