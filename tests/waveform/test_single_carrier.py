"""Single carrier in format 2, whose receiver is told nothing, and the echoes of both formats."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import channels
from scipy.stats import norm

from icpm.phy.ostbc import STBC_NAMES, ostbc
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.header import MAX_BODY_SYMBOLS, SignalField
from icpm.waveform.single_carrier.format2_layout import layout_for
from icpm.waveform.single_carrier.waveform import PILOT_CHOICES, SingleCarrier
from support.air import noisy, offsets, stock, stock_offsets
from support.carrier import Transmission, carrier, interferer, receive

BOTH_FORMATS = ["single-carrier", "format 1"]


@pytest.mark.parametrize(("stbc", "pilots"), list(zip(STBC_NAMES, PILOT_CHOICES * 3, strict=False)))
def test_antennas_pilots_and_lengths_come_from_the_frames(stbc, pilots):
    sent = Transmission([9000, 300, 3001, 200], stbc=stbc, pilots=pilots)
    receiver = FrameReceiver()
    frames = receive(receiver, noisy(offsets(sent.signal, 0.1, 100, 0.3), 20) + 0.2)
    assert sent.intact(frames, 19) == [0, 1, 2, 3]
    assert (receiver.locked, receiver.bad_headers, receiver.advice) == (True, 0, "")
    first = frames[0]
    assert (first.signal.antennas, first.mirrored) == (ostbc(stbc).antennas, False)
    assert 10 * np.log10(first.snr) == pytest.approx(20, abs=0.5)
    assert -20 * np.log10(first.evm) == pytest.approx(sent.mer_db(first), abs=0.8)
    assert first.frequency == pytest.approx(0.1, abs=1e-5)
    assert first.clock_error == pytest.approx(100e-6, abs=5e-6)
    assert first.start + first.length == pytest.approx(frames[1].start, abs=0.01)
    assert first.delay_spread == pytest.approx(0, abs=1e-6)
    assert np.abs(first.response_db).max() < 0.01


@pytest.mark.parametrize("stbc", ["alamouti", "ostbc3", "ostbc8"])
def test_any_antenna_may_be_dead_or_the_only_one_alive(stbc):
    sent = Transmission([2000, 2000], stbc=stbc)
    for heard in (sent.sent[1:].sum(axis=0), sent.sent[0], sent.sent[-1]):
        assert sent.intact(sent.frames(noisy(offsets(heard, -0.1, 100), 20)), 12) == [0, 1]


def test_the_longest_frame_follows_fading():
    sent = Transmission([MAX_BODY_SYMBOLS - 1000])
    gain = 1 + 0.3 * carrier(len(sent.signal), 1e-4, 2)
    assert sent.intact(sent.frames(noisy(sent.signal * gain, 20)), 19.3) == [0]


def test_dense_pilots_follow_fast_fading():
    sent = Transmission([9000] * 3, pilots="dense")
    faded = stock(sent.signal, channels.fading_model(8, 1.5e-3 / 2, True, 4, 1))
    assert sent.intact(sent.frames(noisy(faded, 25)), 17) == [0, 1, 2]


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
@pytest.mark.parametrize("pilots", ["normal", "sparse"])
def test_the_loss_against_the_exact_curve_is_under_a_fifth_of_a_db(stbc, pilots):
    """The Es/N0 that would give the measured error rate of 8-PSK, or of BPSK at 0 dB."""
    sent = Transmission([19_000] * 20, stbc=stbc, pilots=pilots)
    signal = stock_offsets(sent.signal, -0.1, 100) + 0.2
    for snr_db, half_angle, sides in [(0, np.pi / 2, 1), (13, np.pi / 8, 2)]:
        frames = sent.frames(noisy(signal, snr_db))
        assert len(frames) == 20
        turned = np.hstack([frame.symbols for frame in frames]) * np.conj(np.hstack(sent.payloads))
        distance = norm.isf(np.mean(np.abs(np.angle(turned)) > half_angle) / sides)
        assert -0.1 < snr_db - 10 * np.log10((distance / np.sin(half_angle)) ** 2 / 2) < 0.2


@pytest.mark.parametrize("kind", BOTH_FORMATS)
def test_under_fading_the_error_is_within_a_fifth_of_a_db_of_the_noise_alone(kind):
    """One antenna over a Rician path with a Doppler shift of 1e-4, against the true gains."""
    sent, rng = Transmission([19_000] * 12, kind), np.random.default_rng(0)
    time = np.arange(0, sent.sent.shape[1] + 200, 200)
    angles, phases = 2 * np.pi * rng.random((2, 1, 16, 1))
    rays = np.exp(1j * (np.pi * 1e-4 * np.cos(angles) * time + phases)).sum(axis=1) / 4
    gains = np.array([np.interp(np.arange(time[-1]), time, 10**0.5 + each) for each in rays])
    gains = gains[:, : sent.sent.shape[1]] / 11**0.5
    frames = sent.frames(noisy((gains * sent.sent).sum(axis=0), 10))
    inverse_snrs = 1 / (10 * np.mean(np.abs(gains) ** 2, axis=0))
    errors = [10 ** (-sent.mer_db(frame) / 10) for frame in frames]
    assert len(frames) == 12
    assert 0 < 10 * np.log10(np.mean(errors) / inverse_snrs.mean()) < 0.2


@pytest.mark.parametrize(("pilots", "snr_db"), [("normal", 0), ("normal", -2), ("dense", -4)])
def test_99_headers_in_100(pilots, snr_db):
    sent = Transmission([500] * 200, stbc="alamouti", pilots=pilots)
    assert len(sent.frames(noisy(offsets(sent.signal, 0.1, 100), snr_db) + 0.2)) >= 198


def test_a_search_alone_finds_the_frames_at_minus_2_db():
    """Every frame comes with its own carrier offset and delay, so tracking is of no help."""
    sent, rng, pieces = Transmission([100]), np.random.default_rng(0), []
    for _ in range(100):
        turned = sent.signal * carrier(len(sent.signal), rng.uniform(-0.1, 0.1), 2)
        pieces += [np.zeros(rng.integers(1000)), turned]
    assert len(sent.frames(noisy(offsets(np.hstack(pieces), ppm=100), -2))) >= 97


@pytest.mark.parametrize("stbc", ["none", "ostbc8"])
def test_each_frame_is_delivered_within_400_symbols_of_its_end(stbc):
    sent = Transmission([1, 5000, 1], stbc=stbc)
    receiver, heard, delivered = FrameReceiver(), noisy(sent.signal, 20), []
    for first in range(0, len(heard), 50):
        delivered += [first + 50 for _ in receiver.push([heard[first : first + 50]])]
    assert len(delivered) == 3
    assert (delivered - sent.starts[1:]).max() < 2 * 400


def opening_of(signal, sps=2):
    """The samples of a preamble and a signal field, which may say anything."""
    layout = layout_for(ostbc("none"))
    slots = layout.assemble(signal.encode(240)[None], np.ones((1, 0)))
    modulator = SingleCarrier().modulator(layout.ostbc, sps, -12, 1)
    return modulator.shape(layout, np.pad(slots, ((0, 0), (0, 16))))[0]


LONGEST = SignalField(0, 1, 0, 13, MAX_BODY_SYMBOLS)


def test_a_false_length_holds_up_no_frame_and_takes_no_memory():
    sent, receiver = Transmission([3000] * 3), FrameReceiver()
    heard = noisy(np.hstack([opening_of(LONGEST), sent.signal, opening_of(LONGEST)]), 20)
    receiver.warm_up()
    tracemalloc.start()
    frames = list(receiver.push([heard]))
    assert not list(receiver.flush())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sent.intact(frames, 19) == [0, 1, 2]
    assert peak < 16e6


@pytest.mark.parametrize(
    ("signal", "sps", "advice"),
    [
        (replace(LONGEST, version=3), 2, "frame format 3"),
        (replace(LONGEST, settings=3), 2, "upgrade gr-icpm"),
        (LONGEST, 64, "use a lower `sps`"),
    ],
)
def test_a_frame_that_cannot_be_read_is_named(signal, sps, advice):
    receiver = FrameReceiver(sps)
    assert not receive(receiver, noisy(opening_of(signal, sps), 10, sps))
    assert advice in receiver.advice


@pytest.mark.parametrize("stbc", ["none", "alamouti", "ostbc3", "ostbc8"])
@pytest.mark.parametrize("expected", [None, "none", "alamouti", "ostbc4"])
def test_format_1_is_named_whatever_layout_is_expected(stbc, expected):
    sent = Transmission([0] * 3, "format 1", stbc, design=77)
    other = expected and replace(sent.layout, ostbc=ostbc(expected), payload_symbols=12_000)
    frames = receive(FrameReceiver(format1=other), noisy(offsets(sent.signal, 0.1, 100), 10))
    found = [(f.header.sequence, f.header.design, f.header.antennas) for f in frames]
    assert found == [(n, 77, ostbc(stbc).antennas % 8) for n in range(3)]
    assert {len(frame.symbols) for frame in frames} == {12_000 if stbc == expected else 0}


#: Delays in ns, powers in dB and the sample rate.
PROFILES = {
    "EPA": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8], 10e6),
    "EVA": (
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
        2e6,
    ),
    "TU6": ([0, 200, 500, 1600, 2300, 5000], [-3, 0, -2, -6, -8, -10], 2e6),
}


def through(signal, delays, gains):
    """Paths with these delays in samples, scaled to keep the signal's power."""
    size = 1 << len(signal).bit_length()
    response = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(size), delays)) @ gains
    heard = np.fft.ifft(np.fft.fft(signal, size) * response)[: len(signal)]
    return heard * signal.std() / heard.std()


