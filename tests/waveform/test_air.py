"""The link through what a radio does to a signal."""

import numpy as np
import pytest
from gnuradio import channels

import icpm
from icpm.analysis.exact import exact_error_rates
from icpm.phy.ostbc import STBC_NAMES
from icpm.waveform.single_carrier.synchroniser import Synchroniser
from support.air import POWER, Broadcast, noisy, offsets, stock, stock_offsets

UNEQUAL = [5000, 0, 1, 3000, 246]
TWO_CODES = ["none", "alamouti"]


@pytest.mark.parametrize("stbc", TWO_CODES)
@pytest.mark.parametrize(("carrier", "ppm", "gain"), [(0.1, 100, 10), (-0.1, -100, 0.01)])
def test_files_arrive_through_the_stock_channel_and_the_readings_are_right(
    tmp_path, stbc, carrier, ppm, gain
):
    broadcast = Broadcast(tmp_path, UNEQUAL, stbc=stbc)
    heard = gain * (noisy(stock_offsets(broadcast.mixed(), carrier, ppm), 20) + 0.2 - 0.3j)
    for receiver in broadcast.scheme.problem.receivers:
        status = broadcast.assert_arrives(heard, receiver.name).status()
    assert (status["locked"], status["frames"], status["frames_lost"]) == (True, 6, 0)
    assert status["snr_db"] == pytest.approx(20, abs=0.5)
    assert status["frequency_offset"] == pytest.approx(carrier, abs=3e-5)
    assert status["clock_error_ppm"] == pytest.approx(ppm, abs=3)


@pytest.mark.parametrize("stbc", STBC_NAMES[1:])
def test_any_antenna_may_be_dead_or_the_only_one_alive(tmp_path, stbc):
    broadcast = Broadcast(tmp_path, 1000, stbc=stbc)
    for heard in (broadcast.sent[1:].sum(axis=0), broadcast.sent[0], broadcast.sent[-1]):
        broadcast.assert_arrives(noisy(offsets(heard, 0.1, -100, 2.6), 28), "R4")


@pytest.mark.parametrize("sps", [2, 3, 4, 7, 16])
def test_any_samples_a_symbol_and_any_delay(tmp_path, sps):
    broadcast = Broadcast(tmp_path, 500, sps=sps)
    heard = offsets(broadcast.mixed(sps), -0.1, 100, 1234.1 * sps + 0.3, sps)
    broadcast.assert_arrives(noisy(heard, 20, sps), "R4")


def plain_scenario(bits, **settings):
    receivers = [{"wants": [bits, 1]}] if bits > 1 else [{"wants": [1]}]
    code = [[message] for message in range(1, bits + 1)]
    return {"messages": bits, "receivers": receivers, "code": code, **settings}


def ring_scenario(ring, generators):
    receivers = [{"wants": [2]}, {"wants": [1], "knows": [2]}]
    return {
        "messages": len(generators),
        "receivers": receivers,
        "ring": ring,
        "generators": generators,
    }


@pytest.mark.parametrize(
    ("scenario", "fec"),
    [
        ("paul-rotated-30", "none"),
        (plain_scenario(1, mapping="gray"), "none"),
        (plain_scenario(6, mapping="gray"), "none"),
        (plain_scenario(10, modulation="qam", mapping="gray"), "none"),
        (plain_scenario(3, modulation="qpsk"), "ldpc"),
        (plain_scenario(5, modulation="bpsk"), "none"),
        ("natarajan-16qam", "ldpc"),
        (ring_scenario(8, [[1, 2], [2, 1]]), "none"),
        (ring_scenario(6, [[1, 0], [2, 1]]), "none"),
        (ring_scenario(7, [[1, 2, 0], [0, 1, 2], [2, 0, 1]]), "none"),
    ],
)
def test_every_kind_of_scheme(tmp_path, scenario, fec):
    broadcast = Broadcast(tmp_path, 1200, scenario, "alamouti", fec)
    heard = noisy(offsets(broadcast.mixed(), 0.1, 100, 0.4), 48) + 0.1
    for receiver in broadcast.scheme.problem.receivers:
        broadcast.assert_arrives(heard, receiver.name)


def test_the_largest_constellation_and_the_most_messages(tmp_path):
    broadcast = Broadcast(tmp_path, 1200, plain_scenario(10, mapping="gray"))
    broadcast.assert_arrives(broadcast.mixed())
    everything = list(range(1, 65))
    receivers = [{"wants": [64], "knows": everything[:-1]}]
    scenario = {"messages": 64, "receivers": receivers, "code": [everything], "mapping": "gray"}
    broadcast = Broadcast(tmp_path, 1200, scenario)
    broadcast.assert_arrives(broadcast.mixed())


