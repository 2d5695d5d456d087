"""What gr-uhd is asked to do. No device is opened: its two blocks are replaced by a stand-in,
which takes only calls that fit the signatures of the real ones."""

import re
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd

import icpm
from icpm.blocks.relay import chain
from support.air import EXAMPLE, Broadcast, flags, resampled, write_messages
from support.processes import PATIENCE_S

PYTHON_TYPES = {"float": float, "int": int, "str": str}


def fits(method, arguments):
    """Whether one of the overloads that pybind11 documents for `method` takes `arguments`."""
    for signature in re.findall(r"\(self: [\w.]+(.*)\) ->", method.__doc__):
        parameters = re.findall(r", \w+: ([\w.]+)( = )?", signature)
        kinds = [
            PYTHON_TYPES.get(name) or getattr(uhd.uhd_python, name.split(".")[-1], type(None))
            for name, _ in parameters
        ]
        required = sum(not default for _, default in parameters)
        if required <= len(arguments) <= len(kinds) and all(map(isinstance, arguments, kinds)):
            return True
    return False


class Locked:
    def __init__(self, locked):
        self.to_bool = lambda: locked


class Usrp:
    """A stock block in the flowgraph, which records the calls made on it."""

    def __init__(self, real, block, address, stream, answers):
        self.real, self.block, self.address, self.stream = real, block, address, stream
        self.calls = []
        self.answers = {
            "get_num_mboards": 1,
            "get_gain_range": uhd.meta_range(0.0, 89.0),
            "get_time_now": uhd.time_spec(5.0),
            "get_samp_rate": 1e6,
            "get_center_freq": 915e6,
            "get_clock_source": "external",
            "get_mboard_sensor_names": ["ref_locked"],
            "get_mboard_sensor": Locked(True),
            "get_bandwidth": 1e6,
        } | answers

    def to_basic_block(self):
        return self.block.to_basic_block()

    def nitems_read(self, port):
        return self.block.sinks[port].nitems_read(0)

    def __getattr__(self, name):
        method = getattr(self.real, name)

        def call(*arguments):
            assert fits(method, arguments), (name, arguments)
            if not name.startswith("get_"):
                self.calls.append((name, *arguments))
            answer = self.answers.get(name)
            return answer(*arguments) if callable(answer) else answer

        return call


class VectorSinks(gr.hier_block2):
    def __init__(self, count):
        ports = gr.io_signature(count, count, gr.sizeof_gr_complex)
        super().__init__("sinks", ports, gr.io_signature(0, 0, 0))
        self.sinks = [blocks.vector_sink_c() for _ in range(count)]
        for port, sink in enumerate(self.sinks):
            self.connect((self, port), sink)


@pytest.fixture
def bench(monkeypatch):
    """Set `answers`, and for a source `samples`; then find the stand-in in `device`."""

    class Bench:
        answers, samples, tags, device = {}, (), (), None

    def stand_in(name, make_block):
        real = getattr(uhd, name)

        def make(address, stream):
            Bench.device = Usrp(real, make_block(stream), address, stream, Bench.answers)
            return Bench.device

        monkeypatch.setattr(uhd, name, make)

    stand_in("usrp_sink", lambda stream: VectorSinks(len(stream.channels)))
    stand_in("usrp_source", lambda stream: blocks.vector_source_c(Bench.samples, tags=Bench.tags))
    return Bench


def test_two_channels_are_one_sink_tuned_at_one_instant_with_the_end_tagged(bench, tmp_path):
    broadcast = Broadcast(tmp_path, 1000, stbc="alamouti")
    settings = {"gain": 40.0, "antenna": "TX/RX", "clock_source": "external", "lo_offset": 2e6}
    sink = icpm.sample_sink("uhd:type=b200", 2, frequency=915e6, channels=(1, 0), **settings)
    source = icpm.file_transmitter(EXAMPLE, broadcast.paths, "alamouti", padding=100)
    assert icpm.run_flowgraph(chain(source, sink))

    device = bench.device
    assert (device.address, device.stream.cpu_format) == ("type=b200", "fc32")
    assert device.stream.channels == [1, 0]
    assert device.calls[:6] == [
        ("set_clock_source", "external", 0),
        ("set_samp_rate", 1e6),
        ("set_antenna", "TX/RX", 0),
        ("set_gain", 40, 0),
        ("set_antenna", "TX/RX", 1),
        ("set_gain", 40, 1),
    ]
    timed, *tunings, cleared = device.calls[6:-2]
    # The filter comes before the radio's own shift, so it must reach to the signal.
    assert device.calls[-2:] == [("set_bandwidth", 5e6, port) for port in (0, 1)]
    assert (timed[0], cleared[0]) == ("set_command_time", "clear_command_time")
    assert timed[1].get_real_secs() == pytest.approx(5.1)
    assert [(name, tune.target_freq, tune.rf_freq, port) for name, tune, port in tunings] == [
        ("set_center_freq", 915e6, 917e6, port) for port in (0, 1)
    ]
    sinks = device.block.sinks
    padded = np.pad(broadcast.sent, ((0, 0), (100, 100)))
    assert np.array_equal([each.data() for each in sinks], padded)
    tags = [[(tag.offset, str(tag.key), str(tag.value)) for tag in each.tags()] for each in sinks]
    assert tags == [[(padded.shape[1] - 1, "tx_eob", "#t")], []]


