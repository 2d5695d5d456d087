"""Finding every kind of signal: off centre, mirrored, beside neighbours, and again after a loss."""

import subprocess
import sys
import tracemalloc
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.single_carrier import detection
from icpm.waveform.single_carrier.synchroniser import Synchroniser
from icpm.waveform.spectrum import BLOCK_PERIODS, find_signals
from icpm.waveform.tuner import Tuner
from support.air import noisy, offsets
from support.carrier import KINDS, Transmission, carrier, interferer, receive

LENGTHS = [6000, 300, 3000]
ALL = [0, 1, 2]


def placed(sent, offset=0.0, mirrored=False):
    signal = sent.signal.conj() if mirrored else sent.signal
    return signal * carrier(len(signal), offset, sent.sps)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("sps", "offset", "mirrored"),
    [(2, 0, True), (2, 0.2, False), (2, -0.32, True), (3, 0.5, False), (8, -3.3, True)],
)
def test_a_recording_from_sample_0_decodes_whole_wherever_it_lies(kind, sps, offset, mirrored):
    sent = Transmission(LENGTHS, kind, "alamouti", sps)
    receiver = sent.receiver()
    frames = receive(receiver, noisy(placed(sent, offset, mirrored), 20, sps) + 0.2 - 0.1j)
    assert sent.intact(frames, 18) == ALL
    assert (receiver.bad_headers, receiver.advice) == (0, "")
    assert [frame.mirrored for frame in frames] == [mirrored] * 3
    assert [frame.frequency for frame in frames] == pytest.approx([offset] * 3, abs=1e-4)
    assert [frame.start for frame in frames] == pytest.approx(sent.starts[:3], abs=9 * sps)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_one_short_frame_at_the_edge_of_the_widest_band(kind):
    sent = Transmission([200], kind, sps=64)
    assert sent.intact(sent.frames(noisy(placed(sent, 31.3, True), 20, 64)), 17) == [0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_weak_signal_that_starts_late_off_centre_loses_no_frame(kind):
    sent = Transmission(LENGTHS, kind, sps=4)
    for seed, delay in enumerate([50_000, 64_000, 65_500]):
        heard = noisy(np.hstack([np.zeros(delay), placed(sent, -1.1, True)]), 1, 4, seed)
        frames = sent.frames(heard)
        assert [frame.start - delay for frame in frames] == pytest.approx(sent.starts[:3], abs=40)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("sps", "offset", "centre", "width"),
    [(2, 0, 0.7, 0), (2, 0.2, -0.52, 0), (2, 0, 1, 0.6), (4, 0, 1.3, 1.2), (8, 2.2, -0.1, 3)],
)
def test_a_neighbour_25_db_stronger_does_no_harm(kind, sps, offset, centre, width):
    sent = Transmission(LENGTHS, kind, sps=sps)
    heard = placed(sent, offset) + interferer(len(sent.signal), centre, width, sps, 25)
    assert sent.intact(sent.frames(noisy(heard, 20, sps)), 18) == ALL


@pytest.mark.parametrize("kind", KINDS[:2])
def test_of_two_transmissions_the_one_nearer_the_centre_is_kept_even_through_a_fade(kind):
    ours = Transmission([9000] * 8, kind, sps=4, design=1)
    theirs = Transmission([1000] * 60, kind, sps=4, design=2)
    signal = placed(ours, -0.1)
    signal[ours.starts[2] + 1000 : ours.starts[6] - 1000] = 0
    heard = noisy(signal + 10 * placed(theirs, 1.5)[: len(signal)], 20, 4)
    frames = ours.frames(heard)
    assert {frame.header.design for frame in frames} == {1}
    assert ours.intact(frames, 10) == [0, 1, 6, 7]


def test_a_transmission_that_begins_nearer_the_centre_takes_over():
    theirs = Transmission([5000] * 34, sps=4, design=2)
    ours = Transmission([9000] * 12, sps=4, design=1)
    heard = placed(theirs, 1.4)
    heard[-len(ours.signal) :] += ours.signal
    designs = [frame.header.design for frame in ours.frames(noisy(heard, 20, 4))]
    assert designs == sorted(designs, reverse=True)
    assert designs.count(1) >= 4


@pytest.mark.parametrize(("first", "second"), [*permutations(KINDS, 2), ("ofdm", "ofdm")])
@pytest.mark.parametrize("cut", [False, True])
def test_a_change_of_transmitter_in_mid_stream_loses_no_whole_frame(first, second, cut):
    old = Transmission([9000] * 3, first, sps=4, design=1)
    new = Transmission(LENGTHS, second, sps=4, design=2)
    before = placed(old, 0.9)[: old.starts[2] + 9000 if cut else None]
    frames = old.frames(noisy(np.hstack([before, placed(new, -0.6 * cut, mirrored=cut)]), 20, 4))
    assert old.intact(frames, 18) == (ALL[:2] if cut else ALL)
    assert new.intact(frames, 18) == ALL
    assert (np.diff([frame.start for frame in frames]) > 0).all()


