import hashlib
import itertools
from collections import Counter

import numpy as np
import pytest

from icpm import InputError
from icpm.fec.ldpc.alist import format_alist
from icpm.fec.ldpc.code import LdpcCode
from icpm.fec.ldpc.construction import interleaver, progressive_edge_growth
from icpm.fec.ldpc.propagation import Layers
from icpm.fec.registry import make_fec
from support.families import all_messages

HAMMING = LdpcCode(7, ((0, 1, 2, 4), (0, 1, 3, 5), (0, 2, 3, 6)))
HAMMING_ALIST = """\
7 3
3 4
3 2 2 2 1 1 1
4 4 4
1 2 3
1 2 0
1 3 0
2 3 0
1 0 0
2 0 0
3 0 0
1 2 3 5
1 2 4 6
1 3 4 7
"""


def degrees(code):
    by_bit = Counter(bit for bits in code.checks for bit in bits)
    return Counter(by_bit.values()), Counter(map(len, code.checks))


def meets_checks(code, words):
    return not any((words[:, list(bits)].sum(axis=1) % 2).any() for bits in code.checks)


def test_the_default_code_is_3_6_regular():
    assert degrees(make_fec("ldpc").ldpc) == ({3: 4000}, {6: 2000})


@pytest.mark.parametrize("name", ["ldpc", "ldpc-irregular"])
def test_built_in_codes_have_rate_one_half_and_no_four_cycles(name):
    code = make_fec(name).ldpc
    assert (code.length, code.info_bits) == (4000, 2000)
    pairs = [pair for bits in code.checks for pair in itertools.combinations(bits, 2)]
    assert len(set(pairs)) == len(pairs)
    info = np.random.default_rng(0).integers(0, 2, (5, 2000), dtype=np.uint8)
    words = code.encode(info)
    assert meets_checks(code, words)
    np.testing.assert_array_equal(words[:, code.info_positions], info)


def test_what_recordings_depend_on_never_changes():
    def digest(array):
        return hashlib.sha256(array.astype("<u2").tobytes()).hexdigest()[:16]

    info = (np.arange(2000) % 3 == 0).astype(np.uint8)[None]
    codes = [make_fec(name).ldpc for name in ("ldpc", "ldpc-irregular")]
    assert [code.fingerprint.hex()[:16] for code in codes] == [
        "6c02fd709d330af7",
        "9b1b69092b1f0e8e",
    ]
    assert [digest(code.encode(info)) for code in codes] == ["3c822946e753f5b7", "d1f54754b3dd6d6b"]
    assert [digest(interleaver(4000, number)) for number in (1, 2)] == [
        "e820b8b222b64852",
        "63dc10d327f141cb",
    ]


def test_redundant_checks_leave_more_information_bits():
    code = LdpcCode(6, ((0, 1, 2), (2, 3, 4), (0, 1, 3, 4)))
    words = code.encode(all_messages(2, 4).T)
    assert meets_checks(code, words) and len(np.unique(words, axis=0)) == 16


def test_on_a_tree_the_decoder_gives_the_exact_posterior():
    code = LdpcCode(9, ((0, 1, 2), (2, 3, 4, 5), (5, 6), (1, 7, 8)))
    words = code.encode(all_messages(2, code.info_bits).T)
    llrs = np.random.default_rng(1).normal(0, 2, (50, 9)).astype(np.float32)
    weights = np.exp(llrs.astype(float) @ words.T)
    memory = np.zeros((50, code.layers.edges), np.float32)
    for _ in range(4):  # one iteration a call, so that meeting the checks does not end it
        extrinsic, _ = code.layers.iterate(llrs, memory, 1)
    expected = np.log(weights @ words / (weights @ (1 - words)))
    np.testing.assert_allclose(llrs + extrinsic, expected, atol=1e-4)


def test_an_iteration_is_the_tanh_rule_check_by_check():
    # Two groups of disjoint checks, so that the order within a layer is not at issue.
    rng = np.random.default_rng(2)
    checks = [
        *np.arange(600).reshape(-1, 4).tolist(),
        *rng.permutation(600).reshape(-1, 30).tolist(),
    ]
    llrs = rng.normal(3, 4, (1, 600)).astype(np.float32)
    total = llrs[0].astype(float)
    for bits in checks:
        halves = np.tanh(-total[bits] / 2)
        total[bits] -= 2 * np.arctanh(halves.prod() / halves)
    np.testing.assert_allclose(Layers(600, checks).decode(llrs, 1)[0], total, atol=1e-3)


@pytest.mark.parametrize("size", [1.0, 50.0, 1e30])
def test_the_decoder_corrects_errors_whatever_the_size_of_the_llrs(size):
    code, rng = make_fec("ldpc").ldpc, np.random.default_rng(3)
    words = code.encode(rng.integers(0, 2, (4, 2000), dtype=np.uint8))
    llrs = 3 * size * (2.0 * (words ^ (rng.random(words.shape) < 0.03)) - 1)
    np.testing.assert_array_equal(code.layers.decode(llrs) > 0, words)


