"""The OFDM receiver on bad air. The impairments are NumPy's or GNU Radio's."""

import gc
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from gnuradio import channels

from icpm.phy.ostbc import STBC_NAMES, ostbc
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.framer import Framer
from icpm.waveform.header import MAX_BODY_SYMBOLS, Header, SignalField
from icpm.waveform.ofdm import detection
from icpm.waveform.ofdm.waveform import Ofdm
from icpm.waveform.single_carrier.waveform import SingleCarrier
from support import rooms
from support.air import POWER, Broadcast, noisy, offsets, stock, stock_offsets

LEAD = 1000
#: A cell's SNR over Es/N0, as the power is spread over 308/256 of Rs.
CELL_SHARE = 256 / 308


@cache
def body_of(count):
    return np.exp(2j * np.pi * np.random.default_rng(0).integers(8, size=count) / 8).astype("c8")


def send(frames=3, count=9000, antennas=1, sps=2, field=None, **settings):
    """[antenna, sample] for so many frames with the body `body_of(count)`, after `LEAD` zeros."""
    waveform = Ofdm(**settings)
    modulator = waveform.modulator(ostbc(STBC_NAMES[antennas - 1]), sps, -12.0, 1.0)
    signal = replace(SignalField(1, antennas, waveform.settings, 13, count), **(field or {}))
    parts = [modulator.modulate(signal, body_of(count)) for _ in range(frames)]
    return np.hstack([np.zeros((antennas, LEAD), np.complex64), *parts, modulator.finish()])


def receive(samples, sps=2):
    samples = np.atleast_2d(samples)
    demodulator = Ofdm.demodulator(sps, len(samples))
    return [*demodulator.push(samples), *demodulator.flush()], demodulator


def errors_and_snrs(frames):
    errors = [np.abs(each.symbols - body_of(len(each.symbols))) ** 2 for each in frames]
    return np.concatenate(errors), np.concatenate([each.snrs for each in frames])


def assert_honest(frames, low=0.9, high=1.1):
    """Errors have the power that the SNRs claim, among the worse cells and among the better."""
    errors, snrs = errors_and_snrs(frames)
    for half in np.array_split(np.argsort(snrs), 2):
        assert low < np.mean(errors[half] * snrs[half]) < high


def capacity_db(snrs):
    """The SNR of a flat channel that carries as much."""
    return 10 * np.log10(2 ** np.mean(np.log2(1 + snrs)) - 1)


@pytest.mark.parametrize(
    ("antennas", "listeners", "snr_db"),
    [
        (1, 1, 0),
        (1, 1, 40),
        (1, 8, 0),
        (2, 1, 0),
        (2, 2, 20),
        (3, 1, 20),
        (4, 3, 5),
        (5, 1, 20),
        (6, 1, 20),
        (7, 2, 20),
        (8, 8, 20),
    ],
)
def test_cells_have_the_snr_of_the_true_channel_and_say_so(antennas, listeners, snr_db):
    rng, sent = np.random.default_rng(antennas), send(2, 18_000, antennas)
    paths = [[rooms.unit_power(*rooms.draw(rng, "ETU")) for _ in sent] for _ in range(listeners)]
    heard = [
        sum(rooms.echoes(x, *path) for x, path in zip(sent, row, strict=True)) for row in paths
    ]
    frames, _ = receive(noisy(np.array(heard), snr_db))
    assert len(frames) == 2
    assert_honest(frames)
    carriers = np.r_[-154:0, 1:155] / 256
    gain = sum(np.abs(rooms.response(*path, carriers)) ** 2 for row in paths for path in row)
    true = gain * ostbc(STBC_NAMES[antennas - 1]).symbol_energy * CELL_SHARE * 10 ** (snr_db / 10)
    assert capacity_db(errors_and_snrs(frames)[1]) == pytest.approx(
        capacity_db(true) - 0.2, abs=0.35
    )


def test_a_noisy_or_dead_antenna_counts_for_what_it_is_worth():
    sent = send()[0]
    heard = [noisy(sent, 20), 1e4 * noisy(sent, 0, seed=1), noisy(0 * sent, 0, seed=2), 0 * sent]
    frames, _ = receive(np.array(heard))
    errors, _ = errors_and_snrs(frames)
    assert len(frames) == 3
    assert errors.mean() == pytest.approx(1 / (101 * CELL_SHARE), rel=0.06)