UPSETS = {
    "dropped": lambda after: after[3001:],
    "gap": lambda after: np.append(np.zeros(150_001), after),
    "gain": lambda after: 10 * after,
    "NaN": lambda after: np.append([np.nan] * 500, after[500:]),
    "absurd": lambda after: np.append([np.inf, 3e38, -1e12j], after[3:]),
    "mirrored": np.conj,
    "retuned": lambda after: after * carrier(len(after), -1.9, 4),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("upset", UPSETS)
def test_an_upset_off_centre_costs_only_the_frame_that_it_hits(kind, upset):
    sent = Transmission([6000] * 5, kind, sps=4)
    heard = noisy(placed(sent, 1.2, mirrored=True), 20, 4) + 0.1
    before, after = np.split(heard, [sent.starts[1] + 10_000])
    frames = sent.frames(np.hstack([before, UPSETS[upset](after)]))
    assert set(sent.intact(frames, 18)) >= {0, 2, 3, 4}


@pytest.mark.parametrize("kind", KINDS)
def test_the_frames_do_not_depend_on_how_the_stream_is_cut(kind):
    sent, rng = Transmission([6000] * 5, kind, sps=4), np.random.default_rng(0)
    heard = noisy(offsets(placed(sent, 1.0, True), 0, 100, 30_000, 4), 10, 4)
    heard[100_000:103_000] = 0
    receiver, frames = sent.receiver(), []
    for piece in np.split(heard, np.sort(rng.integers(len(heard), size=200))):
        frames += receiver.push([piece])
    for one, other in zip([*frames, *receiver.flush()], sent.frames(heard), strict=True):
        assert one.start == other.start
        assert np.array_equal(one.symbols, other.symbols)


@pytest.mark.parametrize(("first", "second"), list(permutations(KINDS, 2)))
def test_a_change_at_the_centre_deep_inside_one_push_loses_no_whole_frame(first, second):
    """There the demodulator reads the caller's samples, and only their end is kept for a search."""
    old = Transmission([8000] * 30, first, design=1)
    new = Transmission([8000] * 8, second, design=2)
    heard = noisy(np.hstack([old.signal[: old.starts[29] + 5000], new.signal]), 20)
    whole, receiver, in_pieces = old.frames(heard), old.receiver(), []
    assert (old.intact(whole, 18), new.intact(whole, 18)) == (list(range(29)), list(range(8)))
    for piece in np.array_split(heard, 101):
        in_pieces += receiver.push([piece])
    for one, other in zip([*in_pieces, *receiver.flush()][:29], whole[:29], strict=True):
        assert one.start == other.start
        assert np.array_equal(one.symbols, other.symbols)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_search_that_resumes_after_one_long_frame_has_the_samples_to_go_back_to(
    kind, monkeypatch
):
    margins, tuned = [], Tuner.tuned

    def noting(tuner, history, first, end):
        margins.append(first - history.origin)
        return tuned(tuner, history, first, end)

    monkeypatch.setattr(Tuner, "tuned", noting)
    sent = Transmission([60_000], kind)
    heard, receiver = noisy(np.hstack([sent.signal, np.zeros(100_000)]), 25), sent.receiver()
    frames = [frame for piece in np.array_split(heard, 80) for frame in receiver.push([piece])]
    assert sent.intact(frames, 15) == [0] and not receiver.locked
    assert min(margins) >= 0


def test_antennas_of_any_gain_search_together_and_one_may_be_dead():
    sent = Transmission(LENGTHS, sps=4)
    heard = noisy(np.array([placed(sent, 1.1)] * 2), 10, 4) * [[100], [0.01j]] + [[30], [0]]
    assert sent.intact(sent.frames(np.vstack([heard, 0 * heard[0]])), 12) == ALL


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("antennas", "snr_db"), [(2, 40), (3, 40), (8, 40), (8, 0)])
def test_antennas_that_all_hear_the_same_data_join_late_and_lose_no_frame(kind, antennas, snr_db):
    sent, gains = Transmission([9000] * 3, kind), np.exp(1j * np.arange(antennas))[:, None]
    frames = sent.frames(noisy(gains * sent.signal[2000:], snr_db))
    assert [frame.header.sequence for frame in frames] == [1, 2]


