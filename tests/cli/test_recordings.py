"""rx and tx on what recorders write, at their rates, and what rx says when it hears nothing."""

import json
import os
import signal
import subprocess
import threading

import numpy as np
import pytest
from scipy.io import wavfile

from icpm.report import spectrum_plot
from support.air import EXAMPLE, Broadcast, flags, noisy, resampled
from support.paths import GR_ICPM
from support.processes import PATIENCE_S, finished, running, wait_until

RATE = ["--sample-rate", "2.048M"]
RATES = [*RATE, "--symbol-rate", "500k"]


@pytest.fixture
def broadcast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Broadcast(tmp_path, 3000)


@pytest.fixture
def sending(broadcast):
    return ["tx", EXAMPLE, *flags("--message", broadcast.paths), "--to"]


RECEIVING = ["rx", EXAMPLE, "--receiver", "R4", "--message", "5=x5", "--save", "4=got", "--from"]


@pytest.fixture
def rx(cli, broadcast):
    return lambda *more: cli(*RECEIVING, *more)


def captured(samples, rate=2.048e6, offset=250e3, snr_db=28, link_rate=1e6):
    """What a recorder hears, with some noise before the signal and after it."""
    stream = resampled(np.pad(samples, 20_000), link_rate, rate, offset)
    return noisy(stream, snr_db, 2 * rate / link_rate)


def as_rtl_sdr(samples):
    return np.clip(127.4 + 128 * samples.view(np.float32), 0, 255).round().astype(np.uint8)


def assert_arrived(outcome, broadcast):
    assert outcome.status == 0, outcome.err
    assert (broadcast.folder / "got").read_bytes() == broadcast.paths[4].read_bytes()


def write_sigmf(samples, *captures):
    samples.tofile("a.sigmf-data")
    overall = {"core:datatype": "cf32_le", "core:sample_rate": 2.048e6}
    listed = [{"core:sample_start": start, "core:frequency": centre} for start, centre in captures]
    with open("a.sigmf-meta", "w") as file:
        json.dump({"global": overall, "captures": listed}, file)


@pytest.mark.parametrize(
    ("name", "more"),
    [("a.cu8", [*RATES, "--offset", "250k"]), ("a.cu8", RATES), ("a.cu8", RATE), ("a.bin", [])],
)
def test_an_rtl_sdr_capture_is_decoded_with_all_flags_or_none(rx, broadcast, name, more):
    as_rtl_sdr(captured(broadcast.sent[0]) + np.complex64(0.1j)).tofile(name)
    outcome = rx(f"file:{name}", *more, "--json")
    assert_arrived(outcome, broadcast)
    expected = {"sample_rate": 2.048e6, "symbol_rate": 5e5, "offset": 250e3, "datatype": "cu8"}
    assert outcome.json["source"] == expected
    assert outcome.json["frequency_offset_hz"] == pytest.approx(0, abs=20)
    assert "with 500 ksym/s +250 kHz from the centre" in outcome.err


@pytest.mark.parametrize("offset", [250e3, 600e3])
def test_a_recorder_that_swaps_i_and_q_mirrors_the_offset_too(rx, broadcast, offset):
    heard = captured(broadcast.sent[0], offset=offset)
    wavfile.write("a.wav", 2_048_000, np.stack([heard.imag, heard.real], axis=1))
    os.mkfifo("fifo")
    patiently = ["--timeout", PATIENCE_S, "--json"]
    with running("cp", "a.wav", "fifo"):
        outcome = rx("file:fifo", "--symbol-rate", "500k", "--offset", offset, *patiently)
    assert_arrived(outcome, broadcast)
    assert (outcome.json["mirrored"], outcome.json["source"]["offset"]) == (True, -offset)


def test_an_odd_symbol_rate_is_measured_beside_a_stronger_stranger(rx, broadcast):
    heard = captured(broadcast.sent[0], 2.4e6, -600e3, link_rate=2 * 313e3)
    heard += (
        2 * captured(np.resize(broadcast.sent[0][::-1], 200_000), 2.4e6, 500e3, 99)[: len(heard)]
    )
    wavfile.write("a.wav", 2_400_000, (heard.view(np.float32) * 8000).astype("<i2").reshape(-1, 2))
    outcome = rx("file:a.wav", "--json")
    assert_arrived(outcome, broadcast)
    assert outcome.json["source"]["symbol_rate"] == 313e3


