"""A use of each dependency, with few kernels to compile and no GNU Radio.

tools/test-lowest runs this on the oldest releases that are allowed.
"""

import numpy as np
import pytest
from distributed import LocalCluster

import icpm
from icpm.cli.terminal import progress
from icpm.io import spectrum
from icpm.io.sockets import Publisher, SampleSubscriber

S = "sudhakaran-2.1"


def test_a_design_is_found_saved_drawn_and_read(cli, tmp_path):
    pinned, plot = tmp_path / "pinned.yaml", tmp_path / "design.png"
    assert "1.8478" in cli("design", f"{S}-open", "-o", pinned, "--plot", plot).out
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert cli("design", pinned, "--json").json["proven_optimal"]


def test_the_sat_solver_proves_a_minrank(cli):
    report = cli("minrank", "petersen", "--json").json
    assert (report["length"], report["proven_optimal"]) == (5, True)


def test_bad_flags_get_one_line(cli):
    cli("ber", S, "--stbc", "alamuti").refused("--stbc")
    cli("ber", S, "--seed", "-1").refused("--seed")


def test_exact_curves_are_drawn(cli, tmp_path):
    plot = tmp_path / "curves.pdf"
    points = cli("ber", S, "--snr", "6,8", "--exact", "--plot", plot, "--json").json["points"]
    assert points[0]["ber"] == pytest.approx(4.568e-3, 1e-3)
    assert plot.read_bytes().startswith(b"%PDF")
    fading = "--channel", "rician", "--target", "1e-2", "--bound", "union"
    assert cli("ber", S, "--snr", "0:30:10", "--exact", *fading).status == 0


def test_a_cluster_simulates_what_one_process_does(cli):
    command = "ber", S, "--snr", 6, "--max-bits", "2e5", "--json"
    alone = cli(*command).json
    assert alone["points"][0]["ber"] == pytest.approx(4.568e-3, 0.5)
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 1, "protocol": "tcp://", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(processes=False, **loopback, **options) as cluster:
        assert cli(*command, "--scheduler", cluster.scheduler_address).json == alone


def test_a_plan_is_solved_and_drawn(cli, tmp_path):
    path, plot = tmp_path / "plan.yaml", tmp_path / "plan.svg"
    outcome = cli("plan", "three-caches", "-o", path, "--plot", plot)
    assert outcome.status == 0, outcome.err
    assert icpm.load_plan(path).phases
    assert "<svg" in plot.read_text()


def test_the_vector_kernels_correct_errors(cli):
    coded = "--fec", "nr-ldpc", "--snr", 6, "--max-bits", "1e4", "--json"
    assert cli("ber", S, *coded).json["points"][0]["errors"] == 0


def test_a_band_is_found_in_a_spectrum():
    noise = np.random.default_rng(0).normal(size=(1 << 16, 2)).view(complex).ravel()
    mask = np.where(np.abs(np.fft.fftfreq(len(noise)) - 0.2) < 0.05, 1, 0.01)
    samples = np.fft.ifft(np.fft.fft(noise) * mask).astype(np.complex64)
    (band,) = spectrum.find_bands(spectrum.power_spectrum(samples[np.newaxis]))
    assert band.centre == pytest.approx(0.2, abs=0.01)


def test_samples_cross_a_socket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sent = np.arange(8, dtype=np.complex64).reshape(1, -1)
    publisher, subscriber = Publisher("ipc://samples"), SampleSubscriber("ipc://samples", 1)
    try:
        for _ in range(600):  # what is sent before the subscriber has joined is lost
            publisher.send_samples(sent)
            if (heard := subscriber.receive(0.1)) is not None:
                break
    finally:
        subscriber.close()
        publisher.close()
    np.testing.assert_array_equal(heard, sent)


def test_a_terminal_gets_a_progress_bar(monkeypatch, capfd):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress("sending") as update:
        update(0.5, "half")
    assert "half" in capfd.readouterr().err
