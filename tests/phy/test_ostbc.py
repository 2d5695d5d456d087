import numpy as np
import pytest

from icpm.phy.ostbc import STBC_NAMES, ostbc


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def square_design(symbols):
    if len(symbols) == 1:
        return np.array([symbols])
    inner = square_design(symbols[:-1])
    last = symbols[-1] * np.eye(len(inner))
    return np.block([[inner, last], [-last.conj(), inner.conj().T]])


def test_the_designs_are_the_published_ones():
    a, b, c = symbols = normal(0, 3)
    A, B, C = symbols.conj()
    four = np.array([[a, b, c, 0], [-B, A, 0, c], [-C, 0, A, -b], [0, -C, B, a]])
    expected = {"alamouti": four[:2, :2] / np.sqrt(2), "ostbc4": four / np.sqrt(3)}
    expected["ostbc3"] = four[:, :3] / 1.5
    for name, matrix in expected.items():
        sent = ostbc(name).encode(symbols[: ostbc(name).symbols])
        np.testing.assert_allclose(sent.T, matrix, atol=1e-6)


@pytest.mark.parametrize("name", STBC_NAMES)
def test_blocks_are_cuts_of_the_square_design_with_unit_energy(name):
    code = ostbc(name)
    symbols = np.exp(1j * np.arange(1, code.symbols + 1))
    sent = code.encode(symbols).T
    cut = square_design(symbols)[:, : code.antennas]
    np.testing.assert_allclose(sent, cut * np.sqrt(len(cut)) / np.linalg.norm(cut), atol=1e-6)


@pytest.mark.parametrize("name", STBC_NAMES)
@pytest.mark.parametrize("listeners", [1, 3, 8])
def test_combining_recovers_the_symbols_and_states_their_snr(name, listeners):
    code, blocks = ostbc(name), 300
    symbols = normal(1, blocks * code.symbols)
    fades = normal(2, blocks, listeners, code.antennas)
    gains = np.repeat(fades, code.slots, axis=0)
    received = np.einsum("srt,ts->rs", gains, code.encode(symbols))
    found, snrs = code.combine(received, gains, 7.0)
    np.testing.assert_allclose(found, symbols, atol=1e-5)
    expected = 7.0 * (np.abs(fades) ** 2).sum(axis=(1, 2)) / (code.antennas * code.rate)
    np.testing.assert_allclose(snrs, np.repeat(expected, code.symbols), rtol=1e-5)


@pytest.mark.parametrize("name", ["none", "alamouti"])
def test_a_null_fade_gives_zero_at_no_snr(name):
    code = ostbc(name)
    symbols, snrs = code.combine(normal(3, 1, 4), np.zeros((4, 1, code.antennas)), 1e10)
    assert not symbols.any()
    assert not snrs.any()