def test_ofdm_is_found_at_a_round_rate_after_a_long_silence(rx, tmp_path):
    broadcast = Broadcast(tmp_path, 3000, waveform="ofdm")
    captured(np.pad(broadcast.sent[0], (700_000, 0))).tofile("a.cf32")
    assert_arrived(outcome := rx("file:a.cf32", *RATE), broadcast)
    assert "with 500 ksym/s +250 kHz" in outcome.err


def test_another_sps_is_found_and_said(cli, sending, rx, broadcast):
    assert cli(*sending, "sigmf:air", "--sps", 4).status == 0
    assert_arrived(outcome := rx("sigmf:air"), broadcast)
    assert "with 250 ksym/s" in outcome.err


@pytest.mark.parametrize("more", [[], ["--frequency", "915M", "--symbol-rate", "500k"]])
def test_the_signal_is_followed_when_the_recorder_is_retuned(rx, broadcast, more):
    heard, cut = captured(broadcast.sent[0]), 100_000
    heard[cut:] *= np.exp(-2j * np.pi * 600e3 / 2.048e6 * np.arange(len(heard) - cut))
    write_sigmf(heard, (0, 914.75e6), (cut, 915.35e6))
    assert_arrived(rx("sigmf:a", *more), broadcast)


@pytest.mark.parametrize(
    "where", ["file:a.cs8", "file:a.wav", "file:a.sigmf", "sigmf:a", "file:a.sigmf-data"]
)
def test_tx_writes_each_kind_at_another_rate(cli, sending, rx, broadcast, where):
    link = ["--stbc", "alamouti"]
    assert cli(*sending, where, *link, *RATES, "--offset", "-300k", "--frequency", "1G").status == 0
    stated = [*RATE, "--rx-antennas", 2, "--offset", "-300k"]
    more = stated if "cs8" in where else ["--frequency", "999.7M"]
    outcome = rx(where, *link, "--symbol-rate", "500k", *more)
    assert_arrived(outcome, broadcast)
    assert "taken as" in outcome.err


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--symbol-rate", "2M"], "2.048 MS/s is too low"),
        (["--offset", "1.1M"], "outside the sampled band"),
        (["--frequency", "433M"], "outside the sampled band"),
        (["--datatype", "rf32_le"], "real-valued"),
        (["--datatype", "bytes"], "--datatype is 'bytes'"),
        (["--bandwidth", "1M"], "--bandwidth is a radio's"),
        (["--from", "zmq:1", "--datatype", "cu8"], "--datatype is a recording's"),
        (["--from", "file:"], "names no file"),
        (["--plot", "a.sigmf-data"], "cannot tell the format"),
    ],
)
def test_rx_refuses(rx, more, words):
    write_sigmf(np.ones(100, np.complex64), (0, 915e6))
    rx("sigmf:a", *more).refused(words)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["file:a.cu8", "--sample-rate", "600k", "--symbol-rate", "500k"], "needs 675 kS/s"),
        (["file:a.cu8", "--offset", "250k"], "needs 1.175 MS/s"),
        (["file:a.wav", "--datatype", "ci8"], "cannot hold ci8"),
        (["file:a.cu8.gz"], "packed"),
        (["file:x1"], "in use"),
    ],
)
def test_tx_refuses(cli, sending, more, words, tmp_path):
    cli(*sending, *more).refused(words)
    assert len(list(tmp_path.iterdir())) == 5


def noise_like(sent):
    return captured(0 * sent, snr_db=10)


