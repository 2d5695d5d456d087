"""Error rates measured in the whole flowgraph, against published values and closed forms."""

from math import comb, sqrt

import pytest

from support.statistics import assert_binomial

# Example 2.1 with the natural mapping: R1, R2 and R3, R4 and R5. The fading rows hold to 1%.
EXAMPLE_2_1 = [
    ("--snr 6", (4.568e-3, 4.496e-2, 2.727e-1), 2e-4, 1),
    ("--snr 10 --channel rayleigh", (2.69e-2, 7.00e-2, 1.96e-1), 0.01, 1),
    ("--snr 10 --channel rayleigh --stbc alamouti", (7.23e-3, 3.06e-2, 1.52e-1), 0.01, 2),
    ("--snr 6 --channel rician --k-factor 2 --stbc ostbc4", (4.83e-3, 3.58e-2, 2.25e-1), 0.01, 3),
]


@pytest.mark.parametrize(("options", "rates", "tolerance", "cluster"), EXAMPLE_2_1)
def test_example_2_1(cli, options, rates, tolerance, cluster):
    result = cli("run", "sudhakaran-2.1", "--symbols", 2_000_003, "--json", *options.split()).json
    for row, column in zip(result["demands"], (0, 1, 1, 2, 2), strict=True):
        assert row["bits"] == 2_000_003
        assert_binomial(row["errors"], row["bits"], rates[column], tolerance, cluster)


def bpsk_over_rayleigh(branch_snr, branches):
    mu = sqrt(branch_snr / (1 + branch_snr))
    terms = (comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches))
    return ((1 - mu) / 2) ** branches * sum(terms)


@pytest.mark.parametrize(
    ("stbc", "antennas", "rate", "listeners"),
    [
        ("none", 1, 1, 1),
        ("none", 1, 1, 2),
        ("alamouti", 2, 1, 1),
        ("alamouti", 2, 1, 2),
        ("ostbc3", 3, 3 / 4, 1),
        ("ostbc4", 4, 3 / 4, 1),
        ("none", 1, 1, 4),
        ("ostbc5", 5, 1 / 2, 1),
        ("ostbc8", 8, 1 / 2, 1),
    ],
)
def test_bpsk_diversity(cli, stbc, antennas, rate, listeners):
    scenario = "{messages: 1, receivers: (1|), code: x1, mapping: natural}"
    options = f"--snr 2 --channel rayleigh --stbc {stbc} --rx-antennas {listeners} --json"
    (row,) = cli("run", scenario, "--symbols", 10**6, *options.split()).json["demands"]
    expected = bpsk_over_rayleigh(10**0.2 / (antennas * rate), antennas * listeners)
    assert_binomial(row["errors"], row["bits"], expected, cluster=min(antennas, 4))
