"""Channels with echoes and the front end's impairments, against closed forms."""

import itertools

import numpy as np
import pytest
from scipy.special import j0

from icpm import InputError
from icpm.phy.multipath.channel import MultipathChannel
from icpm.phy.multipath.impairments import FrontEnd, Impairments
from icpm.phy.multipath.model import multipath_model
from icpm.phy.multipath.phase_noise import WienerPhase

BAND = np.linspace(-0.43, 0.43, 87)


def channel(sample_rate=10e6, seed=0, **settings):
    return MultipathChannel(multipath_model(sample_rate, 2, **settings), seed)


def noise(*shape):
    parts = np.random.default_rng(1).normal(size=(2, *shape))
    return ((parts[0] + 1j * parts[1]) / np.sqrt(2)).astype(np.complex64)


def spectrum(taps, frequencies, latency=0):
    lags = np.arange(len(taps)) - latency
    return np.tensordot(np.exp(-2j * np.pi * np.outer(frequencies, lags)), taps, 1)


def impaired(samples, snr_db=200, start=0, **settings):
    samples = np.array(samples, np.complex64, ndmin=2)
    return FrontEnd(Impairments(**settings), 2, -12).apply(samples, snr_db, start)


@pytest.mark.parametrize(
    ("profile", "spread_ns"), [("epa", 43), ("eva", 357), ("etu", 991), ("tu6", 1062)]
)
def test_profiles_have_their_known_delay_spreads(profile, spread_ns):
    assert multipath_model(2e9, 2, profile=profile).delay_spread == pytest.approx(spread_ns, abs=1)


@pytest.mark.parametrize("delay", [0.1, 0.5, 3.77, 1000.25, 7])
def test_a_delay_is_right_to_60_db_over_the_band(delay):
    air = channel(1e6, delays=[delay * 1e-6], fading="awgn")
    response = air.propagate(np.eye(1, air.memory + 1))[0]
    error = spectrum(response, BAND, air.latency) - np.exp(-2j * np.pi * BAND * delay)
    assert np.abs(error).max() < 1e-3


@pytest.mark.parametrize("pace", [{}, {"doppler": 0.01}, {"doppler": 1e-4}, {"coherence": 6}])
def test_the_output_is_the_stated_response_applied_to_the_input(pace):
    air, sent = (
        channel(profile="eva", k_factor=2, stbc="alamouti", rx_antennas=3, **pace),
        noise(2, 400),
    )
    received = air.propagate(sent)
    for sample in (100, 233, 399):
        past = sent[:, sample - np.arange(air.memory + 1)]
        expected = np.einsum("lrt,tl->r", air.impulse_response(sample), past)
        np.testing.assert_allclose(received[:, sample], expected, atol=1e-5)


def test_draws_have_the_profiles_frequency_correlation_and_independent_antennas():
    draws = [channel(seed=seed, profile="etu", stbc="ostbc4", rx_antennas=8) for seed in range(100)]
    offsets = np.array([0, 0.005, 0.02, 0.1])
    gains = np.array([spectrum(air.impulse_response(), offsets, air.latency) for air in draws])
    model, sigma = draws[0].model, 3200**-0.5
    expected = np.exp(-2j * np.pi * np.outer(offsets, model.delays)) @ model.powers
    measured = np.mean(gains * gains[:, :1].conj(), axis=(0, 2, 3))
    assert np.abs(measured - expected).max() < 4 * sigma
    assert abs(np.mean(gains[:, 0, 1:] * gains[:, 0, :-1].conj())) < 4 * sigma
    assert abs(np.mean(gains[:, 0, :, 1:] * gains[:, 0, :, :-1].conj())) < 4 * sigma


def test_doppler_follows_clarke_and_k_is_the_fixed_over_the_scattered_power():
    gains = channel(profile="tu6", doppler=0.02, k_factor=3).propagate(np.ones((1, 400_000)))[
        0, 100:
    ]
    scattered = gains - gains.mean()
    # 4,000 Doppler periods put the standard error of each ratio near 0.016.
    assert abs(gains.mean()) ** 2 / scattered.var() == pytest.approx(3, rel=0.07)
    for lag in (10, 38, 61):
        correlation = np.mean(scattered[lag:] * scattered[:-lag].conj()) / scattered.var()
        assert abs(correlation - j0(2 * np.pi * 0.01 * lag)) < 0.07


