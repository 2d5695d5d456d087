"""Sweeps on a Dask cluster, all of it on loopback."""

import os
import signal
import socket

import pytest
from distributed import LocalCluster

from icpm import IcpmError, error_curves, load_scenario
from icpm.analysis import pools
from icpm.analysis.simulation import Chain
from icpm.analysis.sweep import Limits, Point, advance

LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "threads_per_worker": 1,
}


def make_points():
    chain = Chain(load_scenario("sudhakaran-2.1").scheme, seed=3)
    return [Point(chain, snr_db, Limits(5000, 4 * 10**6)) for snr_db in range(0, 16, 3)]


def test_a_worker_killed_midway_changes_no_count(cli):
    expected, points = make_points(), make_points()
    with pools.open_pool(workers=1) as pool:
        list(advance(expected, pool))
    with LocalCluster(n_workers=2, processes=True, **LOOPBACK) as cluster:
        victims = [cluster.workers[0].pid]
        with pools.open_pool(scheduler=cluster.scheduler_address) as pool:
            for _ in advance(points, pool):
                if victims and points[0].done:
                    assert not points[-1].done
                    os.kill(victims.pop(), signal.SIGKILL)
        assert not victims
        assert [point.counts for point in points] == [point.counts for point in expected]
        command = ["ber", "paul", "--snr", "5,9", "--max-bits", "1e5", "--json"]
        assert cli(*command, "--scheduler", cluster.scheduler_address).json == cli(*command).json


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(pools, "WORKER_TIMEOUT_S", 0.3)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.raises(IcpmError, match="no workers"),
    ):
        error_curves("paul", 5, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_goes_away_is_an_error():
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.raises(IcpmError, match=r"cluster at .* failed"),
        pools.open_pool(scheduler=cluster.scheduler_address) as pool,
    ):
        for _ in advance(make_points(), pool):
            cluster.close()


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_where_no_scheduler_answers(cli, monkeypatch, listening):
    monkeypatch.setattr(pools, "CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        outcome = cli("ber", "paul", "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
    assert (outcome.status, outcome.out) == (1, "")
    assert "no Dask scheduler answered" in outcome.err
