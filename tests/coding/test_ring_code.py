import math

import numpy as np
import pytest

from icpm.coding.ring_code import RingCode, circulant_rows
from icpm.errors import InputError
from support.families import all_messages, random_ring_code, ring_scheme

SIZES = [(2, 1), (2, 6), (3, 3), (4, 2), (5, 1), (6, 3), (7, 2), (8, 3), (12, 2), (256, 2)]


def test_example_2_of_natarajan():
    code = RingCode(4, [[1, -2], [-2, 1]])
    w1, w2 = messages = all_messages(4, 2)
    expected = np.array([w1 - 2 * w2.astype(int), w2 - 2 * w1.astype(int)]).T % 4
    np.testing.assert_array_equal(code.digits(code.encode(messages)), expected)


@pytest.mark.parametrize(("ring", "size"), [*SIZES, (64, 5), (256, 4), (255, 4), (6, 12)])
def test_the_encoder_multiplies_by_the_matrix_and_the_inverse_undoes_it(ring, size):
    rng = np.random.default_rng(ring + size)
    code = random_ring_code(rng, ring, size)
    messages = rng.integers(0, 256, (size, 3000), dtype=np.uint8)
    codewords = code.digits(code.encode(messages))
    np.testing.assert_array_equal(codewords, messages.T @ np.array(code.generators) % ring)
    np.testing.assert_array_equal(codewords @ code.inverse % ring, messages.T.astype(int) % ring)


@pytest.mark.parametrize(("ring", "size"), SIZES)
def test_the_points_are_a_centred_grid_of_unit_energy(ring, size):
    scheme = ring_scheme(random_ring_code(np.random.default_rng(0), ring, size), [1], [])
    points = scheme.points_of(scheme.code.encode(all_messages(ring, size)))
    assert scheme.symbols_per_codeword == math.ceil(size / 2)
    assert len(np.unique(points.round(9), axis=0)) == ring**size
    np.testing.assert_allclose(points.mean(axis=0), 0, atol=1e-12)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    steps = np.diff(np.unique(points.real.round(12)))
    np.testing.assert_allclose(steps, [steps[0]] * (ring - 1), atol=1e-9)


def test_a_matrix_is_accepted_exactly_when_it_is_one_to_one():
    messages = all_messages(6, 2).T.astype(int)
    for entries in all_messages(6, 4).T.astype(int)[::5]:
        matrix = entries.reshape(2, 2)
        if len(np.unique(messages @ matrix % 6, axis=0)) == 36:
            RingCode(6, matrix.tolist())
        else:
            with pytest.raises(InputError, match="coprime to 6"):
                RingCode(6, matrix.tolist())


def test_a_circulant_shifts_right():
    assert circulant_rows([1, 2, 3]) == ((1, 2, 3), (3, 1, 2), (2, 3, 1))