def read(tmp_path, data):
    path = tmp_path / "code.alist"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return make_fec(path).ldpc


@pytest.mark.parametrize(
    "data",
    [
        HAMMING_ALIST,
        HAMMING_ALIST.replace(" 0", ""),
        HAMMING_ALIST.replace(" ", "\t").replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        ("# Hamming (7, 4)\n" + HAMMING_ALIST).encode("utf-16"),
        "3 7\n4 3\n4 4 4\n3 2 2 2 1 1 1\n1 2 3 5\n1 2 4 6\n1 3 4 7\n1 2 3\n1 2\n1 3\n2 3\n1\n2\n3",
    ],
)
def test_alist_files_as_people_save_them(tmp_path, data):
    assert read(tmp_path, data) == HAMMING


def random_checks(length, checks, degree, seed=0):
    """Every bit is in `degree` checks, or in two fewer where it met one twice."""
    sockets = np.random.default_rng(seed).permutation(np.repeat(np.arange(length), degree))
    found = (np.unique(row, return_counts=True) for row in sockets.reshape(checks, -1))
    return [bits[counts == 1].tolist() for bits, counts in found]


def assert_encodes(code):
    info = np.random.default_rng(1).integers(0, 2, (3, code.info_bits), dtype=np.uint8)
    words = code.encode(info)
    np.testing.assert_array_equal(words[:, code.info_positions], info)
    starts = np.cumsum([0, *map(len, code.checks[:-1])])
    assert not np.bitwise_xor.reduceat(words[:, np.concatenate(code.checks)], starts, axis=1).any()


def test_a_long_code_with_a_staircase_has_its_information_first(tmp_path):
    checks = [
        (*bits, *range(max(32_400, 32_399 + row), 32_401 + row))
        for row, bits in enumerate(random_checks(32_400, 32_400, 4))
    ]
    code = read(tmp_path, format_alist(LdpcCode(64_800, tuple(checks))))
    np.testing.assert_array_equal(code.info_positions, np.arange(32_400))
    assert_encodes(code)


def test_a_long_code_with_no_structure_and_redundant_checks():
    checks = random_checks(21_000, 10_500, 3)
    redundant = [checks[5], sorted(set(checks[0]) ^ set(checks[9]))]
    code = LdpcCode(21_000, tuple(map(tuple, checks + redundant)))
    assert code.info_bits == 10_500
    assert_encodes(code)


def test_a_written_alist_reads_back(tmp_path):
    assert format_alist(HAMMING) == HAMMING_ALIST
    code = progressive_edge_growth("small", {2: 40, 3: 40, 6: 16}, 48, seed=1)
    assert read(tmp_path, format_alist(code)) == code


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "ends before"),
        (HAMMING_ALIST[:-8], "line 13: the file ends"),
        (HAMMING_ALIST + "5\n", "line 15: '5' follows"),
        (HAMMING_ALIST.replace("1 3 4 7", "1 3 4 8"), "line 14.*up to 7"),
        (HAMMING_ALIST.replace("1 3 4 7", "1 3 4 6"), "row 3 and column 6 disagree"),
        ("640800 32400\n", "up to 100000"),
        ("1 1 1 0 1 0 0\n1 1 0 1 0 1 0\n1 0 1 1 0 0 1\n", "dense matrix.*alist format"),
        ("3 7\n1110100\n1101010\n1011001\n", "dense matrix"),
        ("[[1., 1., 0.],\n [0., 1., 1.]]", "dense matrix"),
        ("1.0e+00,1.0e+00,0.0e+00\n0.0e+00,1.0e+00,1.0e+00\n", "dense matrix"),
        ("4 2 27\n\n0 -1 13 0\n22 0 -1 0\n", "quasi-cyclic matrix.*alist format"),
        ("57 - 50 0\n3 28 - 0\n", "quasi-cyclic"),
        ("0 0 0 0\n0 1 2 3\n0 2 4 6\n", "quasi-cyclic"),
        ("2 2\n1 1\n1 1\n1 1\n1\n2\n1\n2\n", "rate between 0 and 1"),
        (b"\x89PNG\r\n", "line 1"),
    ],
)
def test_a_broken_alist_is_named(tmp_path, data, words):
    with pytest.raises(InputError, match=f"code.alist: .*{words}"):
        read(tmp_path, data)


def test_an_unknown_name_lists_the_choices():
    assert not make_fec("None").is_coded
    with pytest.raises(InputError, match="none, ldpc, ldpc-irregular, nr-ldpc or the path"):
        make_fec("turbo")
