"""tx --test-pattern and rx --test-pattern."""

import itertools
import json
import signal

import pytest
import sigmf

from icpm.curves.files import load_rows
from icpm.report.curve_plot import draw
from support.paths import GR_ICPM
from support.processes import PATIENCE_S, finished, running

EXAMPLE = "sudhakaran-2.1"
RX = ["rx", EXAMPLE, "--test-pattern"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def capture(cli):
    assert cli("tx", EXAMPLE, "--test-pattern", "--frames", 4, "--to", "sigmf:sent", "--json").json
    air = ["--snr", 12, "--frequency-offset", 0.05]
    assert cli("channel", "--from", "sigmf:sent", "--to", "sigmf:heard", *air).status == 0
    return ["--from", "sigmf:heard"]


def test_a_recording_is_annotated_and_replays_to_the_same_counts(cli, capture):
    first = cli(*RX, *capture, "--record", "kept", "--snr", 6, "--json").json
    again = cli(*RX, "--from", "sigmf:kept", "--snr", 6, "--json").json
    assert first["demands"][3]["errors"] > 0
    assert (first["demands"], first["points"]) == (again["demands"], again["points"])
    recording = sigmf.sigmffile.fromfile("kept")
    recording.validate()
    marks = recording.get_annotations()
    assert [mark["core:label"] for mark in marks] == [f"frame {n}" for n in range(4)]
    for mark, following in itertools.pairwise(marks):
        end = mark["core:sample_start"] + mark["core:sample_count"]
        assert abs(end - following["core:sample_start"]) <= 1


@pytest.mark.parametrize("name", ["points.csv", "points.json"])
def test_saved_points_are_drawn_on_the_exact_lines(cli, capture, tmp_path, name):
    assert "with noise added" in cli(*RX, *capture, "--snr", "2:8:6", "-o", name).out
    exact = ["ber", EXAMPLE, "--exact", "--snr", "0:10:1"]
    assert cli(*exact, "-o", "exact.csv", "--overlay", name, "--plot", "both.svg").status == 0
    lines = draw(load_rows(tmp_path / "exact.csv") + load_rows(tmp_path / name)).axes[0].lines
    marked = [line for line in lines if line.get_marker() not in ("", "None", "v")]
    assert [list(line.get_xdata()) for line in marked] == [[2, 8]] * 5
    assert {line.get_linestyle() for line in marked} == {"None"}
    cli(*RX, *capture, "-o", "exact.csv").refused("exact or simulated")


@pytest.mark.parametrize("settings", [[], ["--repair", "fountain"]], ids=["format 1", "format 2"])
def test_files_heard_by_a_test_pattern_receiver_are_named(cli, tmp_path, settings):
    (tmp_path / "x").write_bytes(bytes(3000))
    files = [word for m in range(1, 6) for word in ("--message", f"{m}=x")]
    assert cli("tx", EXAMPLE, *files, *settings, "--to", "sigmf:files").status == 0
    outcome = cli(*RX, "--from", "sigmf:files", "-o", "points.csv")
    assert outcome.status == 1
    assert "for files, not a test pattern" in outcome.err
    assert not (tmp_path / "points.csv").exists()


def test_a_test_pattern_heard_by_a_file_receiver_is_named(cli, capture, tmp_path):
    (tmp_path / "x").write_bytes(b"x")
    outcome = cli("rx", EXAMPLE, "--receiver", "R4", "--message", "5=x", "--save", "4=y", *capture)
    assert outcome.status == 1
    assert "for a test pattern, not files" in outcome.err


def test_options_that_do_not_go_together(cli, capture):
    tx = ["tx", EXAMPLE, "--to", "sigmf:out"]
    cli(*tx, "--frames", 3).refused("--frames", "add --test-pattern")
    cli(*tx, "paul").refused("2 scenarios")
    cli(*tx, "--test-pattern", "--frames", 0).refused("without end")
    cli(*tx, "--test-pattern", "--repeat", 2).refused("--repeat is for files")
    cli(*tx, "--test-pattern", "--repair", "fountain").refused("--repair is for files")
    cli("rx", EXAMPLE, *capture).refused("--receiver")
    cli("rx", EXAMPLE, *capture, "--snr", 3).refused("--snr", "add --test-pattern")
    cli(*RX, *capture, "--save", "1=x").refused("--save is for files")
    cli(*RX, *capture, "--receiver", "R9").refused("R9")
    cli(*RX, *capture, "--snr", "0:99").refused("64 or fewer")
    cli(*RX, *capture, "--record", "heard").refused("heard.sigmf")


def test_ctrl_c_keeps_the_results_and_the_recording(cli, tmp_path):
    where = f"zmq:ipc://{tmp_path}/air"
    pace = ["--frames", 0, "--sample-rate", "250k"]
    keep = ["--record", "kept", "-o", "point.csv", "--timeout", PATIENCE_S, "--json"]
    with (
        running(*GR_ICPM, "tx", EXAMPLE, "--test-pattern", "--to", where, *pace),
        running(*GR_ICPM, *RX, "--from", where, *keep) as rx,
    ):
        assert any("95% interval" in line for line in rx.stderr)  # the live table
        rx.send_signal(signal.SIGINT)
        live = json.loads(finished(rx)[0])
    assert live["demands"][0]["bits"] == 20_000 * live["frames"] > 0
    assert load_rows(tmp_path / "point.csv")[0]["bits"] == live["demands"][0]["bits"]
    assert cli(*RX, "--from", "sigmf:kept", "--json").json["demands"] == live["demands"]
