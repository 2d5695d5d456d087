import numpy as np
import pytest

from icpm.analysis.ring_gain import side_information_gain, squared_distance, squared_distances
from icpm.coding.ring_code import RingCode, centred, circulant_rows
from support.families import all_messages, random_ring_code


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("ring", "size"), [(2, 6), (3, 4), (4, 4), (5, 3), (6, 3), (8, 3), (9, 2), (12, 2), (25, 2)]
)
def test_distances_are_those_of_all_pairs_of_points(ring, size, seed):
    code = random_ring_code(np.random.default_rng(seed), ring, size)
    messages = all_messages(ring, size)
    points = centred(code.digits(code.encode(messages)), ring)
    apart = ((points[:, None] - points) ** 2).sum(axis=-1)
    same = messages[:, :, None] == messages[:, None, :]
    distances = squared_distances(code)
    assert len(distances) == 2**size - 1
    for known, squared in distances.items():
        confusable = same[np.array(known, int) - 1].all(axis=0)
        assert squared == apart[confusable & (apart > 0)].min()
        wanted = max(set(range(1, size + 1)) - set(known))
        rivals = confusable & ~same[wanted - 1]
        assert squared_distance(code, known, [wanted]) == apart[rivals].min()


def test_a_distance_longer_than_the_ring_is_exact():
    # Knowing all but w1 leaves the multiples of (1, ..., 1); the lattice's shortest vector is 2·e1.
    generators = np.eye(6, dtype=int)
    generators[0] = 1
    assert squared_distance(RingCode(2, generators.tolist()), [2, 3, 4, 5, 6]) == 6


def test_the_last_entry_of_table_1_is_misprinted():
    code = RingCode(64, circulant_rows([1, 16, 18, -9, 21]))
    codeword = code.digits(code.encode(np.array([[0], [18], [17], [40], [49]], np.uint8)))
    assert codeword.tolist() == [[1, 1, 0, 1, 1]]
    assert squared_distance(code, [1]) == 4
    assert side_information_gain(code) == pytest.approx(5.02, abs=0.005)


def test_one_message_has_no_side_information():
    assert side_information_gain(RingCode(5, [[2]])) is None
