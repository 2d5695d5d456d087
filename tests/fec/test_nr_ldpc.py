"""The 5G NR codes: against other encoders, their parity checks, and floating-point decoding."""

import hashlib
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from icpm import InputError
from icpm.fec.ldpc.propagation import Layers
from icpm.fec.nr.code import NrLdpc, info_bytes_at
from icpm.fec.nr.encoder import NrEncoder
from icpm.fec.nr.structure import NrStructure
from icpm.fec.registry import fec_from_header, make_fec
from icpm.fec.thresholds import highest_rate, required_information

# (information bits, coded bits): the start of the SHA-256 of the packed bits that Sionna 2.2
# sends for `fixed_bits`; below rate 1/5, which it refuses, py3gpp 0.6. Between them they cover
# both base graphs with all eight lifting sets.
DIGESTS = {
    (24, 96): "67850ca339f3b8ca",
    (40, 96): "7da0d9eda4a6b2cb",
    (64, 240): "b9bffd7ca834af89",
    (88, 240): "1688751f9eec91d4",
    (104, 240): "43d2d158ec25f8e0",
    (152, 600): "d625295b77b5b491",
    (408, 600): "13bc700defe52e2f",
    (536, 600): "605072dd480b34a7",
    (920, 9216): "7d6eb9b3083b0bd4",
    (1840, 9216): "f3c31278b379575d",
    (3072, 9216): "1287d64251787a08",
    (4608, 9216): "fb13b2c25b533234",
    (4936, 9216): "4dde391749973977",
    (5288, 9216): "3f0bc701d9aad102",
    (6144, 9216): "d12a2b7b5d3761ab",
    (7680, 9216): "8fe980a424ca8e2c",
    (8296, 9216): "37170b621fe64698",
}


