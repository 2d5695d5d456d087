"""tx, rx and the sample blocks through GNU Radio's real Soapy blocks, on the test drivers.

The drivers run in real time, but nothing here needs the machine to keep up: they leave the gaps of
underruns out of what they play, and a receiver hears its file over and over.
"""

import gc
import json
import os
import signal
import time
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr

import icpm
from icpm.blocks.relay import chain
from support.air import EXAMPLE, Broadcast, flags, noisy, resampled, write_messages
from support.paths import GR_ICPM
from support.processes import PATIENCE_S, finished, running, wait_until
from support.radios import Radio, plugin_path

CARRIER = 915e6


@pytest.fixture
def files(tmp_path):
    return write_messages(tmp_path, [3000] * 5)


@pytest.fixture
def tx(cli, files):
    sending = ["tx", EXAMPLE, *flags("--message", files), "--frequency", CARRIER]
    return lambda radio, *more: cli(*sending, "--to", radio.where, *more)


@pytest.fixture
def rx(cli, files, tmp_path):
    own = ["--receiver", "R4", "--message", f"5={files[5]}", "--save", f"4={tmp_path / 'got'}"]
    listening = ["rx", EXAMPLE, *own, "--frequency", CARRIER, "--timeout", PATIENCE_S]
    return lambda radio, *more: cli(*listening, "--from", radio.where, *more)


def assert_played_whole(radio, sent, offset=0.0):
    """The radio played every sample of `sent`, which is at 1 MS/s, and after that only silence."""
    rate = radio.setting("rate")
    for row, played in zip(sent, radio.played(len(sent)), strict=True):
        expected = resampled(row, 1e6, rate, offset)
        assert len(played) >= len(expected)
        assert np.abs(played[: len(expected)] - expected).max() < 0.01
        assert not played[len(expected) :].any()


@pytest.mark.parametrize(
    ("profile", "stbc", "rate", "bandwidth"),
    [
        ("hackrf", "none", 8e6, 1.75e6),
        ("plutosdr", "none", 3e6, 2e6),
        ("lime", "alamouti", 3e6, 5e6),
        ("dual", "alamouti", 2.5e6, None),
    ],
)
def test_tx_plays_every_sample_at_a_rate_that_suits(tx, tmp_path, profile, stbc, rate, bandwidth):
    broadcast, radio = Broadcast(tmp_path, 3000, stbc=stbc), Radio(profile, tmp_path)
    outcome = tx(radio, "--stbc", stbc, "--json")
    assert outcome.json["frames"] == broadcast.transmitter.frames_sent
    assert (outcome.json["sink"]["sample_rate"], radio.setting("rate")) == (rate, rate)
    assert radio.setting("bandwidth") == bandwidth
    assert f"transmitting {rate / 1e6:g} MS/s around 915 MHz" in outcome.err
    assert_played_whole(radio, np.pad(broadcast.sent, ((0, 0), (100_000, 100_000))))


@pytest.mark.parametrize("profile", ["hackrf", "plutosdr", "lime", "dual"])
def test_a_flowgraph_run_as_companion_does_plays_every_sample(profile, tmp_path, gateway):
    broadcast, radio = Broadcast(tmp_path, 1000), Radio(profile, tmp_path)
    flowgraph = gr.top_block()
    sink = icpm.sample_sink(radio.where, sample_rate=1e6, frequency=CARRIER)
    flowgraph.connect(icpm.file_transmitter(EXAMPLE, broadcast.paths), sink)
    flowgraph.start()
    flowgraph.wait()
    assert_played_whole(radio, broadcast.sent)
    assert sink.status()["samples_sent"] == broadcast.sent.shape[1]


def test_a_radio_is_freed_with_its_flowgraph_and_can_run_twice(tmp_path, fast_gateway):
    radio, source = Radio("plutosdr", tmp_path), blocks.vector_source_c([0.5] * 1000)
    sink = icpm.sample_sink(radio.where, sample_rate=1e6, frequency=CARRIER)
    flowgraph, device = chain(source, sink), weakref.ref(sink.device)
    for _ in range(2):
        source.rewind()
        assert icpm.run_flowgraph(flowgraph)
        assert np.count_nonzero(radio.played()) == 1000
    del flowgraph, sink
    wait_until(lambda: gc.collect() >= 0 and device() is None)


def test_the_test_driver_drops_its_queue_when_nothing_drains_it(tmp_path):
    radio = Radio("hackrf", tmp_path)
    bare = icpm.sample_sink(radio.where, frequency=CARRIER).device
    chain(blocks.vector_source_c([0.5] * 100_000), bare).run()
    assert radio.played().size == 0


