"""Each of the link's fast loops beside a slow and obvious twin."""

import numpy as np
import pytest
from gnuradio import filter as gr_filter

from icpm.phy.ostbc import ostbc
from icpm.waveform.format1_header import Format1Header, decode_header, encode_headers
from icpm.waveform.single_carrier import correlators, pulse
from icpm.waveform.single_carrier.equaliser import equalise
from icpm.waveform.single_carrier.estimation import Estimate
from icpm.waveform.single_carrier.fitting import fit_tones
from icpm.waveform.single_carrier.layout import Layout


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def pulses_at(times, slots):
    """The signal at `times`, in symbols, of slots that peak at 0, 1, 2..."""
    return slots @ pulse.root_raised_cosine(times - np.arange(slots.shape[-1])[:, None])


def test_the_pulse_is_gnu_radios_root_raised_cosine():
    # Seven samples a symbol land on the closed form's singular points.
    taps = np.array(gr_filter.firdes.root_raised_cosine(7, 7, 1, 0.35, 111))
    assert pulse.root_raised_cosine(np.arange(-55, 56) / 7) == pytest.approx(taps, abs=3e-3)


@pytest.mark.parametrize("sps", [2, 3, 8])
def test_shaping_is_a_sum_of_pulses_however_the_slots_are_cut(sps):
    slots = gaussian(np.random.default_rng(sps), 2, 600)
    shaper = pulse.PulseShaper(2, sps, 0.5)
    pieces = [shaper.shape(piece) for piece in np.split(slots, [1, 6, 300], axis=1)]
    expected = 0.5 * pulses_at(np.arange(600 * sps) / sps - 8, slots)
    assert np.abs(np.concatenate(pieces, axis=1) - expected).max() < 1e-5


@pytest.mark.parametrize("sps", [2, 3, 5])
def test_the_matched_filter_returns_the_slots_at_any_timing_carrier_and_dc_offset(sps):
    slots, dc_offset = gaussian(np.random.default_rng(sps), 2, 500), np.array([0.5j, -2])
    start, step, frequency = 20.37 * sps, sps * (1 + 20e-6), 0.1
    numbers = np.arange(560 * sps)
    carrier = np.exp(2j * np.pi * frequency * (numbers - 3) / sps)
    samples = pulses_at((numbers - start) / step, slots) * carrier + dc_offset[:, None]
    band = pulse.Baseband(samples.astype(np.complex64), 3, 550, sps, frequency, dc_offset)
    assert np.abs(band.read(np.array([start - 3]), step, 500)[0] - slots).max() < 6e-3
    with pytest.raises(ValueError, match="outside"):
        band.read(np.array([start]), step, 540)


def test_broken_samples_count_as_silence():
    samples = np.full((1, 400), 2 + 1j, np.complex64)
    samples[0, 100:104] = np.nan, np.inf, 1e30, complex(0, -np.inf)
    assert pulse.mean_of_signal(samples, 50, 300) == pytest.approx([2 + 1j])
    band = pulse.Baseband(samples, 0, 200, 2, 0.05, np.array([2 + 1j]))
    assert not band.read(np.array([30.0]), 2, 100).any()


def test_preamble_matches_are_normalised_correlations():
    sent, slots = (
        Layout(ostbc("ostbc3"), 100).preamble,
        gaussian(np.random.default_rng(0), 2, 3, 292),
    )
    expected = [
        [
            sum(
                abs(np.vdot(row, heard)) ** 2 / np.vdot(heard, heard).real / np.mean(abs(row) ** 2)
                for row in sent
                for heard in rows[:, lag : lag + 288]
            )
            for rows in slots
        ]
        for lag in range(5)
    ]
    assert correlators.cross_correlation(slots, sent) == pytest.approx(np.array(expected), rel=1e-4)


def test_tones_are_fitted():
    times, amplitudes = np.arange(500.0) * 7, np.array([[1 + 2j, 0.5], [-1j, 3]])
    errors = amplitudes.T @ np.exp(2j * np.pi * np.outer([0.1, -0.02], times))
    assert fit_tones(errors, times, (0.1, -0.02)) == pytest.approx(amplitudes, abs=1e-5)


@pytest.mark.parametrize("stbc", ["none", "alamouti", "ostbc5"])
def test_equalising_interpolates_the_gains_and_weighs_antennas_by_their_noise(stbc):
    rng, layout = np.random.default_rng(1), Layout(ostbc(stbc), 300)
    slots, noise = gaussian(rng, 2, layout.slots), np.array([0.5, 8.0])
    knots = gaussian(rng, 2, layout.ostbc.antennas, layout.segments + 1)
    places = np.setdiff1d(np.arange(layout.preamble_slots, layout.slots), layout.pilot_slots)
    middles = layout.pilot_slots.mean(axis=1)
    gains = np.array([[np.interp(places, middles, path) for path in row] for row in knots])
    received = slots[:, places] * layout.scrambler.reshape(-1) / np.sqrt(noise)[:, None]
    gains = (gains / np.sqrt(noise)[:, None, None]).transpose(2, 0, 1)
    expected = layout.ostbc.combine(received, gains, 1.0)
    found = equalise(slots, Estimate(0.0, knots, noise), layout)
    for ours, plain in zip(found, expected, strict=True):
        assert ours == pytest.approx(plain, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("symbols", [240, 180, 120])
def test_headers_survive_noise_and_noise_is_no_header(symbols):
    rng = np.random.default_rng(symbols)
    limits = (1 << 28, 1 << 20, 8, 2, 1 << 16, 16)
    headers = [Format1Header(*rng.integers(limits).tolist()) for _ in range(200)]
    # Fewer symbols fill the same slots, so each has more energy. This is Es/N0 = 1 dB.
    noise = gaussian(rng, 200, symbols) * np.float32(np.sqrt(symbols / 240 / 2 / 10**0.1))
    heard, snrs = encode_headers(headers, symbols) + noise, np.ones(symbols, np.float32)
    assert [decode_header(row, snrs) for row in heard.astype(np.complex64)] == headers
    assert not any(decode_header(row, snrs) for row in noise)
