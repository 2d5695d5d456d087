"""The payloads of docs/frame-format-live.md, built from that page, and recordings of each."""

import hashlib
import struct

import numpy as np
import pytest

import icpm
from icpm.io.recording import RecordingReader
from icpm.phy.chain import CodedScheme
from icpm.transport.packets.sink import PacketSink
from icpm.transport.packets.source import PacketSource
from icpm.transport.pattern.link import PatternReceiver
from icpm.transport.pattern.source import PatternSource
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings
from icpm.transport.symbols import SymbolSink
from icpm.waveform.frame_receiver import FrameReceiver
from support.paths import ROOT

STORED = ROOT / "tests" / "data" / "link"
SCHEME = icpm.load_scenario(STORED / "scenario.yaml").scheme


def draw(key, t):
    z = (key + t * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def stream(seed, message, alphabet, first, count):
    digest = hashlib.blake2b(f"{seed}\0message\0{message}".encode(), digest_size=8).digest()
    key, places = int.from_bytes(digest, "little"), range(first, first + count)
    if alphabet == 2:
        return np.array([draw(key, i // 8) >> 8 * (i % 8) & 1 for i in places], np.uint8)
    return np.array([(draw(key, i) >> 32) * alphabet >> 32 for i in places], np.uint8)


@pytest.mark.parametrize("scheme", [SCHEME, icpm.load_scenario("natarajan-16qam").scheme])
def test_the_test_pattern(scheme):
    _, ((header,), (payload,)), _ = PatternSource(
        [CodedScheme(scheme, as_symbols=True)], 3, 77
    ).batches()
    assert (header.content, header.position) == (3, 20_000)
    assert header.note == struct.pack(">IQ", 1, 77)
    messages = np.array([stream(77, m, scheme.alphabet, 20_000, 20_000) for m in (1, 2)])
    assert np.array_equal(payload, scheme.modulate(scheme.code.encode(messages)))


def test_packets():
    source, long = PacketSource(CodedScheme(SCHEME)), bytes(range(256)) * 7
    batches = source.batches()
    (idle,), _ = next(batches)
    for packet in (b"", long):
        source.put(2, packet)
    (header,), (payload,) = next(batches)
    assert (idle.note, header.content, header.position) == (b"", 2, 4096)
    empty, first = (hashlib.sha256(text).digest()[:4] for text in (b"\1", b"\0" + long[:1536]))
    last = hashlib.sha256(first + b"\1" + long[1536:]).digest()[:4]
    entries = struct.pack(">H4sH4sH4s", 32_768, empty, 1536, first, 32_768 + 256, last)
    assert header.note == struct.pack(">BBIH", 2, 3, 0, 0) + entries
    bits = np.array([stream(0, m, 2, 4096, len(payload)) for m in (1, 2)])
    bits[1, : 8 * len(long)] ^= np.unpackbits(np.frombuffer(long, np.uint8))
    assert np.array_equal(payload, SCHEME.modulate(SCHEME.code.encode(bits)))


def replay(link, name):
    link.push(RecordingReader(STORED / name).read(1 << 20))
    link.finish()
    return link.sink


def test_a_stored_test_pattern():
    sink = replay(PatternReceiver([("s", SCHEME)], None, LinkSettings()), "test-pattern")
    assert [(row["bits"], row["errors"]) for row in sink.demands()] == [(1000, 0)] * 2
    assert sink.seed == 12345


def test_stored_symbols():
    sink = SymbolSink(CodedScheme(SCHEME, as_symbols=True))
    replay(Receiver(FrameReceiver(), sink, LinkSettings()), "symbols")
    assert [(f.header.position, f.header.rotation) for f in sink.frames] == [(0, None), (300, 25)]
    symbols = np.hstack([frame.symbols for frame in sink.frames])
    assert np.allclose(symbols, 1j ** np.arange(500), atol=0.15)


def test_stored_packets():
    sink = PacketSink(SCHEME, SCHEME.problem.receiver("R1"), LinkSettings())
    sink.know(2, b"known to R1")
    replay(Receiver(FrameReceiver(), sink, LinkSettings()), "packets")
    assert list(sink.packets) == [(1, 0, b"first"), (1, 1, b""), (1, 2, b"third packet")]