def test_a_hackrf_reaches_an_rtl_sdr_40_ppm_away(tx, rx, files, tmp_path):
    hackrf, rtl_sdr = Radio("hackrf", tmp_path), Radio("rtlsdr", tmp_path)
    assert tx(hackrf).status == 0
    # One crystal sets both the HackRF's carrier and its sample rate.
    played = hackrf.played()[0, : 3 * 10**6]
    heard = resampled(played, 8e6 * (1 + 40e-6), 2.048e6, 40e-6 * CARRIER)
    noisy(heard, 25, 4.096).tofile(rtl_sdr.air)
    status = rx(rtl_sdr, "--gain", 30, "--json").json
    assert (hackrf.setting("rate"), rtl_sdr.setting("rate")) == (8e6, 2.048e6)
    assert status["frequency_offset_hz"] == pytest.approx(36_600, abs=50)
    assert status["snr_db"] == pytest.approx(25, abs=1)
    assert (tmp_path / "got").read_bytes() == files[4].read_bytes()


def test_ctrl_c_says_how_much_was_transmitted(tmp_path):
    files, radio = write_messages(tmp_path, [3_000_000] * 5), Radio("lime", tmp_path)
    sending = [*flags("--message", files), "--to", radio.where, "--frequency", CARRIER]
    environment = os.environ | {"SOAPY_SDR_PLUGIN_PATH": plugin_path()}
    command = [*GR_ICPM, "tx", EXAMPLE, *sending, "--sample-rate", "1M", "--json"]
    with running(*command, env=environment) as process:
        wait_until(lambda: radio.air.exists() and radio.air.stat().st_size > 8e6, process)
        process.send_signal(signal.SIGINT)
        out, err = finished(process, status=1)
    status = json.loads(out)
    on_air = (radio.played().size - 100_000) // status["samples_per_frame"]
    # The driver had taken up to 240 frames more.
    assert on_air / 2 < status["frames"] <= on_air
    assert f"{status['frames']} of " in err.splitlines()[-1]


def test_timeouts_that_gnu_radio_logs_stay_off_standard_output(tx, tmp_path, monkeypatch):
    monkeypatch.setattr("icpm.blocks.radios.sink.STALL_S", 0.5)
    outcome = tx(Radio("hackrf", tmp_path, stall=0), "--json")
    assert (outcome.status, outcome.out) == (1, "")
    assert "has stopped taking samples" in outcome.err.splitlines()[-1]


