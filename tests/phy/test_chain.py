"""Coded schemes: LDPC words through the index code, and the iterative receiver."""

import numpy as np
import pytest

from icpm import load_scenario
from icpm.fec.ldpc.construction import progressive_edge_growth
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.demapper import RULES, make_demapper
from support.families import known_of


def coded(name, fec="ldpc", **changes):
    return CodedScheme(load_scenario(name, **changes).scheme, make_fec(fec))


def send(chain, blocks, snr_db, seed=0):
    rng, scheme = np.random.default_rng(seed), chain.scheme
    bits = rng.integers(
        0, 2, (scheme.problem.messages, blocks * chain.info_bits(1)), dtype=np.uint8
    )
    sent, snr = scheme.modulate(scheme.code.encode(chain.encode(bits))), 10 ** (snr_db / 10)
    return bits, sent + rng.normal(size=2 * len(sent)).view(complex) / np.sqrt(2 * snr), snr


def error_rate(chain, receiver, blocks, snr_db, rule="ml"):
    bits, symbols, snr = send(chain, blocks, snr_db)
    decoder = chain.decoder(receiver, rule)
    decided = decoder.decide(symbols, snr, known_of(bits, decoder.receiver))
    return np.mean(decided != bits[np.array(decoder.receiver.wants) - 1])


def test_each_message_is_encoded_alone_with_its_own_interleaver():
    chain = coded("natarajan-16qam")
    bits = np.tile(np.random.default_rng(0).integers(0, 2, 2000, dtype=np.uint8), (2, 1))
    symbols, word = chain.encode(bits), chain.fec.ldpc.encode(bits[:1])[0]
    for row, order in zip(symbols, map(chain.fec.interleaver, (1, 2)), strict=True):
        np.testing.assert_array_equal(row, 2 * word[order][::2] + word[order][1::2])
    assert (symbols[0] != symbols[1]).any()
    np.testing.assert_array_equal(chain.encode(bits[1:], [2]), symbols[1:])


# Natarajan, Hong and Viterbo reach 1e-4 at 2.4 dB with a message known and at 9.1 dB with none.
@pytest.mark.parametrize(
    ("fec", "receiver", "snr_db"),
    [
        ("ldpc", "R1", 2.4 + 0.3),
        ("ldpc", "R2", 2.4 + 0.3),
        ("ldpc", "R3", 9.1 + 0.3),
        ("ldpc-irregular", "R1", 2.4 - 0.1),
        ("ldpc-irregular", "R3", 9.1 - 0.1),
    ],
)
def test_the_thresholds_of_the_paper(fec, receiver, snr_db):
    assert error_rate(coded("natarajan-16qam", fec), receiver, 600, snr_db) < 1e-4


@pytest.mark.parametrize(("receiver", "limit_db"), [("R1", 0), ("R3", 4.77)])
def test_nothing_decodes_at_the_capacity_limit(receiver, limit_db):
    assert error_rate(coded("natarajan-16qam"), receiver, 4, limit_db) > 0.05


def test_an_unwanted_message_is_decoded_to_help_the_wanted_one():
    chain = coded("natarajan-16qam", receivers="(1|)")
    bits, symbols, snr = send(chain, 8, 9.2)
    np.testing.assert_array_equal(chain.decoder(1).decide(symbols, snr, []), bits[:1])
    # One pass of the demapper is not enough, however long the decoder then runs.
    llrs = make_demapper(chain.scheme, 1).llrs(symbols, snr, []).T.reshape(8, -1)
    once = chain.fec.ldpc.layers.decode(llrs[:, np.argsort(chain.fec.interleaver(1))], 200)
    assert ((once[:, chain.fec.ldpc.info_positions] > 0).ravel() != bits[0]).any()


def test_blocks_do_not_affect_one_another():
    chain = coded("natarajan-16qam")
    _, symbols, snr = send(chain, 20, 8.4)
    decoder = chain.decoder("R3")
    singly = [decoder.llrs(block, snr, []) for block in symbols.reshape(20, -1)]
    np.testing.assert_array_equal(decoder.llrs(symbols, snr, []), np.concatenate(singly, axis=1))
    assert decoder.decide(symbols[:0], snr, []).shape == (2, 0)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_feeds_the_decoder(rule):
    assert error_rate(coded("tartu-l1"), "R1", 3, 6, rule) == 0


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("sudhakaran-2.1", {}, 14),
        ("cycle-15", {"modulation": "qpsk"}, 9),
        ("natarajan-16qam", {"ring": 8, "generators": [1, 2]}, 18),
        ("natarajan-16qam", {"ring": 128, "generators": [1, 12]}, 44),
    ],
)
def test_other_schemes_and_a_word_that_does_not_fill_its_symbols(name, changes, snr_db):
    chain = coded(name, progressive_edge_growth("short", {3: 500}, 250, seed=0), **changes)
    for receiver in chain.scheme.problem.receivers:
        assert error_rate(chain, receiver, 3, snr_db) == 0
