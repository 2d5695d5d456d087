"""Live packets, frame by frame and without a waveform."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import icpm
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme
from icpm.transport.packets.segments import MAX_PACKET_BYTES
from icpm.transport.packets.sink import PacketSink
from icpm.transport.packets.source import PacketSource
from icpm.transport.settings import LinkSettings
from icpm.waveform.base import Frame
from icpm.waveform.header import Header, SignalField

RELAY = icpm.load_scenario("(1|2),(2|1)").scheme


def frames_of(source):
    """The frames up to the first idle one, with their headers packed and read again."""
    for (header,), (symbols,) in source.batches():
        assert len(header.to_bytes()) <= 255
        if not header.note:
            return
        header, snrs = Header.from_bytes(header.to_bytes()), np.full(len(symbols), 100, np.float32)
        yield Frame(header, symbols, snrs, 0, 100, 0, 0, signal=SignalField(0, 1, 0, 0, 0))


def sink_of(scheme, name, packets, **arguments):
    who = scheme.problem.receiver(name)
    sink = PacketSink(scheme, who, LinkSettings(), **arguments)
    for message in who.knows:
        for packet in packets.get(message, []):
            sink.know(message, packet)
    return sink


def deliver(sink, frames):
    for frame in frames:
        assert sink.mismatch(frame) == ""
        sink.deliver([frame], sink.decode([frame]))
    sink.finish()
    return [(packet.message, packet.number, packet.content) for packet in sink.packets]


def queued(packets, coded=None):
    source = PacketSource(coded or CodedScheme(RELAY))
    for message, each in packets.items():
        assert all(source.put(message, packet) for packet in each)
    return source


def random_packets(*sizes, seed=0):
    return list(map(np.random.default_rng(seed).bytes, sizes))


@pytest.mark.parametrize(
    ("name", "changes", "fec"),
    [
        ("(1|2),(2|1)", {}, "none"),
        ("sudhakaran-2.1", {}, "none"),
        ("sudhakaran-2.1", {"modulation": "bpsk"}, "none"),
        ("natarajan-16qam", {}, "nr-ldpc"),
    ],
)
def test_packets_of_any_length_come_whole_and_in_order(name, changes, fec):
    scheme = icpm.load_scenario(name, **changes).scheme
    packets = {
        1: random_packets(0, 1, 1536, 1537, MAX_PACKET_BYTES, *[3] * 90),
        2: [b"same", b"same", *random_packets(5000, 0, 700, seed=1)],
    }
    frames = list(frames_of(queued(packets, CodedScheme(scheme, make_fec(fec)))))
    for who in scheme.problem.receivers:
        got = deliver(sink_of(scheme, who.name, packets), frames)
        for message in who.wants:
            expected = list(enumerate(packets.get(message, [])))
            assert [(number, data) for m, number, data in got if m == message] == expected


def test_a_packet_is_counted_once_and_never_delivered_wrong():
    packets = {m: random_packets(*[1500] * 6, 6000, 1500, seed=m) for m in (1, 2)}
    frames = list(frames_of(queued(packets)))
    frames[3] = replace(frames[3], symbols=np.roll(frames[3].symbols, 1))
    del frames[7], frames[1]  # a part of the long packet, and a whole one
    known = {2: [*packets[2][:4], b"another", *packets[2][5:]][::-1]}
    sink = sink_of(RELAY, "R1", known)
    assert deliver(sink, frames) == [(1, n, packets[1][n]) for n in (0, 2, 5, 7)]
    status = sink.status()
    assert (status["lost"], status["damaged"], status["lacked_side_information"]) == (2, 1, 1)


def test_parts_of_two_transmissions_are_not_joined():
    first, second = (list(frames_of(queued({1: random_packets(3000, seed=n)}))) for n in (0, 1))
    assert deliver(sink_of(RELAY, "R1", {}), [first[0], second[1]]) == []


def test_a_known_packet_may_come_after_its_frame(monkeypatch):
    monkeypatch.setattr("icpm.transport.packets.sink._PATIENCE_S", 1e6)
    (frame,), sink = frames_of(queued({1: [b"wanted"], 2: [b"known"]})), sink_of(RELAY, "R1", {})
    sink.deliver([frame], sink.decode([frame]))
    assert not sink.packets
    sink.know(2, b"known")
    assert sink.packets[0].content == b"wanted"


def test_the_window_is_bounded_and_keeps_the_newest():
    packets = {m: random_packets(*[1500] * 10, seed=m) for m in (1, 2)}
    sink = sink_of(RELAY, "R1", packets, window_bytes=5000)
    assert [number for _, number, _ in deliver(sink, frames_of(queued(packets)))] == [7, 8, 9]
    assert sink.status()["window_bytes"] <= 5000
    assert sink.status()["lacked_side_information"] == 7


def test_a_fast_sender_meets_a_bounded_queue():
    source = PacketSource(CodedScheme(RELAY), queue_bytes=10_000)
    taken = [source.put(1, bytes(872)) for _ in range(50)] + [source.put(2, b"") for _ in range(99)]
    rows = source.status()["messages"]
    assert [(row["queued"], row["dropped"]) for row in rows] == [(10, 40), (79, 20)]
    list(frames_of(source))
    assert (source.status()["sent"], source.status()["queued"]) == (sum(taken), 0)
    assert source.put(1, bytes(872))


def test_idle_frames_are_white():
    batches = itertools.islice(PacketSource(CodedScheme(RELAY)).batches(), 4)
    symbols = np.hstack([payload[0] for _, payload in batches])
    spectrum = np.abs(np.fft.fft(symbols)) ** 2 / len(symbols)
    assert spectrum.max() < np.log(len(symbols) / 1e-6)


@given(st.binary(max_size=40), st.integers(0, 13))
def test_no_note_from_the_air_delivers_a_packet_or_raises(extra, kept):
    (frame,), sink = frames_of(queued({1: [b"wanted"]})), sink_of(RELAY, "R1", {})
    note = frame.header.note[:kept] + extra
    frame = replace(frame, header=replace(frame.header, note=note))
    if not sink.mismatch(frame):
        assert {content for *_, content in deliver(sink, [frame])} <= {b"wanted"}