@pytest.mark.parametrize("kind", BOTH_FORMATS)
@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_one_echo_is_measured_and_ofdm_advised(kind, stbc):
    sent = Transmission([3000] * 3, kind, stbc)
    receiver = sent.receiver()
    heard = offsets(through(sent.signal, [0, 4], [1, 0.5j]), 0.05, 100)
    frame = receive(receiver, noisy(heard, 15))[-1]
    assert "use `waveform=ofdm`" in receiver.advice
    assert frame.delay_spread == pytest.approx(0.8, abs=0.1)
    frequencies = np.arange(-32, 32) / 64
    response = np.abs(1 + 0.5j * np.exp(-4j * np.pi * frequencies)) ** 2 / 1.25
    assert frame.response_db == pytest.approx(10 * np.log10(response), abs=2.5)


@pytest.mark.parametrize("profile", PROFILES)
def test_ofdm_is_advised_for_every_draw_of_a_profile_that_does_harm(profile):
    delays, powers_db, rate = PROFILES[profile]
    sent, rng, harmed = Transmission([3000] * 3), np.random.default_rng(0), 0
    for _ in range(12):
        gains = rng.normal(size=(len(delays), 2)) @ [1, 1j] * 10 ** (np.array(powers_db) / 20)
        receiver = sent.receiver()
        heard = noisy(through(sent.signal, np.array(delays) * 1e-9 * rate, gains), 15)
        if not sent.intact(receive(receiver, heard), 12.5):
            harmed += 1
            assert "ofdm" in receiver.advice
    assert harmed >= 2