@pytest.mark.parametrize("pace", [{}, {"doppler": 1e-3}, {"coherence": 100}])
def test_cuts_change_nothing(pace):
    sent = noise(2, 40_000)
    settings = Impairments(1e-4, 0.5, 2, tone_db=0, burst_db=10)

    def run(cuts):
        air = channel(profile="etu", k_factor=1, stbc="alamouti", rx_antennas=2, **pace)
        front = FrontEnd(settings, 2, -12)
        pieces = itertools.pairwise([0, *cuts, 40_000])
        return np.hstack([front.apply(air.propagate(sent[:, a:b]), 10, a) for a, b in pieces])

    np.testing.assert_array_equal(run([]), run([1, 2, 2, 19, 4097, 16384, 16385, 33333]))


def test_noise_is_set_by_es_over_n0():
    assert impaired(np.zeros(160_000), 7).var() == pytest.approx(2 * 10 ** (-1.9), rel=0.01)


@pytest.mark.parametrize(("lag", "linewidth"), [(1, 1e-4), (100, 1e-4), (20_000, 1e-7)])
def test_phase_noise_is_a_wiener_process(lag, linewidth):
    phase = np.unwrap(2 * np.pi * WienerPhase(linewidth, 0, "").turns(1 << 40, 400 * max(lag, 100)))
    steps = np.diff(phase[::lag])
    assert steps.var() == pytest.approx(
        2 * np.pi * linewidth * lag, rel=4 * (2 / len(steps)) ** 0.5
    )


def test_phase_noise_has_its_linewidth_in_symbol_rates_and_no_seams():
    carrier = impaired(np.ones(80_000), start=(1 << 28) - 40_000, phase_noise=2e-5)[0]
    steps = np.angle(carrier[1:] / carrier[:-1]) / np.sqrt(2 * np.pi * 1e-5)
    assert steps.var() == pytest.approx(1, rel=0.02)
    assert np.abs(steps).max() < 6


def test_the_image_has_the_textbook_level():
    lines = (
        np.abs(np.fft.fft(impaired(1j ** np.arange(4), iq_gain_db=0.5, iq_phase_deg=3)[0]) / 4) ** 2
    )
    gain, cosine = 10 ** (0.5 / 20), np.cos(np.radians(3))
    ratio = (1 + gain**2 + 2 * gain * cosine) / (1 + gain**2 - 2 * gain * cosine)
    assert (lines[1] / lines[3], lines.sum()) == pytest.approx((ratio, 1), rel=1e-4)
    assert Impairments(0, 0.5, 3).image_rejection_db == pytest.approx(10 * np.log10(ratio))


def test_a_tone_has_its_power_and_frequency_however_late():
    tone = impaired(np.zeros(1000), start=10**15, tone_db=6, tone_frequency=-0.8)[0]
    np.testing.assert_allclose(np.abs(tone), 10 ** (-6 / 20), rtol=1e-5)
    np.testing.assert_allclose(tone[1:] / tone[:-1], np.exp(-0.8j * np.pi), atol=1e-5)


def test_bursts_have_their_share_length_and_power():
    samples = impaired(np.zeros(400_000), burst_db=15, burst_share=0.05, burst_length=50)[0]
    hit = np.abs(samples) > 1e-6
    begins, ends = np.flatnonzero(np.diff(hit, prepend=False, append=False)).reshape(-1, 2).T
    assert (hit.mean(), set(ends - begins)) == (0.05, {100})
    assert len(set(np.diff(begins))) > 100
    assert samples[hit].var() == pytest.approx(10**0.3, rel=0.03)


def two_paths(frequency_hz):
    return 40 * (1 + 0.7j * np.exp(-2j * np.pi * frequency_hz * 230e-9))


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "h.csv").write_bytes(text.encode(encoding))
    return tmp_path / "h.csv"