def test_a_radio_that_stalls_ends_a_flowgraph_under_any_runner(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("icpm.blocks.radios.sink.STALL_S", 0.2)
    sink = icpm.sample_sink(Radio("plutosdr", tmp_path, stall=10_000).where, frequency=CARRIER)
    chain(blocks.null_source(gr.sizeof_gr_complex), sink).run()
    assert "has stopped taking samples" in caplog.text


class Hesitant(gr.sync_block):
    """Gives a tenth of a second of samples, and the same again after a pause."""

    def __init__(self, resume):
        super().__init__("hesitant", [], [np.complex64])
        self.resume = resume

    def work(self, inputs, outputs):
        given = self.nitems_written(0)
        if given == 100_000:
            wait_until(self.resume)
        count = min(len(outputs[0]), 100_000 - given % 100_000)
        outputs[0][:count] = 0.25
        return count if given < 200_000 else -1


def test_an_underrun_is_counted(tmp_path):
    radio = Radio("plutosdr", tmp_path)
    sink = icpm.sample_sink(radio.where, sample_rate=1e6, frequency=CARRIER)
    source = Hesitant(lambda: sink.underruns and sink.samples_sent > 90_000 and not time.sleep(0.1))
    assert icpm.run_flowgraph(chain(source, sink))
    assert radio.count("underrun") >= 1
    assert sink.status()["underruns"] >= 1
    assert np.count_nonzero(radio.played()) == 200_000


def test_overflows_are_counted_and_the_file_still_arrives(rx, tmp_path):
    radio = Radio("rtlsdr", tmp_path, hiccup=1)
    noisy(resampled(Broadcast(tmp_path, 3000).sent[0], 1e6, 2.048e6), 30).tofile(radio.air)
    assert rx(radio, "--json").json["overflows"] == radio.count("overflow") >= 1


@pytest.mark.parametrize(
    ("profile", "centre"), [("hackrf", 916e6), ("lime", 916e6), ("dual", CARRIER)]
)
def test_an_lo_offset_moves_the_oscillator_and_not_the_signal(profile, centre, tmp_path):
    broadcast, radio = Broadcast(tmp_path, 1000), Radio(profile, tmp_path)
    sink = icpm.sample_sink(radio.where, frequency=CARRIER, lo_offset=1e6)
    icpm.run_flowgraph(chain(icpm.file_transmitter(EXAMPLE, broadcast.paths), sink))
    assert (radio.setting("oscillator"), radio.setting("centre")) == (916e6, centre)
    assert_played_whole(radio, broadcast.sent, CARRIER - centre)
    assert (radio.setting("bandwidth") or np.inf) > 2e6 + 675e3


def test_an_unknown_driver_that_ignores_the_lo_offset_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr("icpm.io.radio_models.MODELS", {})
    radio = Radio("lime", tmp_path)
    sink = icpm.sample_sink(radio.where, frequency=CARRIER, lo_offset=1e6)
    assert (radio.setting("oscillator"), sink.status()["offset"]) == (916e6, -1e6)


def test_rx_shifts_an_lo_offset_back_and_passes_settings_on(rx, files, tmp_path):
    radio = Radio("plutosdr", tmp_path)
    sent = Broadcast(tmp_path, 3000).sent[0]
    noisy(resampled(sent, 1e6, 3e6, -400e3), 30).tofile(radio.air)
    settings = ["--antenna", "B", "--clock-source", "external", "--gain", 30, "--bandwidth", "2.5M"]
    status = rx(radio, "--lo-offset", "400k", *settings, "--json").json
    assert status["frequency_offset_hz"] == pytest.approx(0, abs=50)
    logged = [radio.setting(name) for name in ("antenna", "clock", "gain", "bandwidth", "centre")]
    assert logged == ["B", "external", 30, 3e6, 915.4e6]


@pytest.mark.parametrize(
    ("profile", "settings", "rate", "symbol_rate"),
    [
        ("hackrf", {"sample_rate": 1e6}, 8e6, 5e5),
        ("hackrf", {"sample_rate": 2e6}, 2e6, 1e6),
        ("hackrf", {"sample_rate": 8e6, "sps": 16}, 8e6, 5e5),
        ("hackrf", {"sample_rate": 2.048e6}, 8e6, 1.024e6),
        ("hackrf", {"symbol_rate": 12e6}, 20e6, 12e6),
        ("rtlsdr", {"sample_rate": 1e6}, 1e6, 5e5),
        ("rtlsdr", {"sample_rate": 5e5}, 2.048e6, 2.5e5),
        ("rtlsdr", {"symbol_rate": 1.1e6}, 2.4e6, 1.1e6),
        ("rtlsdr", {"sample_rate": 1.024e6, "symbol_rate": 5e5}, 1.024e6, 5e5),
    ],
)
def test_the_rate_that_is_chosen(tmp_path, profile, settings, rate, symbol_rate):
    radio = Radio(profile, tmp_path)
    status = icpm.sample_source(radio.where, frequency=CARRIER, **settings).status()
    assert (radio.setting("rate"), status["symbol_rate"]) == (rate, symbol_rate)


@pytest.mark.parametrize(
    ("profile", "more", "words"),
    [
        ("hackrf", ["--frequency", "24.5G"], "cannot tune to 24.5 GHz"),
        ("hackrf", ["--frequency", "7.25G", "--lo-offset", "1M"], "0 Hz to 7.25 GHz"),
        ("plutosdr", ["--frequency", "10M"], "70 MHz to 6 GHz"),
        ("hackrf", ["--gain", 62], "give 0 to 61"),
        ("hackrf", ["--symbol-rate", "500k", "--sample-rate", "1M"], "give 2 MS/s, 3 MS/s"),
        ("hackrf", ["--symbol-rate", "2M", "--sample-rate", "2M"], "too low"),
        ("hackrf", ["--sample-rate", "40M"], "highest sample rate, 20 MS/s, is too low"),
        ("hackrf", ["--bandwidth", "300k"], "would cut into"),
        ("hackrf", ["--bandwidth", "30M"], "no --bandwidth of 30 MHz"),
        ("dual", ["--bandwidth", "3M"], "no choice of filter"),
    ],
)
def test_a_radio_that_cannot_do_it_transmits_nothing(tx, tmp_path, profile, more, words):
    radio = Radio(profile, tmp_path)
    tx(radio, *more).refused(words)
    assert not radio.air.exists()


def test_a_missing_radio_and_one_that_cannot_transmit_get_one_line(tx, tmp_path):
    missing = Radio("hackrf", tmp_path)
    missing.where = "soapy:driver=test_hackrf"
    for radio in (missing, Radio("rtlsdr", tmp_path)):
        outcome = tx(radio)
        assert (outcome.status, outcome.err.count("\n")) == (1, 1)
        assert "SoapySDRUtil --find" in outcome.err


def test_a_radio_that_gives_no_samples_is_named(rx, tmp_path):
    outcome = rx(Radio("rtlsdr", tmp_path, stall=0), "--timeout", 0.3)
    assert outcome.status == 1
    assert "no samples came" in outcome.err