def test_rx_goes_on_after_an_overflow(bench, cli, tmp_path):
    broadcast = Broadcast(tmp_path, 3000, repeat=2)
    bench.samples = np.delete(broadcast.sent[0], np.s_[20_000:31_111])
    files = [*flags("--message", broadcast.paths, [5]), "--save", f"4={tmp_path / 'got'}"]
    radio = ["--from", "uhd:serial=1", "--frequency", "915M", "--channels", "1"]
    times = ({"offset": at, "key": pmt.intern("rx_time"), "value": pmt.PMT_T} for at in (0, 20_000))
    bench.tags = [gr.python_to_tag(tag) for tag in times]
    assert cli("rx", EXAMPLE, "--receiver", "R4", *files, *radio, "--json").json["overflows"] == 1
    assert (tmp_path / "got").read_bytes() == broadcast.paths[4].read_bytes()
    assert bench.device.stream.channels == [1]
    assert [call[0] for call in bench.device.calls] == [
        "set_samp_rate",
        "set_center_freq",
        "set_bandwidth",
    ]


def test_a_transmitter_takes_its_lowest_gain_unless_told(bench):
    icpm.sample_sink("uhd:", frequency=915e6)
    assert ("set_gain", 0, 0) in bench.device.calls


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"get_samp_rate": 1.01e6}, "nearest sample rate"),
        ({"get_center_freq": 1.2e9}, "nearest frequency"),
        ({"get_mboard_sensor": Locked(False)}, "does not lock"),
    ],
)
def test_a_radio_that_does_something_else_is_refused(bench, answers, words):
    bench.answers, rates = answers, {"sample_rate": 1e6, "symbol_rate": 5e5}
    with pytest.raises(icpm.IcpmError, match=words):
        icpm.sample_sink("uhd:", frequency=915e6, clock_source="external", **rates)


def test_a_missing_device_and_too_few_channels_get_one_line(bench, cli, monkeypatch, tmp_path):
    def missing(*_):
        raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address:\n")

    monkeypatch.setattr(uhd, "usrp_sink", missing)
    files = flags("--message", write_messages(tmp_path, [1] * 5))
    tx = ["tx", EXAMPLE, *files, "--to", "uhd:type=b200", "--frequency", 915e6]
    outcome = cli(*tx)
    assert (outcome.status, outcome.err.count("\n")) == (1, 1)
    assert "No devices found" in outcome.err
    cli(*tx, "--stbc", "alamouti", "--channels", "0").refused("2 antennas need")


def test_a_rate_that_the_master_clock_does_not_divide_is_resampled(bench, tmp_path):
    bench.answers = {"get_samp_rate": 100e6 / 99}
    broadcast = Broadcast(tmp_path, 1000)
    sink = icpm.sample_sink("uhd:", frequency=915e6)
    assert icpm.run_flowgraph(chain(icpm.file_transmitter(EXAMPLE, broadcast.paths), sink))
    (played,), expected = bench.device.block.sinks, resampled(broadcast.sent[0], 99, 100)
    assert np.abs(played.data() - expected).max() < 0.003
    assert [(tag.offset, str(tag.key)) for tag in played.tags()] == [(len(expected) - 1, "tx_eob")]


def test_underflow_messages_are_counted(bench, monkeypatch):
    def with_events(self, count):
        plain(self, count)
        events = pmt.list1(pmt.intern("underflow"))
        details = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), events)
        self.strobe = blocks.message_strobe(pmt.cons(pmt.intern("uhd_async_msg"), details), 10)
        self.message_port_register_hier_out("async_msgs")
        self.msg_connect(self.strobe, "strobe", self, "async_msgs")

    plain = VectorSinks.__init__
    monkeypatch.setattr(VectorSinks, "__init__", with_events)
    monkeypatch.setattr("icpm.io.playout._UNDERRUN_S", 1e9)
    sink, size = icpm.sample_sink("uhd:", frequency=915e6), gr.sizeof_gr_complex
    flowgraph = chain(blocks.null_source(size), blocks.throttle(size, 1e4), sink)
    deadline = time.monotonic() + PATIENCE_S
    icpm.run_flowgraph(flowgraph, lambda: sink.underruns < 3 and time.monotonic() < deadline)
    assert sink.underruns >= 3


TIME_CALLS = ("set_clock_source", "set_time_source", "set_time_unknown_pps", "set_time_now")


@pytest.mark.parametrize(
    ("source", "boards", "last"),
    [("external", [0, 1], "set_time_unknown_pps"), ("mimo", [1], "set_time_now")],
)
def test_two_usrps_are_given_one_time(bench, source, boards, last):
    bench.answers = {"get_num_mboards": 2}
    icpm.sample_sink("uhd:addr0=a,addr1=b", 2, frequency=915e6, clock_source=source)
    *sources, setting = (call for call in bench.device.calls if call[0] in TIME_CALLS)
    assert sources == [(name, source, board) for board in boards for name in TIME_CALLS[:2]]
    assert setting[0] == last


@pytest.mark.parametrize(
    ("source", "words"), [("", "must share a clock and a time"), ("external", r"\+1.000 s from")]
)
def test_two_usrps_that_would_start_apart_are_refused(bench, source, words):
    bench.answers = {
        "get_num_mboards": 2,
        "get_time_now": lambda board=0: uhd.time_spec(5.0 + board),
    }
    with pytest.raises(icpm.IcpmError, match=words):
        icpm.sample_sink("uhd:addr0=a,addr1=b", 2, frequency=915e6, clock_source=source)
