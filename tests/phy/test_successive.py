"""Receivers of nr-ldpc, which decode other messages and sums where that helps."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from icpm import load_scenario
from icpm.analysis.information import Information
from icpm.analysis.rates import limit_db, message_rates, successive_rate
from icpm.fec.nr import layered
from icpm.fec.nr.code import NrLdpc, info_bytes_at
from icpm.fec.registry import make_fec
from icpm.fec.thresholds import highest_rate
from icpm.phy.chain import CodedScheme
from icpm.phy.decoding import successive
from icpm.phy.decoding.posteriors import Posteriors
from icpm.phy.demapper import RULES


def coded(name, code_rate=None, fec="nr-ldpc", **changes):
    return CodedScheme(load_scenario(name, **changes).scheme, make_fec(fec, code_rate))


def send(chain, snr_db, blocks):
    """Random messages, their noisy symbols, and the linear SNR of each."""
    rng, messages = np.random.default_rng(0), range(1, chain.scheme.problem.messages + 1)
    bits = {m: rng.integers(0, 2, blocks * chain.info_bits(m), np.uint8) for m in messages}
    sent = chain.modulate(list(bits.values()))
    snrs = np.broadcast_to(10 ** (np.asarray(snr_db) / 10), len(sent))
    return bits, sent + rng.normal(size=2 * len(sent)).view(complex) / np.sqrt(2 * snrs), snrs


def failed_blocks(chain, receiver, snr_db, blocks=6, **options):
    bits, symbols, snrs = send(chain, snr_db, blocks)
    decoder = chain.decoder(receiver, **options)
    who = decoder.receiver
    rows = decoder.decide(symbols, snrs, [bits[message] for message in who.knows])
    wrong = [(row != bits[m]).reshape(blocks, -1) for row, m in zip(rows, who.wants, strict=True)]
    return int(np.hstack(wrong).any(axis=1).sum())


def rates_of(chain):
    scheme = chain.scheme
    return message_rates(scheme, map(chain.fec.rate, range(1, scheme.problem.messages + 1)))


@pytest.mark.parametrize(
    ("name", "code_rate"),
    [("sudhakaran-2.1", "1=9/10 2=2/3 3=2/3 4=1/4 5=1/4"), ("paul", "3/4 5=1/2 6=1/2 7=1/4")],
)
def test_demands_decode_near_the_successive_limit_and_not_below_the_joint_one(name, code_rate):
    chain = coded(name, code_rate)
    information = Information(chain.scheme)
    for demand in chain.scheme.problem.demands:
        successive = limit_db(information, demand, rates_of(chain), rate_of=successive_rate)
        assert failed_blocks(chain, demand.receiver, successive + 1.4, give_up=True) == 0
        joint = limit_db(information, demand, rates_of(chain))
        assert failed_blocks(chain, demand.receiver, joint - 0.1, 2) == 2


def test_a_sum_is_decoded_only_if_its_terms_have_one_rate():
    chain = coded("sudhakaran-2.1")
    information, demand = Information(chain.scheme), chain.scheme.problem.demands[3]
    assert limit_db(information, demand, rates_of(chain), sums=False) > 6.8
    assert failed_blocks(chain, "R4", 6.5) == 0
    assert failed_blocks(coded("sudhakaran-2.1", {3: 0.501}), "R4", 6.5) == 6


def test_a_sum_is_decoded_together_with_the_wanted_message():
    chain = coded("paul", "3/4 5=1/2 6=1/2 7=1/4")
    information, knows = Information(chain.scheme), chain.scheme.problem.receivers[1].knows
    for word, rate in ((2, 3 / 4), ((5, 6), 1 / 2)):  # neither could be the first
        assert highest_rate(information.between([word], knows, 3.7), block_error=0.5) < rate
    assert failed_blocks(chain, "R2", 3.7, give_up=True) == 0


@pytest.mark.parametrize("receiver", ["R3", "R5", "R7"])
def test_shared_posteriors_give_the_llrs_of_each_stage_s_demapper(receiver):
    chain, rng = coded("paul"), np.random.default_rng(1)
    _, symbols, snrs = send(chain, 4, 1)
    (part,) = chain.decoder(receiver)._parts
    streams = rng.integers(0, 2, (part.scheme.problem.messages + 1, len(symbols)), np.uint8)
    signal = symbols.astype(np.complex64), snrs.astype(np.float32)
    offsets = part.table.cosets.locate(streams[list(part.side)], len(symbols))
    posteriors, decoded = Posteriors(part.table, *signal, offsets), frozenset()
    for index in rng.permutation(len(part.words)).tolist():
        known = streams[list(part.knows(decoded))]
        expected = part.demapper([index], decoded).llrs(*signal, known)[0]
        np.testing.assert_allclose(posteriors.llrs(index), expected, atol=1e-3)
        posteriors.decide(index, streams[part.words[index].number])
        decoded |= {index}


@pytest.mark.parametrize(
    ("name", "receiver", "code_rate", "snrs_db"),
    [
        ("sudhakaran-2.1", "R4", None, (5, 11)),
        ("sudhakaran-2.1", "R4", {1: 0.3, 4: 0.7}, (6, 16)),
        ("(1,3|),(2|)", "R1", None, (-2, 14)),
    ],
)
def test_one_kernel_for_all_stages_gives_the_bits_of_one_stage_at_a_time(
    name, receiver, code_rate, snrs_db, monkeypatch
):
    chain, outcomes = coded(name, code_rate), []
    bits, symbols, snrs = send(chain, np.linspace(*snrs_db, 12).repeat(chain.block_symbols), 12)
    symbols[-chain.block_symbols :] = symbols[: chain.block_symbols]  # promising, and then fails
    decoder, in_order = chain.decoder(receiver), successive.decode_in_order
    known = [bits[message] for message in decoder.receiver.knows]

    def noted(*given):
        worked, found = in_order(*given)
        outcomes.extend(zip(map(bool, given[3]), worked, strict=True))
        return worked, found

    monkeypatch.setattr(successive, "decode_in_order", noted)
    fused = decoder.decide(symbols, snrs, known)
    assert set(outcomes) == {(False, False), (True, False), (True, True)}
    monkeypatch.setattr(successive, "_SAFE", np.inf)
    for one, other in zip(fused, decoder.decide(symbols, snrs, known), strict=True):
        np.testing.assert_array_equal(one, other)


def test_joint_decoding_gets_what_no_order_of_successive_decoding_can():
    chain = coded("natarajan-16qam", receivers="(1|)")
    information, demand = Information(chain.scheme), chain.scheme.problem.demands[0]
    bitwise = chain.decoder(1)._parts[0].demapper([0], frozenset())
    _, symbols, snrs = send(chain, 9.4, 1)
    sizes = np.abs(bitwise.llrs(symbols, snrs, []))
    entropy = (np.logaddexp(0, -sizes) + sizes / (1 + np.exp(sizes))).mean() / np.log(2)
    assert highest_rate(1 - entropy) < 1 / 2
    assert limit_db(information, demand, rates_of(chain), rate_of=successive_rate) < 9.4
    assert failed_blocks(chain, 1, 9.4, give_up=True) == 0


def test_a_word_that_converges_slowly_does_not_collapse_when_its_totals_saturate():
    """A few of these blocks then ended with whole columns inverted, and 40% of their bits wrong."""
    chain, rng = coded("natarajan-16qam"), np.random.default_rng(0)
    bits, snr = list(rng.integers(0, 2, (2, 4608), np.uint8)), 10**0.17
    sent, decoder, worst = chain.modulate(bits), chain.decoder("R2"), 0
    for _ in range(2500):
        noise = rng.standard_normal(2 * len(sent), np.float32).view(np.complex64)
        (row,) = decoder.decide(sent + noise / np.float32(np.sqrt(2 * snr)), snr, bits[1:])
        worst = max(worst, np.mean(row != bits[0]))
    assert 0 < worst < 0.15


def test_eight_bit_levels_of_256_qam_each_added_to_seven_known_messages():
    """Each level has the highest rate that the table allows, 0.3 dB below the SNR."""
    wants, knows = ",".join(map(str, range(1, 9))), ",".join(map(str, range(9, 65)))
    code = ", ".join("+".join(f"x{m}" for m in range(level, 65, 8)) for level in range(1, 9))
    scheme = load_scenario(f"({wants}|{knows})", code=code, modulation="qam", mapping="gray").scheme
    information = Information(scheme)
    levels = [information.between([m], [*range(1, m), *range(9, 65)], 17.7) for m in range(1, 9)]
    sizes = [info_bytes_at(highest_rate(bits)) for bits in levels] + list(range(100, 156))
    chain = CodedScheme(scheme, NrLdpc(tuple(sizes)))
    assert sum(sizes[:8]) * 8 / 9216 > 5
    assert failed_blocks(chain, 1, 18, 4, give_up=True) == 0
    assert [len(part.words) for part in chain.decoder(1)._parts] == [4, 4]


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("mahesh-2", {}, 9),
        ("paul-rotated-30", {}, 17),
        ("cycle-15", {"modulation": "qpsk"}, 5),
        ("(1|2),(2|1),(3|)", {"code": "x1+x2, x3", "modulation": "bpsk"}, 1),
        ("natarajan-16qam", {"ring": 8, "generators": [1, 2]}, 19),
        ("natarajan-16qam", {"ring": 128, "generators": [1, 12]}, 45),
    ],
)
def test_other_schemes_and_a_word_that_does_not_fill_its_symbols(name, changes, snr_db):
    chain = coded(name, fec=NrLdpc((30, 40), 1001), **changes)
    for receiver in chain.scheme.problem.receivers:
        assert failed_blocks(chain, receiver, snr_db, 2, give_up=True) == 0


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_feeds_the_decoder(rule):
    assert failed_blocks(coded("tartu-l1"), "R1", 6, 2, rule=rule) == 0


@pytest.mark.parametrize("snrs_db", [[-6], [1], [-20, 10], [-3, 0, 3, 30]])
def test_the_margin_is_the_mean_information_over_the_rate(snrs_db):
    chain = coded("(1|)", 0.4)
    information = np.mean([Information(chain.scheme).between([1], [], db) for db in snrs_db])
    snrs = np.resize(10 ** (np.array(snrs_db) / 10), 18_432)
    assert chain.decoder(1).margin(snrs) * 0.4 == pytest.approx(information, abs=0.015)


def test_a_hopeless_block_costs_no_iteration_and_spares_its_neighbours(monkeypatch):
    chain, calls = coded("(1|)"), []
    bits, symbols, snrs = send(chain, np.repeat([0, -3.5, 0], 9216), 3)
    decode = layered.decode
    monkeypatch.setattr(layered, "decode", lambda *given: calls.append(1) or decode(*given))
    (row,) = chain.decoder(1, give_up=True).decide(symbols, snrs, [])
    assert len(calls) == 2
    np.testing.assert_array_equal(row, bits[1] * np.repeat([1, 0, 1], 4608))
    (guess,) = chain.decoder(1).decide(symbols, snrs, [])
    assert 0 < np.mean(guess != bits[1]) < 0.1


def test_ldpc_gives_up_only_where_it_would_have_failed():
    chain = coded("natarajan-16qam", fec="ldpc")
    assert failed_blocks(chain, "R3", 9.2, 3, give_up=True) == 0
    _, symbols, snrs = send(chain, 4, 1)
    assert not np.any(chain.decoder("R3", give_up=True).decide(symbols, snrs, []))


@pytest.mark.parametrize("broken", [0, -1, np.nan, np.inf])
def test_broken_samples_and_snrs_cost_only_themselves(broken):
    chain = coded("sudhakaran-2.1")
    bits, symbols, snrs = send(chain, 9, 2)
    snrs, decoder = snrs.copy(), chain.decoder("R4", give_up=True)
    snrs[:9216] = snrs[10_000:10_050] = broken
    symbols[11_000:11_100] = np.nan
    (row,) = decoder.decide(symbols, snrs, [bits[5]])
    np.testing.assert_array_equal(row[4608:], bits[4][4608:])
    assert np.isfinite(decoder.margin(snrs))


def test_results_depend_neither_on_threads_nor_on_other_blocks():
    chain = coded("sudhakaran-2.1")
    bits, symbols, snrs = send(chain, 5.9, 12)
    decoder = chain.decoder("R4")

    def alone(block):
        signal = (each.reshape(12, -1)[block] for each in (symbols, snrs))
        return decoder.llrs(*signal, [bits[5].reshape(12, -1)[block]])[0]

    with ThreadPoolExecutor(3) as pool:
        singly = np.concatenate(list(pool.map(alone, range(12))))
    np.testing.assert_array_equal(decoder.llrs(symbols, snrs, [bits[5]])[0], singly)
    assert len(decoder.decide(symbols[:0], 1.0, [bits[5][:0]])[0]) == 0
