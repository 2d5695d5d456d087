"""The Multipath Channel in a flowgraph, in Companion and in the `channel` command."""

import numpy as np
import pytest
from gnuradio import blocks, channels, gr

import icpm
from support.companion import add, errors_of, new_flowgraph

SENT = (np.random.default_rng(0).normal(size=(50_000, 2)) @ [0.2, 0.2j]).astype(np.complex64)


def through(block, most_items=100_000):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_c(SENT), block, sink)
    flowgraph.set_max_noutput_items(most_items)
    icpm.run_flowgraph(flowgraph)
    return np.array(sink.data())


def test_fixed_echoes_match_the_stock_channel_model():
    ours = through(icpm.multipath_channel(200, delays="0,3us", powers_db=[0, -6], fading="awgn"))
    taps = np.array([1, 0, 0, 10**-0.3]) / np.sqrt(1 + 10**-0.6)
    stock = through(channels.channel_model(0, 0, 1, taps.tolist()))
    # The stock block's interpolator drops the first three samples.
    np.testing.assert_allclose(ours[13:40_003], stock[10:40_000], atol=1e-5)


def test_the_seed_and_name_decide_the_output_and_the_scheduler_does_not():
    def air(**identity):
        return icpm.multipath_channel(10, "eva", 1e7, doppler=1e-3, phase_noise=1e-4, **identity)

    first = through(air())
    np.testing.assert_array_equal(first, through(air(), 777))
    assert not np.allclose(first, through(air(seed=1)))
    assert not np.allclose(first, through(air(name="R2")))


def test_the_snr_can_be_changed():
    air = icpm.multipath_channel(50, sps=4, level_db=-10)
    air.set_snr_db(10)
    assert np.var(through(air) - SENT) == pytest.approx(0.04, rel=0.02)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({}, "EPA, Rayleigh"),
        ({"paths": "custom", "fading": "awgn", "tone_db": "3"}, "2 paths, no fading"),
    ],
)
def test_companion_makes_the_block(parameters, words):
    flowgraph = new_flowgraph()
    block = add(flowgraph, "icpm_multipath_channel", "air", stbc="alamouti", **parameters)
    assert [error for error in errors_of(flowgraph) if "not connected" not in error] == []
    assert str(eval(block.templates.render("make")).model).startswith(words)


@pytest.fixture
def relay(cli, tmp_path):
    SENT.tofile(tmp_path / "sent.sigmf-data")
    places = "--from", f"sigmf:{tmp_path}/sent", "--to", f"sigmf:{tmp_path}/heard"
    return lambda flags: cli("channel", *places, *flags.split())


def test_the_command_delivers_the_last_echo_and_warns_a_single_carrier(relay, tmp_path):
    done = relay("--delays 0,20sym --channel awgn --snr 100")
    assert done.status == 0
    assert "--waveform ofdm" in done.err
    heard = np.fromfile(tmp_path / "heard.sigmf-data", np.complex64)
    np.testing.assert_allclose(heard[49_997:50_037], SENT[-40:] / np.sqrt(2), atol=1e-4)
    assert relay("--profile tu6 --doppler 1e-4 --waveform ofdm").err.count("\n") == 1
    assert "guard" in relay("--delays 0,50sym --waveform ofdm").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--delays 0,200", ["--delays", "add a unit"]),
        ("--delays 0,1us --powers 0", ["--powers", "a power for each"]),
        ("--delays 0,1parsec", ["--delays", "such as"]),
        ("--profile epa --delays 0", ["--profile", "keep one"]),
        ("--tone 0 --tone-frequency 3", ["--tone-frequency", "outside"]),
        ("--burst-share 0.1", ["add --bursts"]),
        ("--phase-noise 100", ["--phase-noise"]),
        ("--response nowhere.csv", ["nowhere.csv cannot be read"]),
    ],
)
def test_the_command_refuses_in_one_line(relay, tmp_path, flags, words):
    relay(flags).refused(*words)
    assert not (tmp_path / "heard.sigmf-data").exists()