@pytest.mark.parametrize(
    ("size", "guard"),
    [(64, 4), (64, 16), (128, 16), (256, 32), (256, 64), (512, 128), (1024, 128)],
)
def test_an_echo_anywhere_in_the_guard_does_no_harm(size, guard):
    sent = send(2, fft_size=size, guard=guard)[0]
    for delay, gain in [(guard, 1j), (guard, 3), (guard, 0.3), (2 * guard / 3, -1)]:
        frames, demodulator = receive(
            noisy(rooms.echoes(sent, *rooms.unit_power([0, delay], [1, gain])), 30)
        )
        assert [each.snr for each in frames] == pytest.approx([1000] * 2, rel=0.25)
        assert frames[0].start == pytest.approx(LEAD, abs=1.5)
        assert demodulator.advice == ""
        assert_honest(frames, 0.8, 1.25)


@pytest.mark.parametrize(
    ("delay", "remedy"), [(44, "`guard=48`"), (100, "`guard=112`"), (170, "symbol rate")]
)
def test_a_guard_that_is_too_short_is_named_until_the_echo_goes(delay, remedy):
    demodulator = Ofdm.demodulator(2, 1)
    list(demodulator.push([noisy(rooms.echoes(send()[0], [0, delay], [0.8, 0.6]), 25)]))
    assert f"echoes span about {delay} periods, more than the guard of 32" in demodulator.advice
    assert remedy in demodulator.advice
    list(demodulator.push(noisy(send(5), 25)))
    assert demodulator.advice == ""


@pytest.mark.parametrize("sps", [3, 4, 7, 64])
def test_any_samples_a_period(sps):
    sent = send(2, 2000, sps=sps)
    sent *= np.exp(2j * np.pi * 0.35 / sps * np.arange(sent.shape[1])).astype(np.complex64)
    demodulator = Ofdm.demodulator(sps, 1)
    frames = list(demodulator.push(noisy(sent, 40, sps)))
    assert [each.start for each in frames] == pytest.approx([LEAD, LEAD + 3232 * sps], abs=sps)
    assert errors_and_snrs(frames)[0].mean() == pytest.approx(1e-4 / CELL_SHARE, rel=0.15)
    assert demodulator.locked


def test_the_readings_are_those_of_the_channel():
    delays, gains = rooms.unit_power([0, 3, 20], [0.5, 1j, 0.4])
    heard = stock_offsets(rooms.echoes(send(3, 18_000)[0], delays, gains), carrier=-0.21, ppm=-80)
    frame = receive(noisy(heard, 15))[0][-1]
    shares = np.abs(gains) ** 2 / np.sum(np.abs(gains) ** 2)
    assert frame.delay_spread == pytest.approx(
        np.sqrt(np.cov(delays, aweights=shares, ddof=0)), rel=0.05
    )
    assert 10 * np.log10(frame.snr) == pytest.approx(15, abs=0.4)
    assert frame.evm == pytest.approx((10**1.5 * CELL_SHARE) ** -0.5, rel=0.06)
    assert frame.frequency == pytest.approx(-0.21, abs=5e-5)
    assert frame.clock_error == pytest.approx(-80e-6, abs=2e-6)
    assert frame.length == pytest.approx(2 * 19_584 * (1 + 80e-6), abs=0.2)
    true = np.abs(rooms.response(delays, gains, np.linspace(-154, 154, 78) / 256))
    np.testing.assert_allclose(10 ** (frame.response_db / 20), true, atol=0.12)


@pytest.mark.parametrize("fault", rooms.FAULTS)
def test_a_radios_fault_costs_little_from_the_first_frame_on(fault):
    sent = send(2, 18_000)[0]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        room = rooms.echoes(sent, *rooms.unit_power(*rooms.draw(rng, "EVA"))) if seed else sent
        clean, _ = receive(noisy(room, 18))
        frames, _ = receive(noisy(rooms.FAULTS[fault](rng, room), 18))
        assert len(frames) == 2
        assert_honest(frames, 0.8, 1.2)
        assert (
            capacity_db(errors_and_snrs(frames)[1]) > capacity_db(errors_and_snrs(clean)[1]) - 1.6
        )


@pytest.mark.parametrize("frequency", [-0.836, -0.4, 0.1234, 0.69, 0.836])
def test_the_first_frame_is_found_after_a_long_wait_beside_a_strong_tone(frequency):
    for seed in range(6):
        sent = np.pad(send(1, 3000)[0], (30_000 + 181 * seed, 0))
        heard = rooms.tone(sent, frequency, 25 if abs(frequency) > 0.675 else 0)
        assert len(receive(noisy(heard, 18, seed=seed) + 0.1)[0]) == 1