def tone_table(header, axis):
    """Two paths behind an instrument's delay of 1.4 µs, with no centre tone."""
    tones = np.delete(np.arange(-28, 29), 28)
    gains = two_paths(tones * 312.5e3) * np.exp(-2j * np.pi * tones * 312.5e3 * 1.4e-6)
    return header + "".join(
        f"\n{axis(t)},{g.real},{g.imag}" for t, g in zip(tones, gains, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "sample_rate"),
    [
        ("delay_ns,re,im\n100,4,0\n330,0,2.8", 20e6),
        ("Room 2\nDelay (µs);dB;deg\r\n0,33;-3,09804;90\r\n\r\n0,1;0;0\r\n;;", 7e6),
        ("# tap re im\n0 1 0\n23 0 0.7", 100e6),
        (tone_table("tone,re,im", int), 20e6),
        (tone_table("# 312.5 kHz apart\ntone,rx1_tx1_re,rx1_tx1_im", int), 5e6),
        (tone_table("frequency_mhz,real,imag", lambda tone: 2437 + tone * 0.3125), 10e6),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_measured_response_is_replayed(tmp_path, text, sample_rate, encoding):
    air = channel(sample_rate, response=saved(tmp_path, text, encoding))
    band = np.linspace(-0.34, 0.34, 69)
    expected = np.abs(two_paths(band * sample_rate))
    expected /= np.sqrt(
        np.mean(np.abs(two_paths(np.linspace(-0.25, 0.25, 999) * sample_rate)) ** 2)
    )
    replayed = np.abs(spectrum(air.impulse_response()[:, 0, 0], band))
    np.testing.assert_allclose(replayed, expected, atol=0.01)


def test_only_echoes_warn_a_single_carrier(tmp_path):
    flat = channel(response=saved(tmp_path, "tone,re,im\n-1,1,0\n1,1,0")).model
    assert flat.warning("single-carrier") is None
    echo = channel(delays="0,2sym", fading="awgn").model
    assert echo.delay_spread == pytest.approx(1)
    assert "ofdm" in echo.warning("single-carrier")


def test_a_measured_response_keeps_its_antennas_apart_and_can_fade(tmp_path):
    path = saved(tmp_path, "tap,rx2_re,rx2_im,rx1_re,rx1_im\n0,0,0,3,0\n4,0,4,0,0")
    taps = channel(response=path, rx_antennas=2).impulse_response()[:, :, 0]
    np.testing.assert_allclose(taps[[0, 4]], np.diag([3, 4j]) / 12.5**0.5, atol=1e-6)
    model = channel(response=path, rx_antennas=2, k_factor=3, doppler=1e-4).model
    np.testing.assert_allclose(model.scattered, [0.09, 0.16])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no line names the columns"),
        ("delay,re,im", "no numbers"),
        ("delay,re\n0,1", "re and im"),
        ("tap,re,im\n0,1,0\n1,nan,0", "line 3: re"),
        ("tap,re,im\n0,1,0\n1,1", "line 3: im"),
        ("tap,re,im\n0,1,5,0,5", "line 2 has more cells"),
        ("tap,re,im\n0,1,0\n0,1,0", "comes twice"),
        ("tap,re,im\n#N/A,1,0\n1,1,0", "line 2: tap"),
        ("tap;re;im\n0;1,5;0\n1.410;1;0", "thousands"),
        ("tap,re,im\n0,0,0", "zero throughout"),
        ("tone,re,im\n0,1,0\n1,1,0", "from the centre"),
        ("delay,re,im\n0,1,0\n30,1,0", "check the unit"),
    ],
)
def test_a_bad_response_is_explained(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        channel(response=saved(tmp_path, text))


@pytest.mark.parametrize(
    "delays", ["0,200ns,1.5us", "[0 200 1500 ns]", "0; 1 sym; 1.5e-6", (0, 2e-7, 1.5e-6)]
)
def test_delays_are_read_as_people_type_them(delays):
    np.testing.assert_allclose(channel(delays=delays).model.delays, [0, 2, 15])
