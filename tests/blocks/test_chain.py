"""The blocks in flowgraphs, against the kernels run on whole arrays."""

import gc
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, icpm

from icpm.blocks.runtime import connect_ports
from icpm.phy.channel import Channel
from icpm.phy.demapper import make_demapper
from icpm.phy.ostbc import STBC_NAMES
from icpm.phy.random import RandomMessages

pytestmark = [pytest.mark.timeout(120), pytest.mark.usefixtures("gateway")]

SCHEME = icpm.load_scenario("sudhakaran-2.1").scheme


@pytest.fixture(autouse=True)
def default_buffers():
    yield
    icpm.set_buffer_items()


def on_arrays(scheme, who, model, snr_db, count):
    """The messages, and the LLRs that the kernels give for them in one piece."""
    sent = RandomMessages(scheme.problem.messages, seed=4).draw(0, count)
    symbols = scheme.modulate(scheme.code.encode(sent))
    received, gains = Channel(model, 9).propagate(model.ostbc.encode(symbols), snr_db)
    found, snrs = model.ostbc.combine(received, gains, 10 ** (snr_db / 10))
    known = [sent[m - 1] for m in scheme.problem.receiver(who).knows]
    kept = slice(len(symbols))
    return sent, make_demapper(scheme, who).llrs(found[kept], snrs[kept], known)


def build(scheme, who, model, snr_db, sent):
    """Stock sources, our chain and a stock sink. No reference to any of our blocks is kept."""
    top, sink = gr.top_block(), blocks.vector_sink_f()
    sources = [blocks.vector_source_b(stream.tolist()) for stream in sent]
    transmitter = icpm.transmitter(scheme, model.stbc)
    channel = icpm.channel(snr_db, **vars(model), seed=9)
    receiver = icpm.receiver(scheme, who, model.stbc, model.rx_antennas, output="llrs")
    for port, source in enumerate(sources):
        top.connect(source, (transmitter, port))
    connect_ports(top, transmitter, channel, model.tx_antennas)
    connect_ports(top, channel, receiver, model.rx_antennas + 1)
    for port, message in enumerate(scheme.problem.receiver(who).knows, model.rx_antennas + 1):
        top.connect(sources[message - 1], (receiver, port))
    top.connect(receiver, sink)
    return top, sink


def check_chain(scheme, who, model, count, max_noutput_items=10**7):
    sent, expected = on_arrays(scheme, who, model, 8, count)
    top, sink = build(scheme, who, model, 8, sent)
    gc.collect()
    top.run(max_noutput_items)
    np.testing.assert_array_equal(np.array(sink.data(), np.float32), expected[0])


@pytest.mark.parametrize("stbc", STBC_NAMES)
@pytest.mark.parametrize("count", [1, 2, 11, 1001])
def test_every_item_arrives(stbc, count):
    check_chain(SCHEME, "R2", icpm.ChannelModel("rayleigh", stbc=stbc, rx_antennas=2), count)


@pytest.mark.parametrize(("example", "who"), [("paul", "R7"), ("tartu-l1", "R1")])
def test_so_it_does_without_side_information_and_over_several_symbols(example, who):
    model = icpm.ChannelModel("rician", 2, "ostbc4", doppler=0.01)
    check_chain(icpm.load_scenario(example).scheme, who, model, 1000)


@pytest.mark.parametrize(("items", "limit"), [(2, 10**7), (100, 7), (5000, 1), (1 << 18, 1000)])
@pytest.mark.parametrize("stbc", ["none", "ostbc3"])
def test_output_is_the_same_for_any_buffer_size(items, limit, stbc):
    icpm.set_buffer_items(items)
    check_chain(SCHEME, "R4", icpm.ChannelModel("rayleigh", stbc=stbc), 3001, limit)


def test_a_stream_longer_than_the_buffers():
    check_chain(SCHEME, "R1", icpm.ChannelModel("rayleigh", stbc="alamouti"), 400_001)


