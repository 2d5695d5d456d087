"""A live receiver that is behind searches less, and still misses nothing after a fade."""

import numpy as np
import pytest

import icpm
from icpm.waveform.single_carrier.synchroniser import Synchroniser
from support.air import noisy
from support.carrier import KINDS, Transmission, carrier, interferer

SPS, TURN = 4, 4 << 17


def pushed(receiver, heard, behind):
    pieces = np.split(noisy(heard, 20, SPS), range(50_000, len(heard), 50_000))
    return [frame for piece in pieces for frame in receiver.push([piece], behind)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("offset", "mirrored"), [(0, False), (0, True), (1.1, False)])
def test_no_frame_is_lost_after_a_fade_that_ends_in_a_narrowed_search(kind, offset, mirrored):
    sent = Transmission([6000] * 4, kind, sps=SPS)
    signal = np.hstack([sent.signal, np.zeros(TURN + 150_000), sent.signal, np.zeros(50_000)])
    heard = (signal.conj() if mirrored else signal) * carrier(len(signal), offset, SPS)
    receiver = sent.receiver()
    assert sent.intact(pushed(receiver, heard, behind=True), 15) == [0, 1, 2, 3] * 2
    assert receiver.narrowed > 50_000


def test_it_bounds_the_work_beside_foreign_signals(monkeypatch):
    sizes, push = [], Synchroniser.push
    monkeypatch.setattr(Synchroniser, "push", lambda s, x: sizes.append(len(x[0])) or push(s, x))
    heard = np.tile(interferer(TURN, 1.3, 1, SPS, 0) + interferer(TURN, -1.3, 1, SPS, 0), 3)
    work = {}
    for behind in (False, True):
        receiver = Transmission([300], sps=SPS).receiver()
        assert not pushed(receiver, heard, behind)
        work[behind] = sum(sizes) / len(heard)
        assert receiver.narrowed == pytest.approx(2 * TURN * behind, rel=0.05)
        sizes.clear()
    # The centre, and each signal plain and mirrored; the latter for one turn in three.
    assert work == pytest.approx({False: 5, True: 1 + 4 / 3}, rel=0.05)


@pytest.mark.parametrize("catches_up", [False, True])
def test_a_new_signal_elsewhere_is_found_in_the_next_turn_or_on_catching_up(catches_up):
    sent = Transmission([9000] * 8, sps=SPS)
    receiver, signal = sent.receiver(), sent.signal * carrier(len(sent.signal), -1.2, SPS)
    assert not pushed(receiver, np.hstack([np.zeros(TURN + 100_000), signal]), behind=True)
    if not catches_up:
        pushed(receiver, np.zeros(7 * TURN - len(signal)), behind=True)
    frames = pushed(receiver, np.hstack([signal, np.zeros(50_000)]), behind=not catches_up)
    assert sent.intact(frames, 15)[-8:] == list(range(8))


@pytest.mark.parametrize(("live", "more"), [(True, True), (True, False), (False, True)])
def test_only_a_live_receiver_with_samples_waiting_narrows_its_search(live, more):
    receiver = icpm.pattern_receiver("paul", live=live).link
    receiver.push([noisy(np.zeros(400_000), 0)], more)
    receiver.finish()
    assert bool(receiver.status()["samples_narrowly_searched"]) == (live and more)
