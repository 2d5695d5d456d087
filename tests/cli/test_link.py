"""tx, rx and channel on recordings."""

import errno
import json

import numpy as np
import pytest
import sigmf

from support.air import EXAMPLE, flags, noisy, offsets, write_messages


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_messages(tmp_path, [4000, 0, 2500, 1, 3000])


@pytest.fixture
def tx(cli, files):
    return lambda *more: cli("tx", EXAMPLE, *flags("--message", files), "--to", "sigmf:air", *more)


@pytest.fixture
def rx(cli, files):
    own = ["--receiver", "R1", *flags("--message", files, [2, 3]), "--save", "1=got"]
    return lambda *more: cli("rx", EXAMPLE, *own, "--from", "sigmf:air", *more)


@pytest.mark.parametrize(
    "link", [[], ["--stbc", "alamouti", "--sps", 4], ["--stbc", "ostbc5", "--fec", "ldpc"]]
)
def test_a_file_goes_through_a_valid_recording(tx, rx, files, tmp_path, link):
    sent = tx(*link, "--repeat", 2, "--sample-rate", "2.5M", "--json").json
    assert sent["frames"] == 2 * sent["frames_per_pass"]
    recording = sigmf.sigmffile.fromfile("air.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 2.5e6
    assert 0 < recording.sample_count - sent["frames"] * sent["samples_per_frame"] < 1000
    assert "saved x1 as got: 4000 bytes" in rx(*link).out
    assert (tmp_path / "got").read_bytes() == files[1].read_bytes()


def test_a_users_own_impairments_as_raw_samples_and_as_ci16(tx, rx, files, tmp_path):
    assert tx("--stbc", "alamouti").status == 0
    sent = np.fromfile("air.sigmf-data", np.complex64).reshape(-1, 2).T
    paths = np.array([[0.6j, -0.8], [1, 0.1]])
    heard = noisy(np.array([offsets(row, -0.1, 100, 77.7) for row in paths @ sent]), 15)
    heard[0].tofile("one.cf32")
    assert rx("--stbc", "alamouti", "--from", "sigmf:one.cf32").status == 0
    (np.ascontiguousarray(heard.T).view(np.float32) * 3000).astype("<i2").tofile("two.sigmf-data")
    overall = {"core:datatype": "ci16_le", "core:num_channels": 2, "core:sample_rate": 4e6}
    (tmp_path / "two.sigmf-meta").write_text(json.dumps({"global": overall}))
    status = rx("--stbc", "alamouti", "--from", "sigmf:two.sigmf-data", "--json").json
    assert status["frequency_offset_hz"] == pytest.approx(-0.1 * 2e6, abs=100)
    assert status["files"] == [{"message": 1, "verified": True, "bytes": 4000, "length": 4000}]
    assert (tmp_path / "got").read_bytes() == files[1].read_bytes()


def test_the_simulated_channel_gives_what_it_is_asked_for(cli, tx, rx):
    link = ["--stbc", "alamouti", "--sps", 3]
    assert tx(*link).status == 0
    air = ["--snr", 17, "--frequency-offset", -0.06, "--clock-error", 80, "--rx-antennas", 2]
    assert cli("channel", "--from", "sigmf:air", "--to", "sigmf:heard", *link, *air).status == 0
    status = rx(*link, "--from", "sigmf:heard", "--json").json
    assert status["snr_db"] == pytest.approx(17, abs=0.5)
    assert status["frequency_offset"] == pytest.approx(-0.06, abs=1e-4)
    assert status["clock_error_ppm"] == pytest.approx(80, abs=4)
    unpaced = ["--from", "sigmf:air", "--to", "sigmf:heard", "--channel", "rayleigh", *link]
    cli("channel", *unpaced).refused("--doppler")


@pytest.mark.parametrize(
    ("sent_with", "words"),
    [
        (["--rotation", 10], "another design (fingerprint"),
        (["--mapping", "gray"], "another design (fingerprint"),
        (["--fec", "ldpc"], "a channel code; give the same --fec"),
        (["--stbc", "ostbc4"], "--stbc"),
    ],
)
def test_another_transmitter_is_named_as_the_cause(tx, rx, tmp_path, sent_with, words):
    assert tx(*sent_with).status == 0
    outcome = rx()
    assert outcome.status == 1
    assert words in outcome.err
    assert not list(tmp_path.glob("got*"))


def test_a_stale_cached_file_is_named_as_the_cause(tx, rx, files):
    assert tx().status == 0
    files[3].write_bytes(b"last week's")
    outcome = rx("--json")
    assert (outcome.status, json.loads(outcome.out)["stale"]) == (1, [3])
    assert "stale" in outcome.err
    assert f"{files[3]} (message 3)" in outcome.err


def test_a_short_recording_keeps_its_part_and_the_older_file(tx, rx, files, tmp_path):
    frame_bytes = 8 * tx("--json").json["samples_per_frame"]
    with open("air.sigmf-data", "r+b") as data:
        data.truncate(2 * frame_bytes + 3003)
    (tmp_path / "got").write_bytes(b"older")
    outcome = rx()
    assert outcome.status == 1
    assert "missing bytes 1722-3999; 1722 of 4000 bytes are kept in got.part" in outcome.err
    assert (tmp_path / "got.part").read_bytes() == files[1].read_bytes()[:1722]
    assert (tmp_path / "got").read_bytes() == b"older"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--message", "6=x1"], "message 6"),
        (["--message", "1=x2"], "twice"),
        (["--message", "x1"], "NUMBER=FILE"),
        (["--to", "air"], "names no transport"),
        (["--to", "zqm:5555"], "did you mean zmq?"),
        (["--to", "zmq:tcp://127.0.0.1:99999"], "no ZMQ address"),
        (["--to", "zmq:ipc://x1"], "is a file"),
        (["--to", "sigmf:nowhere/air"], "no folder"),
        (["--to", "sigmf:"], "names no recording"),
        (["--to", "uhd:"], "explicit frequency"),
        (["--to", "soapy:driver=bench"], "explicit frequency"),
        (["--to", "soapy:", "--frequency", "1G"], "names no driver"),
        (["--gain", 10], "means nothing for sigmf"),
        (["--sample-rate", "fast"], "give Hz"),
        (["--sample-rate", "nan"], "sample-rate"),
        (["--sps", 1], "2 to 64"),
        (["--repeat", 0], "without end"),
        (["--repeat", -1], "repeat"),
        (["--level", -2], "could clip"),
        (["--fec", "turbo"], "turbo"),
    ],
)
def test_tx_refuses(tx, tmp_path, more, words):
    tx(*more).refused(words)
    assert len(list(tmp_path.iterdir())) == 5


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--receiver", "R9"], "no receiver"),
        (["--receiver", "R2"], "does not want message 1"),
        (["--message", "4=x4"], "that R1 knows are: 2, 3"),
        (["--from", "sigmf:gone"], "no recording"),
        (["--rx-antennas", 2], "has 1 channels"),
        (["--timeout", -1], "--timeout"),
    ],
)
def test_rx_refuses(tx, rx, more, words):
    assert tx().status == 0
    rx(*more).refused(words)


