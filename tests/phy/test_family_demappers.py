"""The decoders of ring codes and of multi-symbol codewords, against plain enumeration."""

import numpy as np
import pytest

from icpm import InputError, load_scenario
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.coding.ring_code import RingCode, circulant_rows
from icpm.phy.demapper import RULES, TableDemapper, make_demapper
from icpm.phy.demapping.closest_point import MAX_LLR, ClosestPointDemapper
from icpm.phy.demapping.trellis import TrellisDemapper
from icpm.phy.scheme import Scheme
from support.families import (
    known_of,
    plain_llrs,
    random_ring_code,
    random_spread_scheme,
    ring_scheme,
    transmit,
)

RINGS = [
    (3, 4, [3, 1, 4], [2]),  # more bits than the 27 candidates need
    (4, 2, [1, 2], []),
    (4, 2, [2], [1]),
    (3, 3, [3, 1], []),
    (6, 3, [1], [2]),
    (7, 1, [1], []),
    (8, 4, [4, 2], [3]),
    (12, 3, [2], [1, 3]),
    (4, 5, [5], [2]),
]


def compare(rng, demapper, mean_snr, with_priors, exact, clip=np.inf, count=40):
    scheme, receiver = demapper.scheme, demapper.receiver
    snrs = mean_snr * rng.exponential(size=count * scheme.symbols_per_codeword)
    messages, symbols = transmit(rng, scheme, count, snrs)
    shape = (len(receiver.wants) * scheme.bits_per_message, count)
    priors = rng.normal(0, 3, shape).astype(np.float32) if with_priors else None
    expected = plain_llrs(scheme, receiver, symbols, snrs, messages, priors, exact)
    llrs = demapper.llrs(symbols, snrs, known_of(messages, receiver), priors)
    assert llrs.dtype == np.float32
    np.testing.assert_allclose(llrs, expected.clip(-clip, clip), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("with_priors", [False, True])
@pytest.mark.parametrize(("ring", "size", "wants", "knows"), RINGS)
def test_ring_llrs(ring, size, wants, knows, with_priors):
    rng = np.random.default_rng(ring * size)
    scheme = ring_scheme(random_ring_code(rng, ring, size), wants, knows)
    (receiver,) = scheme.problem.receivers
    for snr in (0.5, 30):
        compare(rng, TableDemapper(scheme, receiver), snr, with_priors, exact=True)
        compare(rng, ClosestPointDemapper(scheme, receiver), snr, with_priors, False, MAX_LLR)


@pytest.mark.parametrize("knows", [[1, 2, 3, 4], [2, 4, 5]])
def test_llrs_among_a_billion_points(knows):
    code = RingCode(64, circulant_rows([1, 16, 18, -9, 21]))
    wants = [message for message in range(1, 6) if message not in knows]
    demapper = make_demapper(ring_scheme(code, wants, knows), 1)
    compare(np.random.default_rng(1), demapper, 10, False, False, MAX_LLR, count=25)


def test_with_no_side_information_the_closest_of_a_billion_points_is_the_rounded_one():
    rng = np.random.default_rng(2)
    scheme = ring_scheme(random_ring_code(rng, 64, 5), [1, 2, 3, 4, 5], [])
    _, symbols = transmit(rng, scheme, 2000, 300)
    decided = make_demapper(scheme, 1).decide(symbols, 300, [])
    levels = np.unique(scheme.points_of(np.arange(64))[:, -1].real)
    received = symbols.view(np.float32).reshape(-1, 6)[:, :5]
    nearest = levels[np.abs(received[..., None] - levels).argmin(axis=-1)]
    chosen = scheme.points_of(scheme.code.encode(decided)).view(float)[:, :5]
    np.testing.assert_allclose(chosen, nearest)


def test_the_search_ends_where_the_nearest_rival_is_out_of_reach():
    scheme = ring_scheme(RingCode(64, np.eye(5, dtype=int).tolist()), [1], [])
    messages = np.full((5, 3), 16, np.uint8)
    llrs = make_demapper(scheme, 1).llrs(scheme.modulate(scheme.code.encode(messages)), 1.0, [])
    assert (np.sign(llrs.T) == [-1, 1, -1, -1, -1, -1]).all()
    spacing = np.abs(np.diff(scheme.points_of(np.arange(2))[:, -1]))
    assert 0 < -llrs[0, 0] < (17 * spacing) ** 2  # a lower bound on the true max-log value


def test_decisions_are_symbols_of_the_ring():
    rng = np.random.default_rng(3)
    scheme = ring_scheme(random_ring_code(rng, 7, 2), [1, 2], [])
    _, symbols = transmit(rng, scheme, 50_000, 20)
    demapper = make_demapper(scheme, 1)
    assert (demapper.llrs(symbols, 20, []).reshape(2, 3, -1) > 0).all(axis=1).any()  # spells 7
    assert set(demapper.decide(symbols, 20, []).ravel()) == set(range(7))


@pytest.mark.parametrize("rule", ["ml", "min-distance"])
@pytest.mark.parametrize("seed", range(12))
def test_trellis_llrs(seed, rule):
    rng = np.random.default_rng(seed)
    scheme = random_spread_scheme(rng, 11, 4 + seed % 7, ("bpsk", "qpsk")[seed % 2])
    demapper = TrellisDemapper(scheme, scheme.problem.receivers[0], rule)
    for with_priors in (False, True):
        compare(rng, demapper, 1.5, with_priors, exact=rule == "ml", count=70)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_decodes_a_chain_of_63_sums(rule):
    receivers = [Receiver(f"R{m}", [m], [m % 64 + 1]) for m in range(1, 65)]
    code = BinaryCode(64, [[m, m + 1] for m in range(1, 64)])
    scheme = Scheme(Problem(64, receivers), code, "qpsk")
    messages, symbols = transmit(np.random.default_rng(4), scheme, 100, 100)
    for each in (receivers[0], receivers[-1]):
        decided = make_demapper(scheme, each, rule).decide(symbols, 100, known_of(messages, each))
        np.testing.assert_array_equal(decided[0], messages[each.wants[0] - 1])


def test_a_dense_long_code_is_refused_with_the_limit():
    rng = np.random.default_rng(5)
    sums = [[m, *(np.flatnonzero(rng.random(32) < 0.5) + 33).tolist()] for m in range(1, 33)]
    sums = [*sums, *([m] for m in range(33, 65))]
    sums = [sums[index] for index in rng.permutation(64)]
    problem = Problem(64, [Receiver("R1", [64], range(1, 33))])
    with pytest.raises(InputError, match=r"limit of 2\^14 states"):
        make_demapper(Scheme(problem, BinaryCode(64, sums), "bpsk"), 1)


@pytest.mark.parametrize(
    ("scheme", "rule"),
    [
        (ring_scheme(RingCode(64, circulant_rows([1, 16, 18, -9, 21])), [1], [2]), "ml"),
        (random_spread_scheme(np.random.default_rng(0), 22, 18, "qpsk"), "ml"),
        (load_scenario("tartu-l1").scheme, "psid"),
        (load_scenario("tartu-l", modulation="qam", mapping="gray").scheme, "psid"),
    ],
)
def test_broken_samples_give_finite_llrs(scheme, rule):
    values = [np.nan, np.inf, -np.inf, 3e38, 0, 1]
    rng, width = np.random.default_rng(6), scheme.symbols_per_codeword
    symbols = rng.choice(values, 2 * 60 * width).astype(np.float32).view(np.complex64)
    snrs = rng.choice([*values, -1], 60 * width)
    demapper = make_demapper(scheme, 1, rule)
    known = np.full((len(demapper.receiver.knows), 60), 255, np.uint8)
    assert np.isfinite(demapper.llrs(symbols, snrs, known)).all()