@pytest.mark.parametrize(
    ("make", "more", "measured", "cause"),
    [
        (np.zeros_like, [], "silence", "samples are silence"),
        (noise_like, [], "no signal above the floor", "spectrum is flat"),
        (lambda sent: noise_like(sent) + 0.2, [], "a DC offset", "spectrum is flat"),
        (lambda sent: noise_like(sent)[:500], [], "500 samples", "too few"),
        (lambda sent: np.nan * sent, [], "100.0% of them NaN", "NaN"),
        (lambda sent: as_rtl_sdr(captured(sent)), [], "NaN or huge", "give --datatype cu8"),
        (lambda sent: captured(sent).real + 0j, [], "a signal", "real-valued"),
        (lambda sent: captured(sent, offset=0).real + 0j, [], "a signal", "real-valued"),
        (
            lambda sent: np.clip(9 * noise_like(sent).view(np.float32), -1, 1),
            [],
            "% clipped",
            "lower the receiver's gain",
        ),
        (
            lambda sent: captured(sent, offset=0, link_rate=8e5),
            [],
            "of 400 ksym/s",
            "give --symbol-rate 400000;",
        ),
        (
            lambda sent: captured(sent, offset=-680e3),
            ["--offset", "300k"],
            "of 500 ksym/s",
            "give --offset -680000;",
        ),
        (lambda sent: captured(sent[::-1], offset=0), [], "of 500 ksym/s", "another system's"),
    ],
)
def test_the_diagnosis_names_what_the_samples_show(rx, broadcast, make, more, measured, cause):
    samples = make(broadcast.sent[0])
    samples.astype(np.complex64 if np.iscomplexobj(samples) else samples.dtype).tofile("a.cf32")
    outcome = rx("file:a.cf32", *RATES, *more)
    *_, assumed, measurements, error = outcome.err.splitlines()
    assert outcome.status == 1
    assert assumed.startswith("assumed: cf32_le (by its name) at 2.048 MS/s, with 500 ksym/s")
    assert measured in measurements
    assert cause in error
    assert not any(word in error for word in ("--stbc", "--fec", "too weak"))


def test_the_diagnosis_measures_where_the_energy_is_and_how_wide(rx, broadcast):
    captured(broadcast.sent[0][::-1], offset=-400e3, snr_db=20).tofile("a.cf32")
    outcome = rx("file:a.cf32", *RATES, "--json")
    diagnosis = json.loads(outcome.out)["diagnosis"]
    (band,) = diagnosis["signals"]
    assert band["offset"] == pytest.approx(-400e3, abs=1e4)
    assert band["width"] == pytest.approx(500e3, rel=0.04)
    assert band["level_db"] == pytest.approx(20 + 10 * np.log10(0.63), abs=1)  # it is on for 63%
    assert diagnosis["symbol_rate"] == pytest.approx(500e3, rel=1e-4)


