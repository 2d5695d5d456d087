"""The Packet Transmitter and Packet Receiver, with PDUs and with UDP on loopback."""

import contextlib
import socket
import sys
import threading
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

import icpm
from icpm.transport import decoding_queue
from support.air import noisy
from support.link_blocks import pdu, post
from support.processes import PATIENCE_S, running
from support.radios import Radio

RELAY = "(1|2),(2|1)"


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    "settings", [{"stbc": "alamouti"}, {"waveform": "ofdm", "fec": "nr-ldpc"}], ids=str
)
def test_bad_pdus_are_counted_and_good_ones_arrive(settings, live):
    tx, rx = icpm.packet_transmitter(RELAY, **settings), icpm.packet_receiver(RELAY, 2, live=live)
    flowgraph, store, air = gr.top_block(), blocks.message_debug(), blocks.add_cc()
    for antenna in range(tx.antennas):
        flowgraph.connect((tx, antenna), (air, antenna))
    flowgraph.connect(air, rx)
    flowgraph.msg_connect(rx, "x2", store, "store")
    bad = [
        pmt.PMT_NIL,
        pmt.intern("text"),
        pmt.init_u8vector(1, [1]),
        pmt.cons(pmt.make_dict(), pmt.init_f32vector(1, [1.0])),
        pmt.cons(pmt.from_long(1), pmt.init_u8vector(1, [1])),
        pmt.to_pmt({"a": 1}),
        pdu(bytes(65_536)),
    ]
    packets = [b"", b"short", np.random.default_rng(0).bytes(4000)]
    for message in [*bad, pdu(b"mine")]:
        post(rx, "x1", message)
        post(tx, "x1", message)
    for packet in packets:
        post(tx, "x2", pdu(packet))
    icpm.run_flowgraph(flowgraph, lambda: store.num_messages() < 3 and tx.link.frames_sent < 999)
    got = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    assert [(meta, bytes(data)) for meta, data in got] == [
        ({"message": 2, "number": number}, packet) for number, packet in enumerate(packets)
    ]
    for status in (tx.status(), rx.status()):
        assert (status["malformed"], status["oversized"]) == (6, 1)


def test_a_live_receiver_whose_decoder_is_stuck_takes_all_samples_and_sheds_the_faded(monkeypatch):
    tx = icpm.packet_transmitter(RELAY, fec="nr-ldpc").link
    frames, sent = tx.samples(), []
    for number in range(12):
        tx.source.put(1, bytes([number]) * 100)
        sent.append(noisy(next(frames), 1 if number in (4, 5, 6) else 20, seed=number))
    rx, release = icpm.packet_receiver(RELAY, "R1", live=True).link, threading.Event()
    monkeypatch.setattr(decoding_queue, "_LIVE_WAITING_SYMBOLS", 9 * 9216)
    read = rx.sink._read
    monkeypatch.setattr(rx.sink, "_read", lambda *args: release.wait(PATIENCE_S) and read(*args))
    for samples in [*sent, next(frames)[:, :2000]]:
        rx.push(samples)
        rx.sink.know(2, b"holds nothing up")
    release.set()
    rx.wait()
    assert [packet.number for packet in rx.sink.packets] == [0, 1, 2, 3, 7, 8, 9, 10, 11]
    assert (rx.status()["frames_shed"], rx.status()["lost"]) == (3, 3)


def test_another_kind_of_broadcast_is_named(caplog):
    flowgraph, rx = gr.top_block(), icpm.packet_receiver(RELAY)
    flowgraph.connect(icpm.pattern_transmitter(RELAY, 1), rx)
    icpm.run_flowgraph(flowgraph)
    assert "for a test pattern, not live packets" in caplog.text


def udp_ports(stack):
    """The first of four free ports in a row, and sockets that hold the last two."""
    for _ in range(100):
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(4)]
        sockets[0].bind(("127.0.0.1", 0))
        first = sockets[0].getsockname()[1]
        with contextlib.suppress(OSError, OverflowError):
            for step in (1, 2, 3):
                sockets[step].bind(("127.0.0.1", first + step))
            for spare in sockets[:2]:
                spare.close()
            return first, sockets[2:]
    raise AssertionError("no four ports in a row are free")


def test_the_relay_carries_udp_both_ways_whole_and_in_order(cli, tmp_path):
    assert cli("grc", "relay", "--compile", tmp_path).status == 0
    random, deadline = np.random.default_rng(0), time.monotonic() + PATIENCE_S
    sent = [[random.bytes(size) for size in random.integers(1, 2500, 15)] for _ in range(2)]
    with contextlib.ExitStack() as stack:
        port, users = udp_ports(stack)
        program = [sys.executable, tmp_path / "relay.py", "--port", port]
        relay = stack.enter_context(running(*program))
        users[1].settimeout(0.5)
        while True:  # until the relay is up
            assert time.monotonic() < deadline
            assert relay.poll() is None, relay.communicate()
            users[0].sendto(b"", ("127.0.0.1", port))
            users[0].sendto(b"?", ("127.0.0.1", port))
            with contextlib.suppress(TimeoutError):
                users[1].recv(9)
                break
        for pair in zip(*sent, strict=True):
            for step, packet in enumerate(pair):
                users[step].sendto(packet, ("127.0.0.1", port + step))
        for user, expected in zip(users, sent[::-1], strict=True):
            user.settimeout(PATIENCE_S)
            got = []
            while len(got) < len(expected):
                got += [packet] if (packet := user.recv(9999)) not in (b"", b"?") else []
            assert got == expected


def test_few_samples_wait_for_a_radio(tmp_path):
    flowgraph, tx, waiting = gr.top_block(), icpm.packet_transmitter(RELAY), []
    sink = icpm.sample_sink(Radio("dual", tmp_path).where, sample_rate=2e6, frequency=915e6)
    flowgraph.connect(tx, sink)

    def keep_going():
        waiting.append(tx.nitems_written(0) - sink.device.nitems_read(0))
        return sink.device.nitems_read(0) < 1_500_000

    icpm.run_flowgraph(flowgraph, keep_going)
    assert max(waiting) < 0.02 * 2e6
