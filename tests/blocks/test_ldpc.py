"""The LDPC blocks in flowgraphs, against the array kernels and the bits that went in."""

import numpy as np
import pytest
from gnuradio import blocks, gr

import icpm
from icpm.blocks.runtime import connect_ports
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme

pytestmark = pytest.mark.usefixtures("gateway")


def random_bits(messages, count):
    return np.random.default_rng(count).integers(0, 2, (messages, count), dtype=np.uint8)


def send(name, receiver, bits, known, snr_db, stbc="none", rotation=None, **options):
    """What `receiver` decodes of `bits`, when it holds `known` as side information."""
    scheme = icpm.load_scenario(name).scheme
    who, graph = scheme.problem.receiver(receiver), gr.top_block()
    encoder = icpm.ldpc_encoder(scheme)
    transmitter = icpm.transmitter(scheme, stbc, rotation=rotation)
    channel, combiner = icpm.channel(snr_db, stbc=stbc), icpm.ostbc_combiner(stbc)
    decoder = icpm.ldpc_decoder(scheme, receiver, **options)
    for port, stream in enumerate(bits):
        graph.connect(blocks.vector_source_b(stream.tolist()), (encoder, port))
    connect_ports(graph, encoder, transmitter, len(bits))
    connect_ports(graph, transmitter, channel, icpm.ChannelModel(stbc=stbc).tx_antennas)
    connect_ports(graph, channel, combiner, 2)
    connect_ports(graph, combiner, decoder, 2)
    for port, message in enumerate(who.knows, 2):
        graph.connect(blocks.vector_source_b(known[message - 1].tolist()), (decoder, port))
    sink = blocks.vector_sink_f if options.get("output") == "llrs" else blocks.vector_sink_b
    sinks = [sink() for _ in who.wants]
    for port, each in enumerate(sinks):
        graph.connect((decoder, port), each)
    icpm.run_flowgraph(graph)
    return np.array([each.data() for each in sinks])


@pytest.mark.parametrize("count", [1, 1999, 2000, 2001, 150_007])
@pytest.mark.parametrize(("receiver", "wants"), [("R1", [1]), ("R3", [0, 1])])
def test_a_finite_stream_arrives_to_its_last_bit(count, receiver, wants):
    bits = random_bits(2, count)
    decoded = send("natarajan-16qam", receiver, bits, bits, snr_db=11)
    np.testing.assert_array_equal(decoded, bits[wants])


def test_both_paddings_come_off_with_a_space_time_code_and_a_tagged_rotation():
    bits = random_bits(5, 2500)
    decoded = send("sudhakaran-2.1", "R2", bits, bits, 6, "ostbc3", rotation=30)
    np.testing.assert_array_equal(decoded, bits[[1]])


def test_side_information_may_be_longer_than_what_is_sent():
    known = random_bits(2, 9000)
    llrs = send("natarajan-16qam", "R2", known[:, :2500], known, 4, output="llrs")
    np.testing.assert_array_equal(llrs > 0, known[[0], :2500])


def test_the_encoder_block_gives_the_symbols_of_the_kernel():
    scheme = icpm.load_scenario("natarajan-16qam").scheme
    bits, graph, encoder = random_bits(2, 6000), gr.top_block(), icpm.ldpc_encoder(scheme)
    sinks = [blocks.vector_sink_b() for _ in bits]
    for port, stream in enumerate(bits):
        graph.connect(blocks.vector_source_b(stream.tolist()), (encoder, port))
        graph.connect((encoder, port), sinks[port])
    icpm.run_flowgraph(graph)
    expected = CodedScheme(scheme, make_fec("ldpc")).encode(bits)
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)


@pytest.mark.parametrize("block", [icpm.ldpc_encoder, icpm.ldpc_decoder])
def test_bad_arguments_are_refused_by_the_constructor(block):
    with pytest.raises(icpm.InputError, match="needs a code"):
        block("natarajan-16qam", fec="none")
    with pytest.raises(icpm.InputError, match="power of 2"):
        block("{messages: 2, receivers: (1|2), ring: 5, generators: [1, 2]}")


UNEQUAL = {"fec": "nr-ldpc", "code_rate": {1: "9/10", 2: 1 / 2, 0: 0.1}}


@pytest.mark.parametrize(
    ("lengths", "delivered"),
    [
        ((3 * 8296, 3 * 4608, 3 * 920), (3 * 8296, 3 * 4608, 3 * 920)),
        ((100, 3000, 7), (100, 3000, 7)),
        ((8297, 9216, 921), (8297, 9216, 921)),
        ((20_000, 20_000, 20_000), (20_000, 3 * 4608, 3 * 920)),
    ],
)
def test_messages_of_unequal_rates_end_with_the_block_in_which_one_runs_out(lengths, delivered):
    scheme = icpm.load_scenario("(1,2|3),(3|1)", code="x1, x2, x3").scheme
    bits, graph = random_bits(3, 30_000), gr.top_block()
    transmitter, channel = icpm.transmitter(scheme, **UNEQUAL), icpm.channel(20)
    for port, length in enumerate(lengths):
        graph.connect(blocks.vector_source_b(bits[port, :length].tolist()), (transmitter, port))
    graph.connect(transmitter, channel)
    sinks = {}
    for who in scheme.problem.receivers:
        receiver, known = icpm.receiver(scheme, who.name, **UNEQUAL), who.knows[0] - 1
        connect_ports(graph, channel, receiver, 2)
        graph.connect(blocks.vector_source_b(bits[known, : lengths[known]].tolist()), (receiver, 2))
        for port, message in enumerate(who.wants):
            sinks[message - 1] = blocks.vector_sink_b()
            graph.connect((receiver, port), sinks[message - 1])
    icpm.run_flowgraph(graph)
    for row, sink in sinks.items():
        np.testing.assert_array_equal(sink.data(), bits[row, : delivered[row]])


def test_a_run_at_unequal_rates_counts_what_a_sweep_counts():
    rates = {"fec": "nr-ldpc", "code_rate": "1/20, 1=9/10, 2=2/3"}
    run = icpm.run_experiment("sudhakaran-2.1", 2.5, symbols=40 * 9216, **rates).demands
    sweep = icpm.error_curves("sudhakaran-2.1", 2.5, max_bits=40 * 8296, **rates)
    assert [row["bits"] for row in run] == [40 * size for size in (8296, 6144, 464, 464, 464)]
    assert [row["bits"] for row in run] == sweep.bits[:, 0].tolist()
    assert [row["errors"] for row in run] == sweep.errors[:, 0].tolist()
    assert run[1]["errors"] > 0 == run[2]["errors"]