def test_an_empty_stream_ends():
    top, sink = build(SCHEME, "R1", icpm.ChannelModel(stbc="alamouti"), 8, np.zeros((5, 0)))
    top.run()
    assert len(sink.data()) == 0


def test_companions_buffer_limit_is_obeyed():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, transmitter = icpm.message_source(SCHEME, 9999), icpm.transmitter(SCHEME)
    source.set_max_output_buffer(512)
    transmitter.set_max_output_buffer(512)
    connect_ports(top, source, transmitter, 5)
    top.connect(transmitter, sink)
    top.run()
    assert len(sink.data()) == 9999
    assert source.max_output_buffer(0) <= 4096  # one page, the least that the scheduler gives


def test_a_flowgraph_can_run_again():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, encoder = blocks.vector_source_c([1, 2, 3]), icpm.ostbc_encoder("alamouti")
    top.connect(source, encoder, sink)
    top.connect((encoder, 1), blocks.null_sink(gr.sizeof_gr_complex))
    for _ in range(2):
        top.run()
        source.rewind()
    np.testing.assert_allclose(np.array(sink.data()) * np.sqrt(2), [1, -2, 3, 0] * 2, atol=1e-6)


def test_users_tags_keep_their_item():
    tag = gr.python_to_tag({"offset": 7, "key": pmt.intern("mark"), "value": pmt.PMT_T})
    top, sink = gr.top_block(), blocks.vector_sink_c()
    encoder, channel = icpm.ostbc_encoder("ostbc4"), icpm.channel(30, stbc="ostbc4")
    combiner = icpm.ostbc_combiner("ostbc4")
    top.connect(blocks.vector_source_c([1] * 20, tags=[tag]), encoder)
    connect_ports(top, encoder, channel, 4)
    connect_ports(top, channel, combiner, 2)
    top.connect(combiner, sink)
    top.run()
    assert [each.offset for each in sink.tags() if str(each.key) == "mark"] == [7]


class Live(gr.top_block):
    """An endless run to R7, who knows nothing and so suffers most from a wrong rotation."""

    def __init__(self, stbc, restart_on_change):
        super().__init__()
        scheme = icpm.load_scenario("paul").scheme
        source, receiver = icpm.message_source(scheme), icpm.receiver(scheme, "R7", stbc)
        self.transmitter = icpm.transmitter(scheme, stbc)
        self.receiver = receiver
        self.channel = icpm.channel(60, stbc=stbc)
        self.counter = icpm.error_counter("R7", 7, restart_on_change=restart_on_change)
        self.stats = blocks.message_debug()
        connect_ports(self, source, self.transmitter, 7)
        connect_ports(self, self.transmitter, self.channel, 1 + (stbc == "alamouti"))
        connect_ports(self, self.channel, receiver, 2)
        self.connect(receiver, self.counter)
        self.connect((source, 6), (self.counter, 1))
        self.msg_connect(self.counter, "stats", self.stats, "store")

    def wait_for(self, **expected):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            if count := self.stats.num_messages():
                latest = pmt.to_python(self.stats.get_message(count - 1))
                if expected.items() <= latest.items() and latest["bits"] > 20_000:
                    return latest
            time.sleep(0.01)
        pytest.fail(f"no counts with {expected}")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self.wait()


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_receivers_follow_a_change_of_rotation_on_the_very_symbol(stbc):
    top = Live(stbc, restart_on_change=False)
    strobe = blocks.message_strobe(pmt.cons(pmt.intern("angle"), pmt.from_double(0)), 10)
    top.msg_connect(strobe, "strobe", top.transmitter, "rotation")
    with top:
        for angle in (0.0, 40.0, 3.0):
            strobe.set_msg(pmt.cons(pmt.intern("angle"), pmt.from_double(angle)))
            assert top.wait_for(rotation=angle)["errors"] == 0


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_snr_and_fading_change_by_callback_and_message(caplog, stbc):
    with Live(stbc, restart_on_change=True) as top:
        assert top.wait_for(snr_db=60)["errors"] == 0
        top.channel.set_snr_db(-20)
        noisy = top.wait_for(snr_db=-20, receiver="R7", message=7)
        assert noisy["ber"] == noisy["errors"] / noisy["bits"] > 0.4
        for message in ("nonsense", {"snr": 70.0}):
            top.channel.to_basic_block()._post(pmt.intern("snr"), pmt.to_pmt(message))
        assert top.wait_for(snr_db=70)["errors"] == 0
        top.channel.set_fading("rician", 3)
        top.wait_for(channel=vars(icpm.ChannelModel("rician", 3, stbc)))
    assert "ignored a message on its snr port" in caplog.text


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_a_message_to_a_receiver_overrules_the_tags(stbc):
    top = Live(stbc, restart_on_change=False)
    top.transmitter.set_rotation(44)
    strobe = blocks.message_strobe(pmt.from_double(0), 10)
    top.msg_connect(strobe, "strobe", top.receiver, "rotation")
    with top:  # a point turned by 44° is nearest to its unturned neighbour
        deadline = time.monotonic() + 60
        while top.wait_for()["ber"] < 0.1:
            assert time.monotonic() < deadline
            time.sleep(0.01)
    assert top.counter.errors > 0


