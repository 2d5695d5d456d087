"""sample_source and sample_sink among stock blocks, and over sockets."""

import contextlib
import socket
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zeromq
from hypothesis import given
from hypothesis import strategies as st

import icpm
from icpm.blocks.relay import chain
from icpm.io.sockets import Publisher, SampleSubscriber
from icpm.io.stock_zmq import without_tags
from support.processes import free_port, wait_until

RAMP = np.arange(1, 1001, dtype=np.complex64)


@pytest.mark.parametrize("settings", [{}, {"sample_rate": 3e6, "symbol_rate": 5e5}])
@pytest.mark.parametrize("limit", [10**9, 100])
def test_a_second_run_starts_the_recording_over(tmp_path, settings, limit):
    np.tile(RAMP, 900).tofile(tmp_path / "a.cf32")
    source = icpm.sample_source(f"file:{tmp_path}/a.cf32", **settings)
    head, sink = blocks.head(gr.sizeof_gr_complex, limit), blocks.vector_sink_c()
    flowgraph, runs = chain(source, head, sink), []
    for _ in range(2):
        icpm.run_flowgraph(flowgraph)
        runs.append(sink.data())
        head.reset()
        sink.reset()
    assert len(runs[0]) == min(limit, 300_000 if settings else 900_000)
    assert runs[0] == runs[1]


def test_settings_are_checked_by_name_and_none_is_the_default(tmp_path):
    with pytest.raises(icpm.InputError, match="did you mean symbol_rate"):
        icpm.sample_source("zmq:1", symbolrate=1e6)
    with pytest.raises(icpm.InputError, match="`datatype` is <class"):
        icpm.sample_sink(f"file:{tmp_path}/a", datatype=np.int8)
    assert icpm.sample_sink(tmp_path / "a.wav", sps=None).status()["sample_rate"] == 1e6


def stock_tags():
    values = [
        pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.5)),
        pmt.to_pmt({"a": 1 + 2j, "b": [True, None, "text", 1 << 40, 3]}),
        pmt.init_c32vector(3, [1, 2, 3]),
        pmt.init_u8vector(3, [1, 2, 3]),
        pmt.init_f64vector(1, [1.0]),
    ]
    return [
        gr.python_to_tag({"offset": 7 * place, "key": pmt.intern("key"), "value": value})
        for place, value in enumerate(values)
    ]


@pytest.mark.parametrize(("pass_tags", "key"), [(True, ""), (False, "samples!"), (True, "iq")])
def test_a_stock_sink_may_pass_tags_and_have_a_key(tmp_path, pass_tags, key):
    address, size = f"ipc://{tmp_path}/a", gr.sizeof_gr_complex
    flowgraph = chain(
        blocks.vector_source_c(RAMP, repeat=True, tags=stock_tags()),
        blocks.throttle(size, 1e5),
        zeromq.pub_sink(size, 1, address, 100, pass_tags, -1, key),
    )
    heard = []
    with contextlib.closing(SampleSubscriber(address, 1)) as subscriber:

        def has_enough():
            samples = subscriber.receive(0.05)
            heard.extend([] if samples is None else samples[0])
            return len(heard) > 3000 or subscriber.malformed

        flowgraph.start()
        try:
            wait_until(has_enough)
        finally:
            flowgraph.stop()
            flowgraph.wait()
    assert subscriber.malformed == 0
    assert set(np.diff(heard)) == {1, -999}


@given(st.integers(0, 2**64 - 1) | st.integers(0, 3), st.binary(max_size=60))
def test_a_false_tag_header_is_never_read_past(tags, rest):
    part = b"\xf0\x5f\x01" + bytes(8) + tags.to_bytes(8, "little") + rest
    assert part.endswith(without_tags(part))


def test_messages_that_are_not_samples_are_named_as_the_cause(tmp_path):
    source = icpm.sample_source(f"zmq:ipc://{tmp_path}/a", 2)
    with contextlib.closing(Publisher(f"ipc://{tmp_path}/a")) as publisher:

        def dropped():
            publisher.send_samples(np.ones((3, 4), np.complex64))
            return source.subscriber.receive(0.05) is None and source.malformed

        wait_until(dropped)
    source.subscriber.close()
    assert "they are for 3 antennas, not 2" in source.diagnose().cause()


def hears(subscriber, publisher):
    publisher.send_samples([RAMP])
    return subscriber.receive(0.05) is not None


def has_ipv6_loopback():
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET6) as probe:
        probe.bind(("::1", 0))
        return True
    return False


def test_an_ipv6_address():
    # Without ::1, an IPv6 socket still reaches IPv4's loopback by its mapped address.
    address = f"[{'::1' if has_ipv6_loopback() else '::ffff:127.0.0.1'}]:{free_port()}"
    with (
        contextlib.closing(Publisher(address)) as publisher,
        contextlib.closing(SampleSubscriber(address, 1)) as subscriber,
    ):
        wait_until(lambda: hears(subscriber, publisher))


class Cable:
    """A relay on loopback whose connections can go dead without being closed."""

    def __init__(self, port):
        self.listener, self.port = socket.create_server(("127.0.0.1", 0)), port
        self.sockets, self.dead = [self.listener], set()
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = self.listener.accept()[0], socket.create_connection(("127.0.0.1", self.port))
                self.sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self.copy, args=pair, daemon=True).start()

    def copy(self, source, target):
        with contextlib.suppress(OSError):
            while content := source.recv(1 << 16):
                if source not in self.dead:
                    target.sendall(content)

    def close(self):
        for each in self.sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


def test_a_subscriber_reconnects_to_a_sender_that_vanished(monkeypatch):
    monkeypatch.setattr("icpm.io.sockets._SILENCE_S", 1)
    with contextlib.ExitStack() as stack:
        publisher = stack.enter_context(contextlib.closing(Publisher(str(port := free_port()))))
        cable = stack.enter_context(contextlib.closing(Cable(port)))
        address = str(cable.listener.getsockname()[1])
        subscriber = stack.enter_context(contextlib.closing(SampleSubscriber(address, 1)))
        wait_until(lambda: hears(subscriber, publisher))
        cable.dead = set(cable.sockets)
        wait_until(lambda: hears(subscriber, publisher) and len(cable.sockets) > len(cable.dead))
