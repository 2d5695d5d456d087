"""Tolerances that come from the binomial distribution."""

from scipy.stats import binom

#: The chance that one correct comparison fails. Tests are seeded, so it is paid only once.
FALSE_ALARM = 1e-6


def assert_binomial(errors, trials, rate, rate_tolerance=0.0, cluster=1):
    """`errors` in `trials` is consistent with `rate`, itself known to a relative tolerance.

    Where `cluster` trials share a fade, their errors are at worst one event, so the interval is
    that of `trials / cluster` independent trials.
    """
    draws = trials // cluster
    low = binom.ppf(FALSE_ALARM / 2, draws, rate * (1 - rate_tolerance)) / draws
    high = binom.isf(FALSE_ALARM / 2, draws, rate * (1 + rate_tolerance)) / draws
    assert low <= errors / trials <= high, f"{errors / trials:.4e} not in [{low:.4e}, {high:.4e}]"
