"""The existing blocks behind a Framer and a Frame Receiver."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

import icpm
from icpm.analysis.exact import exact_error_rates
from icpm.phy.random import RandomMessages
from support.link_blocks import samples_of, through_stock_channel, with_noise
from support.statistics import assert_binomial

EXAMPLE = icpm.load_scenario("sudhakaran-2.1")


def framed(scenario, count, seed=0, frame_symbols=4000, **coding):
    flowgraph, source = gr.top_block(), icpm.message_source(scenario, count, seed, **coding)
    mapping = icpm.transmitter(scenario, **coding)
    for port in range(scenario.problem.messages):
        flowgraph.connect((source, port), (mapping, port))
    framer = icpm.framer(scenario, frame_symbols=frame_symbols, **coding)
    flowgraph.connect(mapping, framer)
    return samples_of(framer, flowgraph)


def count_errors(scenario, samples, name, side, decoder=None, **coding):
    """`side` gives the receiver's known messages, and then the one that it wants."""
    flowgraph, frames = gr.top_block(), icpm.frame_receiver(scenario, **coding)
    decoder, counter = decoder or icpm.decoder(scenario, name), icpm.error_counter()
    known = len(scenario.problem.receiver(name).knows)
    flowgraph.connect(blocks.vector_source_c(samples), frames, decoder, counter)
    flowgraph.connect((frames, 1), (decoder, 1))
    flowgraph.connect(frames, side)
    for port in range(known):
        flowgraph.connect((side, port), (decoder, 2 + port))
    flowgraph.connect((side, known), (counter, 1))
    assert icpm.run_flowgraph(flowgraph)
    return counter, frames.status()


def spoiled(samples):
    """A late start, and an overflow that takes a frame and parts of two more."""
    return np.delete(samples, np.s_[60_000:75_000])[14_000:]


def test_the_exact_rate_through_a_late_join_and_lost_frames(gateway):
    samples = spoiled(through_stock_channel(framed(EXAMPLE, 101_000, seed=3), 8))
    side = icpm.pattern_side_information(EXAMPLE, [3, 4, 5, 2], seed=3)
    counter, status = count_errors(EXAMPLE, samples, "R2", side)
    assert status["frames_lost"] in (2, 3)
    assert counter.bits == 101_000 - 4000 * (2 + status["frames_lost"])  # with the short last one
    best, worst = exact_error_rates(EXAMPLE.scheme, icpm.ChannelModel(), [8, 7.7])[1]
    assert_binomial(counter.errors, counter.bits, (best + worst) / 2, 1 - best / worst)


def test_a_test_pattern_tells_its_seed():
    sent = samples_of(icpm.pattern_transmitter(EXAMPLE, 2, seed=2**62, waveform="ofdm"))
    side = icpm.pattern_side_information(EXAMPLE, [5, 4])
    counter, _ = count_errors(EXAMPLE, with_noise(sent, 30)[0], "R4", side)
    assert (counter.bits, counter.errors) == (40_000, 0)


def test_coded_messages_keep_step_at_rates_of_their_own():
    scenario = icpm.load_scenario("natarajan-16qam")
    coding = {"fec": "nr-ldpc", "code_rate": {1: 0.4, 2: 0.6}}
    samples = spoiled(with_noise(framed(scenario, 90_000, **coding), 9)[0])
    side = icpm.pattern_side_information(scenario, [1, 2], **coding)
    decoder = icpm.ldpc_decoder(scenario, "R1", **coding)
    counter, status = count_errors(scenario, samples, "R1", side, decoder, **coding)
    assert status["frames_lost"] > 0 == counter.errors
    assert counter.bits > 40_000
    _, status = count_errors(EXAMPLE, samples, "R4", icpm.pattern_side_information(EXAMPLE, [5, 4]))
    assert "nr-ldpc" in status["problem"]


@pytest.mark.parametrize("name", ["(1|2),(2|1)", "natarajan-16qam"])
def test_files_from_stock_sources_are_side_information(tmp_path, name):
    scenario, random = icpm.load_scenario(name), np.random.default_rng(0)
    width = scenario.scheme.bits_per_message
    flowgraph, mapping = gr.top_block(), icpm.transmitter(scenario)
    files = {1: tmp_path / "short", 2: tmp_path / "long"}
    for port, size in enumerate((37, 5003)):
        files[port + 1].write_bytes(random.bytes(size))
        source = blocks.file_source(1, str(files[port + 1]), True)
        unpack = blocks.repack_bits_bb(8, width, "", False, gr.GR_MSB_FIRST)
        flowgraph.connect(source, unpack, blocks.head(1, 60_000), (mapping, port))
    framer = icpm.framer(scenario, frame_symbols=3333)
    flowgraph.connect(mapping, framer)
    samples = spoiled(with_noise(samples_of(framer, flowgraph), 30)[0])
    who = next(each for each in scenario.problem.receivers if each.knows == (1,))
    side = icpm.file_side_information(scenario, files, repeat=True)
    counter, status = count_errors(scenario, samples, who.name, side)
    assert status["frames_lost"] > 0 == counter.errors
    assert counter.bits > 30_000


def test_a_change_of_rotation_arrives_on_the_very_symbol():
    angles = {0: 0.0, 9001: 40.0, 9002: 22.5, 30_000: 0.0, 41_234: 35.0}
    labels = EXAMPLE.scheme.code.encode(RandomMessages(5).draw(0, 60_000))
    symbols, tags = np.empty(60_000, np.complex64), []
    for first, angle in angles.items():
        turned = icpm.load_scenario("sudhakaran-2.1", rotation=angle).scheme
        symbols[first:] = turned.modulate(labels[first:])
        tags.append(gr.python_to_tag((first, pmt.intern("icpm_rotation"), pmt.to_pmt(angle))))
    flowgraph, framer = gr.top_block(), icpm.framer(EXAMPLE, frame_symbols=4000)
    flowgraph.connect(blocks.vector_source_c(symbols, tags=tags), framer)
    samples = with_noise(samples_of(framer, flowgraph), 45)[0]
    for heard, least_bits in ((samples, 60_000), (samples[45_000:], 35_000)):
        side = icpm.pattern_side_information(EXAMPLE, [5, 4])
        counter, _ = count_errors(EXAMPLE, heard, "R4", side)
        assert counter.errors == 0
        assert counter.bits >= least_bits


def test_a_flowgraph_can_be_run_again():
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source, frames = blocks.vector_source_c([1, 1j, -1] * 3000), icpm.frame_receiver("(1|)")
    flowgraph.connect(source, icpm.framer("(1|)", frame_symbols=4000), frames, sink)
    flowgraph.connect((frames, 1), blocks.null_sink(4))
    for _ in range(2):
        source.rewind()
        sink.reset()
        assert icpm.run_flowgraph(flowgraph)
        assert np.allclose(sink.data(), [1, 1j, -1] * 3000, atol=0.1)
        places = [tag for tag in sink.tags() if str(tag.key) == "icpm_position"]
        assert [pmt.to_python(tag.value) for tag in places] == [0, 4000, 8000]


def test_mistakes_are_refused(tmp_path):
    for make, words in (
        (lambda: icpm.framer(EXAMPLE, frame_symbols=0), "frame_symbols"),
        (lambda: icpm.pattern_side_information(EXAMPLE, [6]), "from 1 to 5"),
        (lambda: icpm.pattern_side_information(EXAMPLE, []), "no message"),
        (lambda: icpm.file_side_information(EXAMPLE, {1: tmp_path / "none"}), "cannot read"),
    ):
        with pytest.raises(icpm.InputError, match=words):
            make()