def fixed_bits(count):
    return np.unpackbits(np.frombuffer(hashlib.shake_256(b"info").digest(count // 8), np.uint8))


def digest(bits):
    return hashlib.sha256(np.packbits(bits).tobytes()).hexdigest()[:16]


def noisy_llrs(code, blocks, eb_n0_db, seed=0):
    """Random information, and the LLRs of its BPSK symbols in white noise."""
    rng, snr = np.random.default_rng(seed), code.rate(1) * 10 ** (eb_n0_db / 10)
    info = rng.integers(0, 2, (blocks, code.info_bits(1)), dtype=np.uint8)
    noise = rng.standard_normal((blocks, code.length)) * np.sqrt(8 * snr)
    return info, (4 * snr * (2.0 * code.encode(info, 1) - 1) + noise).astype(np.float32)


def decode(code, llrs):
    decoder = code.word_decoder(1)
    decoder.feed(llrs)
    return decoder.iterate(50), decoder


def failures(code, info, llrs):
    pairs = zip(info, llrs, strict=True)
    return sum((decode(code, each)[1].bits() != sent).any() for sent, each in pairs)


def specified_interleaver(info_bits, length):
    """As docs/ldpc.md words it."""
    stream = hashlib.shake_256(f"icpm nr-ldpc {length} {info_bits}".encode()).digest(4 * length)
    return sorted(range(length), key=lambda i: int.from_bytes(stream[4 * i : 4 * i + 4], "little"))


@pytest.mark.parametrize(("info_bits", "length"), DIGESTS)
def test_the_bits_sent_are_those_of_other_encoders_through_the_interleaver(info_bits, length):
    sent = NrLdpc((info_bits // 8,), length).encode(fixed_bits(info_bits)[None], 1)[0]
    in_order = np.empty_like(sent)
    in_order[specified_interleaver(info_bits, length)] = sent
    assert digest(in_order) == DIGESTS[info_bits, length]


def every_lifting():
    sizes = ((size, n) for n in (9216, 2304, 600, 96) for size in range(1, info_bytes_at(0.9, n)))
    structures = (NrStructure(8 * size, length) for size, length in sizes)
    return {(each.base_graph, each.lifting): each for each in structures}.values()


def test_blocks_that_are_encoded_together_do_not_mix():
    code = NrLdpc((576,))
    info = np.random.default_rng(0).integers(0, 256, (19, 4608), np.uint8)
    alone = [code.encode(row[None] & 1, 1)[0] for row in info]
    np.testing.assert_array_equal(code.encode(info, 1), alone)


def test_at_every_lifting_words_meet_their_checks_and_decode():
    for structure in every_lifting():
        assert np.diff(structure.row_starts).min() >= 2
        everything = np.arange(structure.columns * structure.lifting)
        info = fixed_bits(structure.info_bits)
        word = NrEncoder(structure, everything).encode(info[None])[0]
        np.testing.assert_array_equal(word[: len(info)], info)
        assert not word[len(info) : structure.info_columns * structure.lifting].any()
        assert not any(word[check].sum() % 2 for check in structure.checks()[::7])
        code = NrLdpc((structure.info_bits // 8,), structure.length)
        assert failures(code, *noisy_llrs(code, 2, 10)) == 0, structure


@pytest.mark.parametrize(("rate", "eb_n0_db"), [(1 / 5, -0.4), (1 / 2, 0.6), (9 / 10, 3.45)])
def test_fixed_point_is_within_0_15_db_of_floating_point_sum_product(rate, eb_n0_db):
    code = NrLdpc((info_bytes_at(rate),))
    structure = NrStructure(code.info_bits(1), code.length)
    info, llrs = noisy_llrs(code, 40, eb_n0_db)
    graph = Layers(structure.columns * structure.lifting, structure.checks())
    words = np.zeros((len(info), graph.length), np.float32)
    words[:, structure.selected[specified_interleaver(code.info_bits(1), code.length)]] = llrs
    words[:, structure.info_bits : structure.info_columns * structure.lifting] = -100
    floating = ((graph.decode(words)[:, : structure.info_bits] > 0) != info).any(axis=1).sum()
    assert 5 < floating < 40
    assert failures(code, *noisy_llrs(code, 40, eb_n0_db + 0.15)) < floating


@pytest.mark.parametrize(("rate", "length"), [(0.05, 6000), (0.5, 9216), (0.8, 1704), (0.36, 792)])
def test_the_table_of_thresholds_holds_between_its_entries(rate, length):
    code = NrLdpc((info_bytes_at(rate, length),), length)
    needed = required_information(code.rate(1), length)
    assert highest_rate(needed, length) == pytest.approx(code.rate(1), abs=1e-3)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    snrs = np.geomspace(1e-3, 10, 2000)[:, None]
    losses = np.logaddexp(0, -4 * snrs - np.sqrt(8 * snrs) * nodes) @ weights / weights.sum()
    snr = np.interp(needed, 1 - losses / np.log(2), snrs[:, 0])
    eb_n0_db = 10 * np.log10(snr / code.rate(1))
    # At a rate of 1e-2, more than 11 of 400 fail once in a thousand times.
    assert failures(code, *noisy_llrs(code, 400, eb_n0_db)) <= 11
    assert failures(code, *noisy_llrs(code, 100, eb_n0_db - 0.7)) > 11


@pytest.mark.parametrize("size", [3.0, 50.0, 1e30])
def test_errors_and_erasures_are_mended_whatever_the_size_of_the_llrs(size):
    code, rng = make_fec("nr-ldpc"), np.random.default_rng(3)
    info = rng.integers(0, 2, (8, 4608), dtype=np.uint8)
    received = code.encode(info, 1) ^ (rng.random((8, 9216)) < 0.01)
    llrs = (size * (2.0 * received - 1)).astype(np.float32)
    llrs[:, 1000:2000] = 0
    assert failures(code, info, llrs) == 0


def test_noise_is_no_codeword_and_better_llrs_replace_it():
    code = make_fec("nr-ldpc")
    info, llrs = noisy_llrs(code, 1, 3)
    found, decoder = decode(code, np.random.default_rng(0).standard_normal(9216, np.float32))
    assert not found
    decoder.feed(llrs[0])
    assert decoder.iterate(50)
    np.testing.assert_array_equal(decoder.llrs() > 0, info[0])
    assert np.mean((decoder.extrinsic() > 0) == code.encode(info, 1)[0]) > 0.95


def test_a_processor_without_wide_vectors_gives_the_same_llrs(tmp_path):
    code = make_fec("nr-ldpc")
    _, llrs = noisy_llrs(code, 1, 0.7)
    np.save(tmp_path / "llrs.npy", llrs[0])
    program = (
        "import numpy as np; from icpm.fec.registry import make_fec\n"
        "decoder = make_fec('nr-ldpc').word_decoder(1)\n"
        "decoder.feed(np.load('llrs.npy')); decoder.iterate(50); np.save('out', decoder.llrs())"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": "cache"}
    subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | plain, check=True
    )
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), decode(code, llrs[0])[1].llrs())


def test_the_sum_of_two_messages_of_one_size_is_a_codeword():
    code, rng = NrLdpc((500, 500, 501)), np.random.default_rng(0)
    a, b = rng.integers(0, 2, (2, 1, 4000), dtype=np.uint8)
    np.testing.assert_array_equal(code.encode(a, 1) ^ code.encode(b, 2), code.encode(a ^ b, 1))
    assert code.sum_is_codeword([1, 2])
    assert not code.sum_is_codeword([2, 3])


@pytest.mark.parametrize(
    ("code_rate", "sizes"),
    [
        (None, (576,)),
        (Fraction(2, 3), (768,)),
        (np.float32(0.9), (1037,)),
        (" 2 / 3 ", (768,)),
        ("0,25", (288,)),
        ({2: "1/3"}, (576, 384, 576)),
        ({0: 0.01, "x3": 0.9}, (12, 12, 1037)),
        ("1/4; 1 = 0,5; X2=1/3", (576, 384, 288)),
        ("1=1/2,2=1/2,3=1/2,1/5", (576,)),
        (np.array([0.5, 0.25, 0.75]), (576, 288, 864)),
    ],
)
def test_rates_as_people_give_them_reach_the_header_and_come_back(code_rate, sizes):
    code = make_fec("NR-LDPC", code_rate).for_messages(3)
    assert code.header_info_bytes(3) == sizes
    assert fec_from_header(code.number, sizes) == code


@pytest.mark.parametrize(
    ("code_rate", "words"),
    [
        (0.95, "0.95 for all messages; give a rate from 1/100 to 9/10"),
        ({2: 0}, "0 for message 2"),
        ("1=nan", "message 1"),
        (True, "True"),
        ("1/0", "cannot be read"),
        ("half", "cannot be read"),
        ("4=1/2", "message 4, but the scenario's messages are 1 to 3"),
        ("0=1/2", "numbered from 1"),
        ({10**9: 0.5}, "names the message"),
        ("R1=1/2", "names the message 'R1'"),
        ("1/2, 2/3", "two rates for all messages"),
    ],
)
def test_a_rate_that_cannot_be_given_is_refused_by_name(code_rate, words):
    with pytest.raises(InputError, match=f"`code_rate`.*{words}"):
        make_fec("nr-ldpc", code_rate).for_messages(3)


def test_only_nr_ldpc_takes_a_rate():
    with pytest.raises(InputError, match="'ldpc' has no choice of rate"):
        make_fec("ldpc", 0.5)


@pytest.mark.parametrize(
    ("number", "sizes"), [(3, ()), (3, (0,)), (3, (576, 1038)), (1, (250,)), (4, ()), (15, ())]
)
def test_a_header_that_names_no_possible_code_gives_none(number, sizes):
    assert fec_from_header(number, sizes) is None
