"""tx and rx with frames of format 2, whose header tells the receiver all but the scenario."""

import json

import numpy as np
import pytest

from support.air import EXAMPLE, flags, noisy, stock_offsets, write_messages


@pytest.fixture
def link(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    class Link:
        paths = write_messages(tmp_path, [6000, 100, 0, 25_000, 2500])

        def send(self, *options):
            messages = flags("--message", self.paths)
            return cli("tx", EXAMPLE, *messages, "--to", "sigmf:air", "--json", *options)

        def change(self, function):
            function(np.fromfile("air.sigmf-data", np.complex64)).tofile("air.sigmf-data")

        def receive(self, *options, scenario=EXAMPLE):
            files = *flags("--message", self.paths, [5]), "--save", "4=got"
            return cli("rx", scenario, "--receiver", "R4", *files, "--from", "sigmf:air", *options)

        def assert_arrives(self, *options):
            status = self.receive("--json", *options).json
            assert (tmp_path / "got").read_bytes() == self.paths[4].read_bytes()
            return status

    return Link()


@pytest.mark.parametrize(
    "options",
    [
        "--waveform single-carrier",
        "--repair fountain --repeat 1.5 --stbc ostbc3 --fec ldpc",
        "--pilots sparse --fec ldpc-irregular",
        "--fec nr-ldpc --stbc alamouti",
        "--fec nr-ldpc --code-rate 2/3 --code-rate 4=0.3 --repair fountain",
    ],
)
def test_rx_needs_only_the_scenario_and_checks_what_it_is_given(link, options):
    sent = link.send(*options.split()).json
    status = link.assert_arrives()
    assert (sent["format"], status["format"], status["waveform"]) == (2, 2, "single-carrier")
    link.assert_arrives(*options.replace("--repeat 1.5", "").split())


def test_a_weak_receiver_gets_its_file_at_a_rate_of_its_own(link):
    link.send("--fec", "nr-ldpc", "--code-rate", "4=1/4", "--repair", "fountain", "--repeat", 1.3)
    link.change(lambda samples: noisy(stock_offsets(samples[150_000:], 0.1, 50), 8))
    assert link.assert_arrives()["bad_chunks"] == 0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("--stbc alamouti", "--stbc none, not alamouti"),
        ("--fec ldpc", "--fec nr-ldpc, not ldpc"),
        ("--fec none", "--fec nr-ldpc, not none"),
        ("--fec nr-ldpc --code-rate 1/3", "give the same --code-rate"),
        ("--code-rate 4=2/3", "0.5 for message 4, not 0.6667"),
        ("--guard 32", "--waveform single-carrier, which has no --guard"),
        ("--repair carousel", "--repair fountain, not carousel"),
        ("--pilots sparse", "--pilots normal, not sparse"),
        ("--rotation 5", "another design"),
    ],
)
def test_a_setting_that_differs_is_named(link, given, words):
    link.send("--fec", "nr-ldpc", "--repair", "fountain")
    outcome = link.receive("--json", *given.split())
    assert outcome.status == 1
    assert words in outcome.err
    assert words in json.loads(outcome.out)["problem"]


def test_a_rate_may_be_given_alone_and_for_some_messages_only(link):
    link.send("--fec", "nr-ldpc", "--code-rate", "2/3")
    link.assert_arrives("--code-rate", "2/3")
    link.assert_arrives("--code-rate", "4=2/3")


@pytest.mark.parametrize("options", ["--sps 3", "--sps 7", "--sps 3 --fft-size 64 --guard 8"])
def test_ofdm_is_found_at_any_whole_sps_though_its_centre_is_empty(link, options):
    link.send("--waveform", "ofdm", *options.split())
    sps = int(options.split()[1])
    assert link.assert_arrives()["source"]["symbol_rate"] == pytest.approx(1e6 / sps)


def test_the_least_fraction_of_a_pass_is_one_frame(link):
    assert link.send("--repair", "fountain", "--repeat", "1e-9").json["frames"] == 1


def test_frames_missed_for_weakness_are_not_called_a_short_recording(link):
    link.send("--fec", "nr-ldpc", "--code-rate", "1/5")
    link.change(lambda samples: noisy(samples[:600_000] * (np.arange(600_000) < 130_000), -3))
    assert "too weak" in link.receive().err


def test_format_1_is_named_to_a_receiver_that_expects_format_2(link):
    link.send()
    assert "frame format 1" in link.receive("--repair", "fountain").err


@pytest.mark.parametrize("options", [[], ["--repair", "carousel"], ["--fec", "nr-ldpc"]])
def test_a_recording_that_is_cut_short_is_said_to_be_and_the_next_run_carries_on(link, options):
    link.send(*options)
    whole = np.fromfile("air.sigmf-data", np.complex64)
    link.change(lambda _: whole[: int(0.57 * len(whole))])
    outcome = link.receive()
    assert "ended early" in outcome.err
    assert "failed their check" not in outcome.err
    link.change(lambda _: whole[int(0.3 * len(whole)) :])
    assert "from an earlier run" in link.receive().out


def test_a_whole_pass_that_is_blanked_counts_as_lost(link):
    frames = link.send("--repeat", 3).json["frames_per_pass"]
    link.paths[5].write_bytes(b"stale, so that rx listens to the end")
    length = 2 * 8592 * frames
    link.change(lambda samples: samples * ((np.arange(len(samples)) - 16) // length != 1))
    assert json.loads(link.receive("--json").out)["frames_lost"] == frames


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--repeat 1.2", "--repair fountain"),
        ("--repeat -1 --repair fountain", "--repeat"),
        ("--repeat nan", "--repeat"),
        ("--guard 32", "--guard"),
        ("--pilots few", "--pilots"),
        ("--fec nr-ldpc --code-rate 6=1/2", "message 6"),
        ("--fec nr-ldpc --code-rate 0.99", "0.99"),
        ("--code-rate 1/2", "nr-ldpc"),
    ],
)
def test_settings_that_make_no_sense_are_refused(link, options, words):
    link.send(*options.split()).refused(words)


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_all_overhead_on_a_single_carrier_is_under_a_tenth(link, stbc):
    link.paths[1].write_bytes(bytes(300_000))
    assert link.send("--waveform", "single-carrier", "--stbc", stbc).json["symbols"] < 1.1 * 2.4e6