FLAT = {
    "clean": lambda x: x,
    "weak": lambda x: noisy(x, -3),
    "stock offsets": lambda x: noisy(stock_offsets(x, 0.1, 100), 50),
    "a tone": lambda x: noisy(x + interferer(len(x), 0.125, 0, 2, 0), 25),
    "an image": lambda x: noisy(x + 0.2 * x.conj(), 35),
    "clipped": lambda x: noisy(np.clip(x.view(float), -0.08, 0.08).view(complex), 35),
    "phase noise": lambda x: (
        x * np.exp(0.02j * np.random.default_rng(0).normal(size=len(x)).cumsum())
    ),
    "fading": lambda x: noisy(stock(x, channels.fading_model(8, 5e-4, False, 0, 3)), 30),
    "mirrored, off centre": lambda x: noisy(offsets(x.conj(), 0.3), 30),
}


@pytest.mark.parametrize("fault", FLAT)
@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_no_other_fault_is_taken_for_echoes(fault, stbc):
    sent = Transmission([1000] * 6, stbc=stbc)
    receiver, frames = sent.receiver(), []
    for piece in np.array_split(FLAT[fault](sent.signal).astype(np.complex64), 12):
        frames += receiver.push([piece])
        assert not (frames and receiver.advice)
    assert frames