def test_the_parts_decode_with_a_fixed_snr_and_a_stock_channel():
    top, source = gr.top_block(), icpm.message_source(SCHEME, 500)
    encoder, counter = icpm.index_encoder(SCHEME), icpm.error_counter()
    decoder = icpm.decoder(SCHEME, "R1", snr_db=20)
    connect_ports(top, source, encoder, 5)
    top.connect(
        encoder, icpm.mapper(SCHEME, rotation=20), blocks.add_const_cc(0.2), decoder, counter
    )
    connect_ports(top, source, decoder, 2, first_in=1, first_out=1)
    top.connect(source, (counter, 1))
    top.run()
    assert (counter.bits, counter.errors) == (500, 0)


def test_the_counter_counts_bits():
    top, counter = gr.top_block(), icpm.error_counter(bits_per_item=8)
    top.connect(blocks.vector_source_b([0, 255, 5, 7]), counter)
    top.connect(blocks.vector_source_b([0, 0, 6, 7, 1]), (counter, 1))
    top.run()
    assert (counter.bits, counter.errors) == (32, 10)


@pytest.mark.parametrize(
    ("scenario", "fec"),
    [
        ("sudhakaran-2.1", "none"),
        ("sudhakaran-2.1", "ldpc"),
        ("tartu-l1", "none"),
        ("natarajan-16qam", "none"),
        ("{messages: 2, receivers: '(1|2),(2|)', ring: 5, generators: [1, 2]}", "none"),
    ],
)
def test_stock_sources_of_any_bytes_arrive_without_error(scenario, fec):
    scheme = icpm.load_scenario(scenario).scheme
    who, top = scheme.problem.receivers[0], gr.top_block()
    sent = np.random.default_rng(0).integers(256, size=(scheme.problem.messages, 3000))
    sources = [blocks.vector_source_b(stream.tolist()) for stream in sent]
    transmitter, channel = icpm.transmitter(scheme, fec=fec), icpm.channel(60)
    receiver = icpm.receiver(scheme, fec=fec)
    ring = scheme.alphabet if scheme.alphabet == 5 else 0
    counter = icpm.error_counter(bits_per_item=scheme.bits_per_message, alphabet=ring)
    for port, source in enumerate(sources):
        top.connect(source, (transmitter, port))
    top.connect(transmitter, channel, receiver, counter)
    top.connect((channel, 1), (receiver, 1))
    for port, message in enumerate(who.knows, 2):
        top.connect(sources[message - 1], (receiver, port))
    top.connect(sources[who.wants[0] - 1], (counter, 1))
    icpm.run_flowgraph(top)
    assert (counter.bits, counter.errors) == (3000 * scheme.bits_per_message, 0)