def test_the_costly_stage_of_the_search_rests_while_other_signals_are_on_the_air(monkeypatch):
    rng, calls = np.random.default_rng(0), []
    monkeypatch.setattr(detection, "acquire", calls.append)
    for width, snr_db in [(0.05, 40), (0.4, 60)]:
        receive(noisy(rooms.neighbour(rng, np.zeros(500_000), 0, width, 0), snr_db))
    assert len(calls) < 10


def test_a_narrow_signal_in_the_band_costs_little_more_than_its_carriers():
    heard = rooms.neighbour(np.random.default_rng(0), send(2, 18_000)[0], 0.2, 0.22, 0)
    frames, _ = receive(noisy(heard, 18))
    assert_honest(frames, 0.75, 1.2)
    assert capacity_db(errors_and_snrs(frames)[1]) > 15.5


def test_a_weak_tone_between_the_pilots_erases_its_carrier_only():
    frames, _ = receive(noisy(rooms.tone(send(2, 18_000)[0], 33 / 256, -22), 25))
    errors, snrs = errors_and_snrs(frames)
    hit = errors > 0.5
    assert hit.mean() == pytest.approx(1 / 282, rel=0.1)
    assert snrs[hit].max() < 1
    assert np.median(snrs) > 200


@pytest.mark.parametrize(("length", "least_db"), [(1, 11), (20, 12.5), (200, 15), (1500, 15.5)])
def test_bursts_erase_only_what_they_hit(length, least_db):
    frames, _ = receive(
        noisy(rooms.bursts(np.random.default_rng(1), send(3, 18_000)[0], length), 18)
    )
    assert len(frames) == 3
    assert_honest(frames, 0.75, 1.15)
    assert capacity_db(errors_and_snrs(frames)[1]) > least_db


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_a_file_crosses_gnu_radios_selective_fading(tmp_path, stbc):
    broadcast = Broadcast(tmp_path, 3000, stbc=stbc, fec="ldpc", waveform="ofdm")
    delays_ns, powers_db = rooms.PROFILES["TU6"]
    delays, amplitudes = [4 + each / 100 for each in delays_ns], 10 ** (np.array(powers_db) / 20)
    heard = sum(
        stock(
            sent,
            channels.selective_fading_model(
                8, 0.5e-4, False, 0, seed, delays, amplitudes.tolist(), 60
            ),
        )
        for seed, sent in enumerate(broadcast.sent)
    )
    heard *= (POWER / np.mean(np.abs(heard) ** 2)) ** 0.5
    link = broadcast.assert_arrives(
        rooms.eight_bits(noisy(stock_offsets(heard, 0.1, 100), 18)), "R4"
    )
    assert link.status()["delay_spread"] > 2


def test_every_header_is_read_at_0_db():
    framer, payload = Framer(Ofdm(), ostbc("none")), body_of(1000)
    parts = [
        np.pad(framer.frame(Header(4, 0, 0), payload)[0], (n % 2 * 777, 0)) for n in range(100)
    ]
    receiver = FrameReceiver()
    frames = [*receiver.push([noisy(offsets(np.hstack(parts), 0.1, 50), 0)]), *receiver.flush()]
    assert len(frames) >= 99


def test_settings_and_length_may_change_from_frame_to_frame():
    kinds = [(1, 700, {}), (2, 40_000, {"guard": 64}), (8, 5000, {"fft_size": 64}), (1, 3000, {})]
    parts = [send(1, n, a, **more).sum(axis=0)[LEAD : -2 * 4096] for a, n, more in kinds]
    frames, _ = receive(noisy(np.hstack(parts), 20))
    assert [(each.header.antennas, len(each.symbols)) for each in frames] == [k[:2] for k in kinds]
    assert_honest(frames, 0.8, 1.2)


def test_the_longest_frame_is_followed_through_clock_error_and_drift():
    heard = rooms.drift(offsets(send(1, MAX_BODY_SYMBOLS)[0], ppm=100), 1e-8)
    frames, _ = receive(noisy(heard, 20))
    assert errors_and_snrs(frames)[0].mean() < 1.15 * 0.01 / CELL_SHARE