def test_files_that_are_missing_or_would_be_overwritten_are_refused(cli, tx, files, tmp_path):
    assert tx().status == 0
    four = ["tx", EXAMPLE, "--to", "sigmf:air", *flags("--message", files, [1, 2, 3, 4])]
    cli(*four).refused("no file is given for message 5")
    cli(*four, "--message", "5=gone").refused("message 5", "gone")
    cli(*four, "--message", "5=.").refused("not a regular file")
    cli(*four, "--message", "5=air.sigmf-data").refused("air.sigmf-data is in use")
    fourth = ["rx", EXAMPLE, "--receiver", "R4", "--from", "sigmf:air"]
    cli(*fourth, "--save", "4=got").refused("no file is given for message 5")
    cli(*fourth, "--message", "5=x5").refused("where to save")
    cli(*fourth, "--message", "5=x5", "--save", "4=x5").refused("in use")
    cli(*fourth, "--message", "5=x5", "--save", "4=air.sigmf-meta").refused("in use")
    cli(*fourth, "--message", "5=~nobody-here/x5", "--save", "4=got").refused("cannot read")
    cli(*fourth, "--from", "sigmf:~nobody-here/air").refused("no recording")


def test_no_command_writes_over_its_scenario_or_its_recording(cli, tx, rx, tmp_path):
    assert tx().status == 0
    (tmp_path / "mine.yaml").write_text(cli("examples", EXAMPLE).out)
    (tmp_path / "got.part").write_bytes((tmp_path / "air.sigmf-data").read_bytes())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    fourth = ["--receiver", "R4", "--message", "5=x5", "--from", "sigmf:air"]
    cli("rx", "mine.yaml", *fourth, "--save", "4=./mine.yaml").refused("mine.yaml is in use")
    rx("--from", "sigmf:got.part").refused("got.part is in use")
    cli("channel", "--from", "sigmf:air", "--to", "sigmf:air.sigmf-data").refused("in use")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_link_that_leads_nowhere_is_replaced(tx, rx, files, tmp_path):
    (tmp_path / "got").symlink_to("got")
    assert (tx().status, rx().status) == (0, 0)
    assert (tmp_path / "got").read_bytes() == files[1].read_bytes()


def test_a_full_disk_is_reported_with_the_file(tx, rx, tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert tx().status == 0
    recording = (tmp_path / "air.sigmf-data").read_bytes()
    monkeypatch.setattr("os.fsync", full)
    sent, received = tx("--repeat", 2), rx("--json")
    assert (sent.status, received.status) == (1, 1)
    assert "cannot write air.sigmf-data: No space left" in sent.err
    assert "cannot write got.part: No space left" in json.loads(received.out)["error"]
    assert (tmp_path / "air.sigmf-data").read_bytes() == recording
    assert not (tmp_path / "got").exists()
