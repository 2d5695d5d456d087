"""The decoder's kernel against its plain twin: sums over every message vector."""

import itertools

import numpy as np
import pytest
from gnuradio import digital
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import logsumexp

from icpm import InputError, Scheme, load_scenario
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.phy.demapper import make_demapper
from icpm.phy.demapping.base import join_bits


def plain_point(scheme, messages):
    bits = [sum(messages[m - 1] for m in terms) % 2 for terms in scheme.code.sums]
    point = scheme.mapping.index(int("".join(map(str, bits)), 2))
    turn = np.deg2rad(scheme.rotation) * (point % 2 == 0)
    return np.exp(1j * (2 * np.pi * point / len(scheme.mapping) + turn))


def plain_llrs(scheme, receiver, symbols, snrs, sent, combine):
    vectors = np.array(list(itertools.product((0, 1), repeat=scheme.problem.messages)))
    points = np.array([plain_point(scheme, vector) for vector in vectors])
    known = np.array(receiver.knows, int) - 1
    possible = (vectors[:, known, None] == sent[known]).all(axis=1)
    metrics = np.where(possible, -snrs * np.abs(symbols - points[:, None]) ** 2, -np.inf)
    halves = [vectors[:, message - 1] == 1 for message in receiver.wants]
    return np.array([combine(metrics[h], axis=0) - combine(metrics[~h], axis=0) for h in halves])


@st.composite
def schemes(draw):
    messages = draw(st.integers(1, 6))
    length = draw(st.integers(max(1, messages - 2), messages))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    roles = np.append(rng.integers(3, size=messages - 1), 0)
    wants, knows = (rng.permutation(np.flatnonzero(roles == role) + 1).tolist() for role in (0, 1))
    problem = Problem(messages, [Receiver("R", wants, knows)])
    rotation = draw(st.floats(0, 0.99)) * 360 / 2**length
    for _ in range(50):
        try:
            code = BinaryCode.from_rows(rng.integers(2**length, size=messages).tolist(), length)
            return Scheme(problem, code, "psk", rng.permutation(2**length).tolist(), rotation)
        except InputError:
            continue
    return assume(False)


@pytest.mark.parametrize(("rule", "combine"), [("ml", logsumexp), ("min-distance", np.max)])
@given(scheme=schemes(), snr_db=st.floats(-20, 100))
def test_llrs_equal_the_plain_sums(rule, combine, scheme, snr_db):
    rng, count = np.random.default_rng(0), 300
    (receiver,) = scheme.problem.receivers
    sent = rng.integers(2, size=(scheme.problem.messages, count), dtype=np.uint8)
    clean = scheme.modulate(scheme.code.encode(sent))
    np.testing.assert_allclose(clean, [plain_point(scheme, column) for column in sent.T], atol=1e-6)
    snrs = (10 ** (snr_db / 10) * rng.exponential(size=count)).astype(np.float32)
    noise = rng.normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2 * snrs)
    symbols = (clean + noise).astype(np.complex64)
    demapper, known = make_demapper(scheme, receiver, rule), [sent[m - 1] for m in receiver.knows]
    llrs = demapper.llrs(symbols, snrs, known)
    expected = plain_llrs(scheme, receiver, symbols, snrs, sent, combine)
    # Points are rounded to single precision, which moves a cost by about snr·distance·2^-23.
    slack = 2e-5 + 4e-7 * np.sqrt(snrs * np.abs(expected)) + 1e-6 * np.abs(expected)
    assert np.all(np.abs(llrs - expected) <= slack)
    np.testing.assert_array_equal(demapper.decide(symbols, snrs, known), llrs > 0)


def test_nearest_point_decisions_equal_the_stock_slicer():
    scheme = load_scenario("(1,2,3|)", code="x1, x2, x3", mapping="natural").scheme
    stock = digital.constellation_calcdist(scheme.constellation, list(range(8)), 8, 1)
    symbols = (np.random.default_rng(1).normal(size=(2000, 2)) @ [1, 1j]).astype(np.complex64)
    bits = make_demapper(scheme, 1, "min-distance").decide(symbols, 3.0, [])
    assert ([4, 2, 1] @ bits).tolist() == [stock.decision_maker_v([each]) for each in symbols]


def test_1024_psk_decodes_without_error_at_100_db():
    code = ", ".join(f"x{m}" for m in range(1, 11))
    scheme = load_scenario("(1-10|)", code=code, mapping="gray").scheme
    sent = np.random.default_rng(2).integers(2, size=(10, 500), dtype=np.uint8)
    decided = make_demapper(scheme, 1).decide(scheme.modulate(scheme.code.encode(sent)), 1e10, [])
    np.testing.assert_array_equal(decided, sent)


def test_null_fades_and_broken_samples_are_erasures():
    demapper = make_demapper(load_scenario("sudhakaran-2.1").scheme, "R4")
    symbols = np.array([0, 1, np.nan, np.inf, 1e38, 1], np.complex64)
    snrs = np.array([0, 0, 10, 10, 1e10, np.nan], np.float32)
    assert not demapper.llrs(symbols, snrs, np.zeros((1, 6), np.uint8)).any()


def test_streams_of_the_wrong_shape_are_refused():
    demapper = make_demapper(load_scenario("sudhakaran-2.1").scheme, "R1")
    for known in (np.zeros((1, 4)), np.zeros((2, 3))):
        with pytest.raises(ValueError, match="expected"):
            demapper.decide(np.ones(4), 1.0, known)


@pytest.mark.parametrize(
    ("scenario", "receiver"),
    [
        ("sudhakaran-2.1", "R4"),
        ("sudhakaran-2.1", "R1"),
        ("mahesh-2", "R4"),
        ("tartu-l1", "R1"),
        ("natarajan-16qam", "R3"),
        ("{messages: 2, receivers: '(1,2|)', ring: 5, generators: [1, 2]}", "R1"),
    ],
)
def test_decisions_are_the_signs_of_the_llrs_at_any_snr_right_or_wrong(scenario, receiver):
    scheme, rng, count = load_scenario(scenario).scheme, np.random.default_rng(3), 50_001
    demapper = make_demapper(scheme, receiver)
    known = rng.integers(2, size=(len(demapper.receiver.knows), count), dtype=np.uint8)
    size = count * scheme.symbols_per_codeword
    symbols = (rng.normal(size=(size, 2)) @ [1, 1j]).astype(np.complex64)
    snrs = (10 ** rng.uniform(-3, 4, size)).astype(np.float32)
    symbols[:4], snrs[4:7] = [0, np.nan, np.inf, 1e38], [0, np.nan, np.inf]
    for snr in (snrs, 3.0):
        signs = (demapper.llrs(symbols, snr, known) > 0).view(np.uint8)
        expected = np.minimum(join_bits(signs, scheme.bits_per_message), scheme.alphabet - 1)
        np.testing.assert_array_equal(demapper.decide(symbols, snr, known), expected)
