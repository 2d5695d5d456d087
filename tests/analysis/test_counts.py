import numpy as np
import pytest
from scipy import stats

from icpm.analysis.counts import Counts, add_group_errors


@pytest.mark.parametrize(("errors", "bits"), [(0, 1), (1, 1), (0, 10**7), (3, 50), (10**4, 10**12)])
def test_independent_bits_get_the_clopper_pearson_interval(errors, bits):
    low, high = Counts(bits, errors, bits, errors, errors).interval()
    assert (low == 0, high == 1) == (errors == 0, errors == bits)
    if errors > 0:
        assert stats.binom.sf(errors - 1, bits, low) == pytest.approx(0.025, rel=1e-3)
    if errors < bits:
        assert stats.binom.cdf(errors, bits, high) == pytest.approx(0.025, rel=1e-3)


def test_groups_that_fail_whole_count_as_one_trial_each():
    whole = Counts.of_groups(np.array([100] * 3 + [0] * 47), 100)
    assert whole.interval() == pytest.approx(Counts(50, 3, 50, 3, 3).interval())


@pytest.mark.parametrize(("fades", "snr"), [(10, 10), (100, 100), (2000, 10)])
def test_coverage_under_long_rayleigh_fades(fades, snr):
    random, size, runs = np.random.default_rng(1), 1000, 600
    truth = (1 - np.sqrt(snr / (1 + snr))) / 2
    rates = stats.norm.sf(np.sqrt(2 * snr * random.exponential(size=(runs, fades))))
    honest = naive = 0
    for errors in random.binomial(size, rates):
        counts = Counts.of_groups(errors, size)
        assert counts.possible(size)
        low, high = counts.interval()
        honest += low <= truth <= high
        low, high = Counts(counts.bits, counts.errors, counts.bits, *[counts.errors] * 2).interval()
        naive += low <= truth <= high
    assert honest >= stats.binom.ppf(1e-6, runs, 0.95)
    assert naive < runs / 2


def test_many_groups_give_the_normal_interval():
    errors = np.random.default_rng(2).geometric(0.2, 10**5)
    low, high = Counts.of_groups(errors, 100).interval()
    assert (high - low) / 2 == pytest.approx(1.96 * stats.sem(errors / 100), rel=0.02)


@pytest.mark.parametrize("size", [1, 3, 60, 1000])
def test_group_errors_match_a_plain_count(size):
    sent, decoded = np.random.default_rng(3).integers(0, 256, (2, 120), np.uint8)
    wrong = np.unpackbits((sent ^ decoded)[:, None], axis=1).sum(axis=1)
    errors = np.ones(-(-120 // size), np.int64)
    add_group_errors(sent, decoded, size, errors)
    assert errors.tolist() == [1 + wrong[at : at + size].sum() for at in range(0, 120, size)]
