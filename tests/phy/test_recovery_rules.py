"""Hard decisions, majority votes and PSID, against closed forms and their definitions."""

import numpy as np
import pytest
from scipy.stats import norm

from icpm import InputError, load_scenario
from icpm.phy.demapper import make_demapper
from support.families import known_of, transmit
from support.statistics import assert_binomial

SNR = 1.0
ONE_WAY = norm.sf(np.sqrt(2 * SNR))


@pytest.mark.parametrize(
    ("rule", "rate"),
    [
        ("hard", ONE_WAY),
        ("majority-1", ONE_WAY),
        ("majority-2", ONE_WAY),
        ("majority-3", 3 * ONE_WAY**2 - 2 * ONE_WAY**3),
        ("majority", 3 * ONE_WAY**2 - 2 * ONE_WAY**3),
        ("psid-1", ONE_WAY),
        ("psid-2", norm.sf(np.sqrt(4 * SNR))),
        ("psid-3", norm.sf(np.sqrt(6 * SNR))),
        ("psid", norm.sf(np.sqrt(6 * SNR))),
        ("ml", norm.sf(np.sqrt(6 * SNR))),
    ],
)
def test_three_ways_over_bpsk(rule, rate):
    scheme = load_scenario("tartu-l1", modulation="bpsk").scheme
    messages, symbols = transmit(np.random.default_rng(0), scheme, 200_000, SNR)
    demapper = make_demapper(scheme, "R1", rule)
    (decided,) = demapper.decide(symbols, SNR, known_of(messages, demapper.receiver))
    assert_binomial(np.count_nonzero(decided != messages[0]), len(decided), rate)


def coded_bit_probabilities(scheme, symbols, snr):
    labels = np.arange(16)
    likelihoods = np.exp(-snr * np.abs(symbols[:, None] - scheme.points_of(labels)[:, 0]) ** 2)
    bits = labels[:, None] >> np.arange(4)[::-1] & 1
    return (likelihoods @ bits / likelihoods.sum(axis=1, keepdims=True)).T, likelihoods.argmax(1)


@pytest.mark.parametrize("modulation", ["psk", "qam"])
def test_one_gray_symbol_follows_the_definitions(modulation):
    scheme = load_scenario("tartu-l1", modulation=modulation, mapping="gray").scheme
    messages, symbols = transmit(np.random.default_rng(1), scheme, 2000, 3.0)
    _, x2, x3, x4, x5, _ = messages
    ones, nearest = coded_bit_probabilities(scheme, symbols, 3.0)
    sides = np.array([x2, x3, x2 ^ x4 ^ x5])
    ways = np.where(sides, 1 - ones[[0, 1, 3]], ones[[0, 1, 3]])
    votes = sides ^ (nearest >> np.array([[3], [2], [0]]) & 1)
    arguments = symbols, 3.0, messages[1:5]
    psid = make_demapper(scheme, "R1", "psid").llrs(*arguments)[0]
    np.testing.assert_allclose(psid, np.log(ways.prod(0) / (1 - ways).prod(0)), atol=1e-3)
    majority = make_demapper(scheme, "R1", "majority").decide(*arguments)[0]
    np.testing.assert_array_equal(majority, votes.sum(axis=0) >= 2)


def test_psid_of_an_equation_with_several_coded_bits_is_ml_on_bpsk():
    scenario = "{messages: 3, receivers: (1|), code: [x1+x2, x2+x3, x3], modulation: bpsk}"
    scheme = load_scenario(scenario).scheme
    _, symbols = transmit(np.random.default_rng(2), scheme, 3000, 2.0)
    psid, ml = (make_demapper(scheme, 1, rule).llrs(symbols, 2.0, []) for rule in ("psid", "ml"))
    np.testing.assert_allclose(psid, ml, atol=1e-4)


def test_a_ring_code_has_no_recovery_equations():
    with pytest.raises(InputError, match="binary codes"):
        make_demapper(load_scenario("natarajan-16qam").scheme, 1, "majority")