@pytest.mark.parametrize("sps", [2, 3])
def test_how_the_stream_is_cut_changes_nothing(sps):
    heard = noisy(np.tile(send(2, 3000, sps=sps), 2) + 0.1, 10, sps)
    whole, _ = receive(heard, sps)
    demodulator, cuts = (
        Ofdm.demodulator(sps, 1),
        np.random.default_rng(0).integers(heard.size, size=200),
    )
    frames = [
        f for piece in np.split(heard, np.sort(cuts), axis=1) for f in demodulator.push(piece)
    ]
    assert len(whole) == 4
    for one, other in zip(whole, frames, strict=True):
        np.testing.assert_allclose(one.symbols, other.symbols, atol=1e-4)


def test_a_frame_comes_soon_after_its_end():
    sent = noisy(send(2), 20)
    end = LEAD + 2 * Ofdm().periods(ostbc("none"), 9000)
    assert len(list(Ofdm.demodulator(2, 1).push(sent[:, : end + 600]))) == 1


MISHAPS = {
    "samples dropped": lambda x, at: np.delete(x, np.s_[at : at + 4321]),
    "a few samples dropped": lambda x, at: np.delete(x, np.s_[at : at + 90]),
    "silence put in": lambda x, at: np.insert(x, at, np.zeros(30_000)),
    "gain up": lambda x, at: np.r_[x[:at], 1000 * x[at:]],
    "gain down": lambda x, at: np.r_[x[:at], x[at:] / 1000],
    "retuned": lambda x, at: np.r_[x[:at], offsets(x[at:], 0.3) + 0.2],
    "NaNs": lambda x, at: np.r_[x[:at], np.full(3000, np.nan), x[at + 3000 :]],
    "absurd values": lambda x, at: np.r_[x[:at], np.inf, 1e38, -1e11j, x[at + 3 :]],
}


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("place", [500, 3000, 16_000])
def test_a_mishap_costs_two_frames_at_most(mishap, place):
    length = 2 * Ofdm().periods(ostbc("none"), 9000)
    heard = MISHAPS[mishap](noisy(send(5)[0], 20), LEAD + length + place)
    frames, _ = receive(heard.astype(np.complex64))
    assert all(np.isfinite(each.symbols).all() and np.isfinite(each.snrs).all() for each in frames)
    assert sum(errors_and_snrs([each])[0].mean() < 0.02 for each in frames) >= 3
    assert errors_and_snrs(frames[-2:])[0].mean() < 0.02


def test_a_frame_that_promises_more_than_comes_is_not_waited_for():
    false = send(1, 3000, field={"body_symbols": MAX_BODY_SYMBOLS})[0]
    heard = noisy(np.r_[false, send(6)[0]], 20)
    frames = list(Ofdm.demodulator(2, 1).push([heard]))
    assert [len(each.symbols) for each in frames][-2:] == [9000, 9000]


def test_a_later_version_and_reserved_settings_are_named():
    receiver = FrameReceiver()
    assert not list(receiver.push(noisy(send(field={"version": 3}), 20)))
    assert "frame format 3" in receiver.advice
    frames, demodulator = receive(noisy(send(field={"settings": 511}), 20))
    assert not frames
    assert "upgrade" in demodulator.advice


def test_nothing_else_passes_for_a_frame():
    rng = np.random.default_rng(0)
    framer, silence = Framer(SingleCarrier(), ostbc("none")), np.zeros(100_000, np.complex64)
    others = [
        noisy(np.zeros(2_000_000), 0),
        silence,
        silence + 1,
        rooms.tone(noisy(silence, 40), 0.25, 0),
        rooms.bursts(rng, silence, 300),
        noisy(send().conj(), 30)[0],
        np.hstack([framer.frame(Header(4, 0, 0), body_of(3000))[0] for _ in range(9)]),
    ]
    for samples in others:
        frames, demodulator = receive(samples)
        assert (frames, demodulator.bad_headers, demodulator.locked) == ([], 0, False)


def test_memory_is_flat():
    heard, demodulator = noisy(send(4), 20), Ofdm.demodulator(2, 1)
    tracemalloc.start()
    try:
        held = []
        for _ in range(20):
            assert sum(1 for _ in demodulator.push(heard)) == 4
            gc.collect()  # which also empties the interpreter's lists of spare objects
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(held[10:]) - held[9] < 50_000


def test_warming_up_reads_a_frame():
    (frame,) = Ofdm.demodulator(8, 3).warm_up()
    np.testing.assert_allclose(frame.symbols, 1, atol=0.01)