@pytest.mark.parametrize("stbc", TWO_CODES)
def test_files_arrive_through_stock_rayleigh_fading_with_doppler(tmp_path, stbc):
    broadcast = Broadcast(tmp_path, 8000, stbc=stbc, repeat=3)
    faded = sum(
        stock(row, channels.fading_model(8, 1e-4 / 2, False, 0, seed))
        for seed, row in enumerate(broadcast.sent, 1)
    )
    broadcast.assert_arrives(noisy(offsets(faded, 0.1, 100), 27), "R4")


def test_receive_antennas_add_up_whatever_their_gains_and_one_may_be_dead(tmp_path):
    broadcast = Broadcast(tmp_path, 3000, stbc="alamouti")
    heard = noisy(np.array([offsets(broadcast.mixed(n), 0.1, 100) for n in range(4)]), 14)
    assert not broadcast.receive(heard[0], "R4").complete
    scaled = heard * np.array([[1], [100], [0.01], [1]]) + np.array([[0], [30], [0], [1j]])
    broadcast.assert_arrives(scaled, "R4")
    deaf = noisy(np.zeros(heard.shape[1]), 0, seed=1)
    broadcast.assert_arrives(np.vstack([scaled, deaf, 0 * deaf]), "R4")


def test_a_carrier_that_leaks_from_the_transmitter_is_cancelled(tmp_path):
    broadcast = Broadcast(tmp_path, 3000)
    broadcast.assert_arrives(noisy(offsets(broadcast.mixed() + 0.1, 0.07, 100), 20) + 0.1j, "R4")


def test_a_file_that_fails_uncoded_arrives_coded_at_the_same_snr(tmp_path):
    def heard(broadcast):
        return noisy(stock_offsets(broadcast.mixed(), 0.1, 100), 2)

    uncoded = Broadcast(tmp_path, 4000, repeat=2)
    link = uncoded.receive(heard(uncoded), "R1")
    assert (link.status()["frames"], link.status()["chunks"]) == (10, 0)
    assert "`fec=ldpc`" in link.failure()
    coded = Broadcast(tmp_path, 4000, fec="ldpc")
    coded.assert_arrives(heard(coded), "R1")


@pytest.mark.parametrize("stbc", TWO_CODES)
def test_the_loss_is_under_a_fifth_of_a_db_and_headers_come_at_0_db(tmp_path, stbc):
    broadcast = Broadcast(tmp_path, 100_000, stbc=stbc)
    form, signal = broadcast.format, stock_offsets(broadcast.mixed(), -0.1, 100) + 0.2
    sent = broadcast.transmitter.frames_sent
    assert len(broadcast.frames(noisy(signal, 0))) >= 0.99 * sent
    # At these SNRs the exact error rate is 1e-3.
    for row, snr_db in [(0, 7.48), (3, 15.68)]:
        receiver = broadcast.scheme.problem.receivers[row]
        decoder, wrong = form.coding.decoder(receiver), []
        for frame in broadcast.frames(noisy(signal, snr_db)):
            bits = form.bits(
                list(broadcast.transmitter.source.files.values()), frame.header.sequence, 1
            )
            known = bits[np.array(receiver.knows) - 1]
            wrong.append(decoder.decide(frame.symbols, frame.snrs, known)[0] != bits[row])
        snrs_db = snr_db + np.array([0.1, 0, -0.2])
        exact = exact_error_rates(broadcast.scheme, icpm.ChannelModel(stbc=stbc), snrs_db)[row]
        assert exact[1] == pytest.approx(1e-3, rel=0.02)
        assert len(wrong) == sent
        assert exact[0] < np.mean(wrong) < exact[2]


@pytest.mark.parametrize("stbc", TWO_CODES)
def test_a_search_alone_finds_the_headers_at_0_db(tmp_path, stbc):
    """Every frame comes with its own carrier offset and delay, so tracking is of no help."""
    broadcast, rng = Broadcast(tmp_path, 0, stbc=stbc), np.random.default_rng(0)
    frame = broadcast.mixed()[: broadcast.frame_samples + 32]
    turns = 1j * np.pi * np.arange(len(frame))
    pieces = []
    for _ in range(200):
        pieces += [np.zeros(rng.integers(1000)), frame * np.exp(rng.uniform(-0.1, 0.1) * turns)]
    assert len(broadcast.frames(noisy(offsets(np.concatenate(pieces), ppm=100), 0))) >= 198


