"""Each of the link's fast loops beside a slow and obvious twin."""

import numpy as np
import pytest
from gnuradio import filter as gr_filter

from icpm.phy.ostbc import ostbc
from icpm.waveform import statistics
from icpm.waveform.convolutional import decodes_to
from icpm.waveform.fft import fft, fft_plan, fft_rows, quick_size
from icpm.waveform.format1_header import Format1Header, decode_header, encode_headers
from icpm.waveform.single_carrier import correlators, fitting, polynomials, pulse, timing
from icpm.waveform.single_carrier.equaliser import equalise
from icpm.waveform.single_carrier.estimation import Estimate, known_slots
from icpm.waveform.single_carrier.format2_layout import layout_for
from icpm.waveform.single_carrier.layout import REPEAT_SIGNS, Layout
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_taps, mean_of_signal
from icpm.waveform.single_carrier.periodogram import periodogram_peak


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def pulses_at(times, slots):
    """The signal at `times`, in symbols, of slots that peak at 0, 1, 2..."""
    return slots @ pulse.root_raised_cosine(times - np.arange(slots.shape[-1])[:, None])


@pytest.mark.parametrize("size", [16, 32, 64, 128, 2048, 1 << 16])
def test_the_fft_is_numpys(size):
    values = gaussian(np.random.default_rng(size), size)
    for inverse, expected in ((False, np.fft.fft(values)), (True, size * np.fft.ifft(values))):
        found = values.copy()
        fft(found, fft_plan(size, inverse))
        assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()


@pytest.mark.parametrize("size", [16, 48, 320, 7 << 13, 63 * 64])
def test_so_is_the_fft_of_rows_with_an_odd_factor(size):
    values = gaussian(np.random.default_rng(size), 2, 3, size)
    for inverse, expected in ((False, np.fft.fft(values)), (True, size * np.fft.ifft(values))):
        found = fft_rows(values.copy(), inverse)
        assert np.abs(found - expected).max() < 2e-6 * np.abs(expected).max()


def test_a_quick_size_is_the_least_with_a_small_odd_factor():
    sizes = sorted(odd << power for odd in (1, 3, 5, 7) for power in range(4, 18))
    for count in [*range(1, 600), 4096, 4097, 46_000, 81_025]:
        assert quick_size(count) == min(size for size in sizes if size >= count)


@pytest.mark.parametrize("symbols", [60, 75, 240])
def test_the_viterbi_decoder_finds_the_likeliest_of_all_words(symbols):
    # With no header there is only the CRC, so that every input of the code can be tried.
    bits = np.pad(np.arange(1 << 16)[:, None] >> np.arange(15, -1, -1) & 1, ((0, 0), (6, 6)))
    registers = sum(bits[:, age : age + 22] << age for age in range(7))
    generators = (0o133, 0o171, 0o165, 0o135, 0o147)
    outputs = np.array([[(g & r).bit_count() % 2 for g in generators] for r in range(128)], "f4")
    coded, rng = outputs[registers].reshape(len(bits), -1), np.random.default_rng(symbols)
    for _ in range(10):
        heard, snrs = gaussian(rng, symbols), rng.random(symbols, np.float32)
        sent = np.arange(2 * symbols) * 110 // (2 * symbols)
        llrs = np.bincount(sent, heard.view(np.float32) * snrs.repeat(2), 110).astype("f4")
        likeliest = np.frombuffer(int((coded @ llrs).argmin()).to_bytes(2, "big"), np.uint8)
        assert decodes_to(heard, snrs, likeliest)
        assert not decodes_to(heard, snrs, np.frombuffer((likeliest ^ 1).tobytes(), np.uint8))


