"""Plans sent as samples, through a stock channel, to receivers at their stated SNRs."""

import numpy as np
import pytest
from gnuradio import channels

import icpm
from icpm.planning.labellings import GRAY_QAM, LABELLINGS
from icpm.planning.search import generation
from support.air import noisy, stock
from support.plans import THREE, PlannedBroadcast, random_scenario

CYCLE = "(1|2),(2|3),(3|4),(4|1)"


@pytest.mark.parametrize("waveform", ["single-carrier", "ofdm"])
def test_the_three_receivers_get_their_files_in_the_stated_airtime(tmp_path, waveform):
    plan = icpm.make_plan(THREE, snr_db=[0, 4, 9], sizes="20 kB", waveform=waveform)
    broadcast = PlannedBroadcast(plan, tmp_path)
    broadcast.assert_all_arrive()
    symbols = broadcast.sent.shape[1] / 2
    assert symbols == pytest.approx(plan.symbols, rel=1e-3)
    assert symbols <= min(0.8 * plan.baselines["xor"], 1.15 * 1.868 * 160_000)


@pytest.mark.parametrize("seed", range(4))
def test_random_problems(tmp_path, seed):
    plan = icpm.make_plan(random_scenario(seed, (0, 9000), 4, shared=seed % 2))
    broadcast = PlannedBroadcast(plan, tmp_path)
    broadcast.assert_all_arrive()
    assert broadcast.sent.shape[1] / 2 == pytest.approx(plan.symbols, rel=1e-3)


def test_rates_are_not_far_below_what_the_link_can_do(tmp_path):
    plan = icpm.make_plan("(1|)", snr_db=8, sizes="20 kB")
    broadcast = PlannedBroadcast(plan, tmp_path)
    link = broadcast.receive(plan.problem.receivers[0], noisy(broadcast.sent, 6.5))
    assert not link.complete and "the plan counts on 8 dB" in link.failure()


def test_a_weak_receiver_with_two_transmit_antennas(tmp_path):
    channel = icpm.ChannelModel(stbc="alamouti")
    plan = icpm.make_plan("(1|2),(2|)", snr_db=[-2.5, 9], sizes=[1500, 5000], channel=channel)
    assert plan.link.waveform.pilots == "dense"
    PlannedBroadcast(plan, tmp_path).assert_all_arrive()


def test_repair_makes_up_for_fades(tmp_path):
    plan = icpm.make_plan("(1|)", snr_db=16, sizes="30 kB", channel="rayleigh")
    broadcast = PlannedBroadcast(plan, tmp_path)
    faded = stock(np.pad(broadcast.sent[0], 500), channels.fading_model(8, 1e-4 / 2, False, 0, 1))
    link = broadcast.receive(plan.problem.receivers[0], noisy(faded, 16))
    assert link.complete and link.status()["bad_chunks"] + link.status()["frames_lost"] > 0


def test_a_code_over_a_ring(tmp_path, monkeypatch):
    rings = [each for each in LABELLINGS if each.ring]
    monkeypatch.setattr(generation, "LABELLINGS", [GRAY_QAM[0], *rings])
    plan = icpm.make_plan("(1|2),(2|)", snr_db=[4, 13], sizes="10 kB")
    assert any(phase.signal.ring for phase in plan.phases)
    PlannedBroadcast(plan, tmp_path).assert_all_arrive()


@pytest.fixture(scope="module")
def cycle():
    plan = icpm.make_plan(CYCLE, snr_db=12, sizes=[30_000, 31_000, 29_000, 30_000], baseline="xor")
    assert plan.symbols < 0.8 * plan.baselines["unicast"]
    return plan


def test_a_cycle_is_solved_from_sums_that_come_in_any_order(tmp_path, cycle):
    broadcast = PlannedBroadcast(cycle, tmp_path)
    backwards = np.concatenate([*broadcast.frames[-2::-1], broadcast.frames[-1]], axis=1)
    for receiver in cycle.problem.receivers:
        broadcast.assert_arrives(receiver, noisy(backwards, 12))


def test_the_second_pass_alone_is_enough(tmp_path):
    plan = icpm.make_plan(random_scenario(0, (3000, 20_000), 4))
    broadcast = PlannedBroadcast(plan, tmp_path, repeat=2)
    second = np.concatenate(broadcast.frames[len(broadcast.frames) // 2 :], axis=1)
    assert second.shape[1] / 2 == pytest.approx(plan.symbols, rel=1e-3)
    for receiver in plan.problem.receivers:
        broadcast.assert_arrives(receiver, noisy(second, receiver.snr_db))


def test_later_passes_repair_a_late_join_and_a_restart(tmp_path, cycle):
    broadcast = PlannedBroadcast(cycle, tmp_path, repeat=2.5)
    heard = noisy(broadcast.sent[0], 12)
    join, restart = len(heard) // 5, len(heard) * 9 // 20
    for receiver in cycle.problem.receivers:
        broadcast.receive(receiver, heard[join:restart])
        broadcast.assert_arrives(receiver, heard[restart:])


def test_a_stale_cache_of_the_right_size_never_gives_a_file(tmp_path, cycle):
    broadcast = PlannedBroadcast(cycle, tmp_path)
    for message, path in broadcast.paths.items():
        path.write_bytes(bytes(cycle.sizes[message - 1]))
    for receiver in cycle.problem.receivers:
        link = broadcast.receive(receiver, noisy(broadcast.sent, 12))
        assert not link.complete and not link.sink.files[0].path.exists()
        assert "stale side information" in link.failure()