UPSETS = {
    "one sample dropped": lambda before, after: (before, after[1:]),
    "a period dropped": lambda before, after: (before, after[32:]),
    "many dropped": lambda before, after: (before, after[3001:]),
    "gain up": lambda before, after: (before, 10 * after),
    "gain down": lambda before, after: (before, after / 10),
    "NaN": lambda before, after: (np.append(before, [np.nan] * 500), after[500:]),
    "infinity": lambda before, after: (np.append(before, [np.inf, 3e38, -1e12j]), after[3:]),
    "silence": lambda before, after: (np.append(before, np.zeros(100_001)), after),
    "DC step": lambda before, after: (before, after + 2),
    "retuned": lambda before, after: (before, after * np.exp(-0.3j * np.arange(len(after)))),
    "retuned by the pilot rate": lambda before, after: (
        before,
        after * np.exp(1j * np.pi / 82 * np.arange(len(after))),
    ),
}


@pytest.mark.parametrize("upset", UPSETS)
@pytest.mark.parametrize("place", [2.005, 2.4, 2.7])
def test_an_upset_costs_no_frame_beyond_the_two_that_it_touches(tmp_path, upset, place):
    broadcast = Broadcast(tmp_path, 6000, stbc="alamouti")
    heard = noisy(offsets(broadcast.mixed(), 0.05, 100), 22)
    pieces = UPSETS[upset](*np.split(heard, [int(place * broadcast.frame_samples)]))
    link = broadcast.receive(np.concatenate(pieces), "R4")
    # A frame holds 984 bytes, less the description in the first.
    first, end = (738 if place < 2.1 else 738 + 984), 738 + 2 * 984
    assert all(first <= low and high <= end for low, high in link.sink.files[0].gaps()), (
        link.failure()
    )
    assert link.status()["locked"]


def test_a_restarted_transmitter_is_followed_at_once(tmp_path):
    broadcast = Broadcast(tmp_path, 6000)
    first = offsets(broadcast.mixed(0), 0.1, 100)[: int(2.5 * broadcast.frame_samples)]
    heard = noisy(np.concatenate([first, offsets(broadcast.mixed(1), -0.08, -60)]), 20)
    assert [frame.header.sequence for frame in broadcast.frames(heard)] == [0, 1, 2, *range(7)]
    broadcast.assert_arrives(heard, "R4")


def test_a_loud_burst_just_before_the_signal_costs_no_frame(tmp_path):
    broadcast = Broadcast(tmp_path, 1000)
    burst = np.concatenate([np.full(3000, 1e9), np.zeros(200)])
    broadcast.assert_arrives(np.concatenate([burst, noisy(broadcast.sent[0], 20) + 0.3]))


def test_a_recording_cut_at_the_frames_own_ends_loses_none(tmp_path):
    broadcast = Broadcast(tmp_path, 6000)
    heard = noisy(offsets(broadcast.mixed(), 0.1, -100), 22)
    broadcast.assert_arrives(heard[16 : 16 + int(7 * broadcast.frame_samples * 1.0001)], "R4")


def test_the_result_does_not_depend_on_how_the_stream_is_cut(tmp_path):
    broadcast = Broadcast(tmp_path, 12_000)
    heard = noisy(offsets(broadcast.mixed(), 0.1, 100, 50_000), 5)
    synchroniser, frames = Synchroniser(broadcast.format.layout, 2), []
    for piece in np.split(heard, np.sort(np.random.default_rng(0).integers(len(heard), size=300))):
        frames += synchroniser.push([piece])
    whole = broadcast.frames(heard)
    assert len(frames) == len(whole) == 13
    assert all(np.array_equal(a.symbols, b.symbols) for a, b in zip(frames, whole, strict=True))


def test_two_minutes_of_noise_and_tones_yield_nothing(tmp_path):
    synchroniser = Synchroniser(Broadcast(tmp_path, 0).format.layout, 2)
    tone = (3 * POWER**0.5 * np.exp(0.2j * np.arange(500_000))).astype(np.complex64)
    for second in range(120):  # at 500 kS/s
        samples = noisy(tone * (second % 10 == 0), 0, seed=second)
        assert not list(synchroniser.push([samples]))
        assert not synchroniser.locked