@pytest.mark.parametrize("count", [1, 4, 9, 10, 75])
def test_medians_are_those_of_a_sort_even_among_equal_values(count):
    values, width = np.random.default_rng(count).integers(7, size=count) / 3, min(count, 9)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(values, width))
    assert statistics.running_medians(values, width).tolist() == windows[:, width // 2].tolist()
    assert statistics.median(values) == np.sort(values)[count // 2]


def test_short_rows_have_numpys_sums():
    for count in (1, 4, 7, 26):
        one, other = gaussian(np.random.default_rng(count), 2, count)
        assert statistics.inner_product(one, other) == pytest.approx(np.vdot(other, one), rel=1e-5)
        assert statistics.energy_of(one) == pytest.approx(np.vdot(one, one).real, rel=1e-5)
        distance = np.linalg.norm(one - other) ** 2
        assert statistics.squared_distance(one, other) == pytest.approx(distance, rel=1e-5)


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
    band = Baseband(samples.astype(np.complex64), 3, 550, frequency, dc_offset, matched_taps(sps))
    assert np.abs(band.read(start - 3, step, 500) - slots).max() < 6e-3
    with pytest.raises(ValueError, match="outside"):
        band.read(start, step, 540)


@pytest.mark.parametrize(("sps", "count"), [(2, 1), (2, 513), (3, 1250), (64, 700)])
@pytest.mark.parametrize("clock_error", [-2e-3, 2e-3])
def test_the_matched_filter_is_a_sum_over_taps_that_are_chosen_for_each_64_slots(
    sps, count, clock_error
):
    samples, taps = gaussian(np.random.default_rng(sps), 1, (count + 30) * sps), matched_taps(sps)
    mixed = (samples[0] - 1j) * np.exp(-0.6j * np.pi * np.arange(samples.size) / sps)
    start, step, expected = 9.3 * sps, sps * (1 + clock_error), []
    for tile in np.split(np.arange(count), range(64, count, 64)):
        for place in start + step * tile.mean() + sps * (tile - tile.mean()):
            window = mixed[int(place) - 8 * sps + 1 :][: 16 * sps]
            expected.append(window @ taps[round(place % 1 * (len(taps) - 1))].T.reshape(-1))
    band = Baseband(samples, 0, count + 30, 0.3, np.array([1j]), taps)
    assert np.abs(band.read(start, step, count)[0] - expected).max() < 1e-5


def test_broken_samples_count_as_silence():
    samples = np.full((1, 400), 2 + 1j, np.complex64)
    samples[0, 100:104] = np.nan, np.inf, 1e30, complex(0, -np.inf)
    assert mean_of_signal(samples, 50, 300) == pytest.approx([2 + 1j])
    band = Baseband(samples, 0, 200, 0.05, np.array([2 + 1j]), matched_taps(2))
    assert not band.read(30.0, 2, 100).any()


@pytest.mark.parametrize("sps", [2, 5])
def test_the_matched_filter_rejects_what_lies_outside_the_band(sps):
    for frequency in np.linspace(0.69, sps - 0.69, 40):
        tone = np.exp(2j * np.pi * frequency / sps * np.arange(40 * sps)).astype(np.complex64)
        band = Baseband(tone[None], 0, 40, 0.0, np.zeros(1, complex), matched_taps(sps))
        assert np.abs(band.read(10.3 * sps, sps, 10)).max() < 10 ** (-50 / 20)


def test_preamble_matches_are_normalised_correlations():
    sent, slots = Layout(ostbc("ostbc3"), 100).preamble, gaussian(np.random.default_rng(0), 3, 292)
    expected = [
        sum(
            abs(np.vdot(row, heard)) ** 2 / np.vdot(heard, heard).real / np.mean(abs(row) ** 2)
            for row in sent
            for heard in slots[:, lag : lag + 288]
        )
        for lag in range(5)
    ]
    assert timing.cross_correlation(slots, sent) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("period", [16, 32])
def test_the_detectors_are_sums_of_products_of_repeats(period):
    slots, signs = gaussian(np.random.default_rng(0), 2, 12 * period) + 3, REPEAT_SIGNS
    periods = slots.reshape(2, -1, period)
    centred = (periods - periods.mean(axis=2, keepdims=True)).reshape(2, -1)
    starts, neighbours, sums = np.arange(0, 3 * period + 1, period // 8), [], []
    turns = np.exp(2j * np.pi * np.outer(np.arange(32), np.arange(9)) / 32)
    for start in starts:
        repeats = centred[:, start : start + 9 * period].reshape(2, 9, -1) * signs[:, None]
        likeness = sum(np.vdot(row[:-1], row[1:]) / np.mean(abs(row) ** 2) for row in repeats)
        neighbours.append(abs(likeness) ** 2 / (2 * 8 * period))
        window = slots[:, start : start + 9 * period]
        window = (window - window.mean(axis=1, keepdims=True)) / window.std(axis=1, keepdims=True)
        coherent = turns @ (window.reshape(2, 9, -1) * signs[:, None])
        sums.append((abs(coherent) ** 2).sum(axis=(0, 2)).max() / 9 - 2 * period)
    pairs, signs = slots.view(np.float32), signs.astype(np.float32)
    assert correlators.autocorrelation(pairs, period, signs) == pytest.approx(neighbours, abs=1e-3)
    assert correlators.periodicity(pairs, starts, period, signs) == pytest.approx(sums, abs=1e-2)


@pytest.mark.parametrize("steps", [9, 64, 250])
def test_the_periodogram_peaks_where_numpys_does(steps):
    rng = np.random.default_rng(steps)
    rows = gaussian(rng, 3, 1) * np.exp(-1.9j * np.arange(steps)) + 0.5 * gaussian(rng, 3, steps)
    spectrum = (np.abs(np.fft.fft(rows, 1 << 16)) ** 2).sum(axis=0)
    expected = np.fft.fftfreq(1 << 16)[spectrum.argmax()]
    assert periodogram_peak(rows.astype(np.complex64)) == pytest.approx(expected, abs=0.01 / steps)


@pytest.mark.parametrize(("stbc", "pilots"), [("none", 0), ("alamouti", 1), ("ostbc8", 2)])
def test_the_estimate_of_a_polynomial_channel_is_exact(stbc, pilots):
    rng, layout = np.random.default_rng(2), layout_for(ostbc(stbc), pilots, 20_000)
    sent = layout.frame_slots(np.ones(20_000, np.complex64))
    time = np.arange(layout.slots) / layout.slots
    gains = gaussian(rng, 2, len(sent), 3) @ np.array([time**0, 0.3 * time, 0.2 * time**2])
    gains *= np.exp(2j * np.pi * 2e-5 * np.arange(layout.slots))
    slots = ((gains * sent).sum(axis=1) + 1e-3 * gaussian(rng, 2, layout.slots)).astype("c8")
    estimate = Estimate(*fitting.fit_channel(slots, known_slots(layout, closed=False))[:3])
    assert np.abs(estimate.gains - gains[..., layout.pilot_slots].mean(axis=3)).max() < 5e-3
    assert estimate.noise == pytest.approx([2e-6] * 2, rel=0.3)


def test_the_polynomials_are_orthonormal_at_the_highest_degree_in_use():
    times, rows = np.arange(288) * 82, np.empty((84, 288), complex)
    steps, each_alone = polynomials.recurrence(times, 84), np.eye(84, dtype=complex)
    polynomials.evaluate(each_alone, times, steps, rows, 0)
    assert np.abs(polynomials.project(1j * rows, 0, times, steps) - 1j * each_alone).max() < 1e-9
    basis = rows.real.T
    assert np.abs(basis.T @ basis - np.eye(84)).max() < 1e-9
    assert np.abs(np.diff(basis[:, 3], 4)).max() < 1e-12


def test_tones_are_fitted():
    places, amplitudes = np.arange(500) * 7, np.array([[1 + 2j, 0.5], [-1j, 3]])
    errors = amplitudes.T @ np.exp(
        2j * np.pi * (np.outer([0.1, -0.02], places) + np.array([[0.3], [0]]))
    )
    found = np.empty_like(amplitudes)
    fitting.fit_tone(errors, places, 0.1, 0.3, found[0])
    fitting.fit_tone(errors, places, -0.02, 0.0, found[1])
    assert found == pytest.approx(amplitudes, abs=1e-5)


@pytest.mark.parametrize(("stbc", "antennas"), [("none", 1), ("none", 2), ("ostbc5", 2)])
def test_equalising_interpolates_the_gains_and_weighs_antennas_by_their_noise(stbc, antennas):
    rng, layout = np.random.default_rng(1), layout_for(ostbc(stbc), 0, 3011)
    slots, noise = gaussian(rng, antennas, layout.slots), np.array([0.5, 8.0])[:antennas]
    knots = gaussian(rng, antennas, layout.ostbc.antennas, layout.segments + 1).astype(complex)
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