def test_the_plot_outlines_each_frame_where_it_lies(rx, broadcast, monkeypatch, tmp_path):
    figures, draw = [], spectrum_plot.draw_spectrum
    monkeypatch.setattr(
        spectrum_plot, "draw_spectrum", lambda *a: figures.append(draw(*a)) or figures[0]
    )
    captured(broadcast.sent[0]).tofile("a$b_$.cf32")
    frames = rx("file:a$b_$.cf32", *RATE, "--plot", "a.png", "--json").json["frames"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    boxes = [each.get_paths()[0].get_extents() for each in figures[0].axes[0].collections]
    starts = (20_000 + broadcast.frame_samples * np.arange(frames)) / 1e6
    assert [box.x0 for box in boxes] == pytest.approx(starts, abs=1e-4)
    assert (boxes[0].y0, boxes[0].y1) == pytest.approx((250 - 337.5, 250 + 337.5), abs=1)


def test_a_fifo_whose_writer_stays_is_searched_and_one_that_is_closed_keeps_the_part(rx, broadcast):
    samples, done = as_rtl_sdr(captured(broadcast.sent[0])).tobytes(), threading.Event()
    os.mkfifo("fifo")

    def write(content):
        with open("fifo", "wb") as pipe:
            pipe.write(content)
            pipe.flush()
            done.wait(PATIENCE_S)

    writer = threading.Thread(target=write, args=[samples])
    writer.start()
    outcome = rx("file:fifo", "--timeout", PATIENCE_S)
    done.set()
    writer.join()
    assert_arrived(outcome, broadcast)
    os.remove("got")
    writer = threading.Thread(target=write, args=[samples[: len(samples) // 2]])
    writer.start()
    outcome = rx("file:fifo", "--timeout", PATIENCE_S)
    writer.join()
    assert outcome.status == 1
    assert "ended early" in outcome.err
    assert (broadcast.folder / "got.part").read_bytes()[:900] == broadcast.paths[4].read_bytes()[
        :900
    ]


def test_a_fifo_with_no_writer_times_out_and_a_mono_stream_is_refused(rx):
    os.mkfifo("fifo")
    assert "no samples came" in rx("file:fifo", "--timeout", 0.2).err
    wavfile.write("mono.wav", 48_000, np.zeros(100, np.int16))
    with running("cp", "mono.wav", "fifo"):
        rx("file:fifo", "--timeout", PATIENCE_S).refused("fifo: it is a mono WAV")


def test_tx_piped_into_rx_ends_cleanly_when_rx_has_its_file(sending, broadcast):
    to_pipe = ["file:-", "--repeat", 0, *RATES, "--datatype", "cu8", "--json"]
    with (
        running(*GR_ICPM, *sending, *to_pipe) as tx,
        running(*GR_ICPM, *RECEIVING, "file:-", "--timeout", PATIENCE_S, stdin=tx.stdout) as rx,
    ):
        tx.stdout.close()
        finished(rx)
        assert tx.wait(PATIENCE_S) == 0
        assert json.loads(tx.stderr.read().splitlines()[-1])["frames"] > 3
        tx.stdout = tx.stderr = None  # nothing is left to collect
    assert (broadcast.folder / "got").read_bytes() == broadcast.paths[4].read_bytes()


def test_standard_output_gets_the_samples_and_nothing_else(sending, broadcast):
    done = subprocess.run([*GR_ICPM, *map(str, sending), "file:-"], capture_output=True, check=True)
    assert done.stdout == broadcast.sent.tobytes()
    assert done.stderr.splitlines()[-1].startswith(b"sent 5 frames")


def test_a_reader_that_leaves_early_is_no_failure(cli, sending):
    os.mkfifo("fifo")
    with running("head", "-c", 1000, "fifo", errors="replace"):
        outcome = cli(*sending, "file:fifo", "--repeat", 1000)
    assert outcome.status == 0
    assert "the reader closed the pipe after" in outcome.err


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGQUIT])
def test_other_signals_save_a_recording_as_ctrl_c_does(sending, tmp_path, number):
    def as_from_a_terminal():
        signal.signal(number, signal.SIG_DFL)

    command = [*GR_ICPM, *sending, "sigmf:air", "--repeat", 10**6]
    with running(*command, preexec_fn=as_from_a_terminal) as tx:
        wait_until(lambda: list(tmp_path.glob(".*.tmp*")), tx)
        tx.send_signal(number)
        finished(tx, status=1)
    assert sorted(path.name for path in tmp_path.glob("*.*")) == [
        "air.sigmf-data",
        "air.sigmf-meta",
    ]


@pytest.mark.parametrize(
    ("name", "stored", "scale", "zero"),
    [
        ("cf64_be", ">f8", 1, 0),
        ("ci16_be", ">i2", 2**14, 0),
        ("cu16_le", "<u2", 2**14, 2**15),
        ("ci32_le", "<i4", 2**30, 0),
    ],
)
def test_a_rare_type_is_not_blamed_for_a_weak_signal(rx, broadcast, name, stored, scale, zero):
    values = noisy(broadcast.sent[0], 8).view(np.float32)
    (scale * values + zero).astype(stored).tofile("weak.raw")
    assert "failed their check" in rx("file:weak.raw", "--datatype", name).err
    broadcast.sent[0].tofile("other.raw")
    assert "--datatype cf32_le" in rx("file:other.raw", "--datatype", name).err


def test_a_signal_lost_in_the_lowest_bit_is_named(cli, rx, sending):
    cli(*sending, "file:faint.cu8", "--level", -50, "--waveform", "ofdm")
    assert "raise the gain" in rx("file:faint.cu8").err


def test_the_channel_keeps_a_recordings_centre_frequency(cli, sending, tmp_path):
    cli(*sending, "sigmf:sent", "--frequency", "915M")
    assert cli("channel", "--from", "sigmf:sent", "--to", "sigmf:heard").status == 0
    metadata = json.loads((tmp_path / "heard.sigmf-meta").read_text())
    assert metadata["captures"][0]["core:frequency"] == 915e6


def test_the_channel_gives_its_snr_at_a_symbol_rate_that_needs_resampling(cli, rx, sending):
    rate = ["--symbol-rate", "500k"]
    cli(*sending, "sigmf:sent", "--sample-rate", "2.4M", *rate)
    air = ["--snr", 22, "--frequency-offset", 0.05]
    assert cli("channel", "--from", "sigmf:sent", "--to", "sigmf:heard", *rate, *air).status == 0
    status = rx("sigmf:heard", *rate, "--json").json
    assert status["complete"] and status["source"]["sample_rate"] == 2.4e6
    assert status["snr_db"] == pytest.approx(22, abs=0.5)
    assert status["frequency_offset_hz"] == pytest.approx(25e3, abs=10)