def test_a_flood_of_doubtful_places_cannot_keep_the_search_from_a_clear_preamble(monkeypatch):
    monkeypatch.setattr(detection, "_AUTOCORRELATION_MARGINS", {16: 1.0, 32: 1.0})
    monkeypatch.setattr(detection, "_PERIODICITY_MARGIN", 6.0)
    sent = Transmission([9000] * 3)
    assert sent.intact(sent.frames(noisy(sent.signal[2000:], 20)), 15) == [1, 2]


def test_a_stream_may_go_on_after_a_flush():
    sent = Transmission(LENGTHS)
    receiver, heard = sent.receiver(), noisy(placed(sent, 0.2, True), 20)
    first, second = receive(receiver, heard), receive(receiver, heard)
    assert [f.start - len(heard) for f in second] == pytest.approx(
        [f.start for f in first], abs=0.1
    )


def test_while_one_demodulator_is_locked_no_other_hears_a_sample(monkeypatch):
    sent, pushes, push = Transmission([9000] * 6, "ofdm"), [], Synchroniser.push
    monkeypatch.setattr(Synchroniser, "push", lambda *args: pushes.append(1) or push(*args))
    receiver, (start, rest) = sent.receiver(), np.split(noisy(sent.signal, 20), [sent.starts[2]])
    assert list(receiver.push([start])) and pushes
    pushes.clear()
    assert len(list(receiver.push([rest[: sent.starts[3]]]))) == 3
    assert not pushes


def test_noise_tones_and_foreign_signals_yield_nothing_in_flat_memory():
    receiver, count, sizes = FrameReceiver(4), 200_000, []
    foreign = [interferer(count, f, w, 4, 10) for f, w in [(0.1, 0), (1, 1.1), (-0.4, 1)]]
    receiver.warm_up()
    tracemalloc.start()
    for seed in range(24):
        assert not list(receiver.push([noisy([*foreign, np.zeros(count)][seed % 4], 0, 4, seed)]))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert (receiver.locked, receiver.bad_headers, receiver.advice) == (False, 0, "")
    assert sizes[23] < sizes[3] + 1e6  # both after noise alone
    assert max(sizes) < 40e6


@pytest.mark.parametrize("fault", ["sliver", "narrow", "half the rate", "no Q"])
def test_what_is_no_frame_is_seldom_examined_and_never_taken_for_echoes(fault, monkeypatch):
    calls, identify = [], detection.identify
    monkeypatch.setattr(detection, "identify", lambda *args: calls.append(1) or identify(*args))
    heard = {
        "sliver": lambda: interferer(200_000, 0.6, 0.05, 2, 10),
        "narrow": lambda: interferer(200_000, 0.1, 0.3, 2, 10),
        "half the rate": lambda: Transmission([9000] * 5, sps=4).signal,
        "no Q": lambda: Transmission([19_000] * 5).signal.real,
    }[fault]()
    receiver = FrameReceiver()
    receive(receiver, noisy(heard, 30))
    assert len(calls) < 100  # of 700 places, in each of several branches
    assert receiver.advice == ""
    assert receiver.bad_headers == 0 or fault == "no Q"


def test_the_spectrum_shows_signals_and_not_tones():
    count = BLOCK_PERIODS * 8
    heard = sum(interferer(count, f, w, 8, db) for f, w, db in [(3.9, 1, 25), (-1, 1.1, 0)])
    heard = noisy(heard + interferer(count, 1, 0, 8, 25), 3, 8)
    centres, crowded = zip(*find_signals(heard[None], 8), strict=True)
    assert centres == pytest.approx([-1, 3.9], abs=0.04)
    assert crowded == (False, False)
    assert find_signals((heard + interferer(count, -1.8, 0, 8, 10)).astype("c8")[None], 8)[
        0
    ].crowded


AFTER_WARM_UP = """
import gc, numba, numpy as np
from support.air import noisy
from support.carrier import KINDS, Transmission, carrier, receive

def loaded():
    kernels = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {(each.__name__, str(types)) for each in kernels for types in each.signatures}

sent = [Transmission([3000] * 2, k, code, 4) for k in KINDS for code in ("none", "ostbc4")]
heard = np.hstack([each.signal.conj() for each in sent])
heard = noisy(np.hstack([heard * carrier(len(heard), 1.1, 4), heard / 12]), 15, 4)
receiver = sent[0].receiver()
receiver.warm_up()
before = loaded()
assert len(receive(receiver, heard)) >= 12
assert loaded() == before, loaded() - before
"""


def test_no_kernel_is_loaded_or_compiled_after_the_warm_up():
    script = [sys.executable, "-c", AFTER_WARM_UP]
    subprocess.run(script, check=True, timeout=900, cwd=Path(__file__).parents[1])
