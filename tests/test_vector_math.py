import numba
import numpy as np

from icpm import vector_math


def test_exp():
    x = np.linspace(0, 80, 200_001, dtype=np.float32)
    got = numba.njit(lambda x: np.array([vector_math.exp_negative(each) for each in x]))(x)
    # Rounding x/ln 2 to single precision alone costs 2^-24 of the exponent.
    assert np.all(np.abs(got / np.exp(-x.astype(float)) - 1) < 4e-7 + 1.2e-7 * x)
    assert 0 < vector_math.exp_negative(np.float32(1e30)) < 1e-34


def test_log():
    x = np.concatenate([np.geomspace(1e-30, 1e30, 100_000), np.linspace(0.5, 2, 100_001)])
    x = x.astype(np.float32)
    got = numba.njit(lambda x: np.array([vector_math.log(each) for each in x]))(x)
    np.testing.assert_allclose(got, np.log(x.astype(float)), rtol=4e-7)


def test_sincos():
    turns = np.linspace(-0.5, 0.5, 100_001, dtype=np.float32)
    got = np.array([vector_math.sincos_turns(each) for each in turns])
    np.testing.assert_allclose(got @ [1j, 1], np.exp(2j * np.pi * turns.astype(float)), atol=1e-6)


def test_rough_exp():
    x = np.linspace(0, 80, 200_001, dtype=np.float32)
    rough, two = vector_math.rough_exp_negative, np.float32(2)
    got = numba.njit(lambda x: np.array([rough(each / two, two) for each in x]))(x)
    ratio = got / np.exp(-x.astype(float))
    assert 0.9999 < ratio.min() < ratio.max() < 1.062
    assert 0 < rough(np.float32(np.nan), two) < 1e-34
