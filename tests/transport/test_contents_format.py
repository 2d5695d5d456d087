"""Payloads built step by step from docs/frame-format-contents.md."""

import hashlib
import zlib

import numpy as np
import pytest

from icpm.phy.chain import CodedScheme
from icpm.transport.files.order import PieceOrder
from support.fountain import terms
from support.frames import Files


def content(data, index, size, repair):
    sent = data + hashlib.sha256(data).digest()
    source = [sent[at : at + size].ljust(size, b"\0") for at in range(0, len(sent), size)]
    if repair == "carousel" or index < len(source):
        return source[index % len(source)]
    total, chosen = 0, terms(index, len(source))
    for number, piece in enumerate(source):
        total ^= int.from_bytes(piece, "big") * (chosen >> number & 1)
    return total.to_bytes(size, "big")


def piece_bits(data, message, index, size, repair):
    payload = content(data, index, size, repair)
    word = zlib.crc32(bytes([0, 0, message]) + index.to_bytes(8, "big") + payload)
    word = (word ^ word >> 16) * 0x85EBCA6B % 2**32
    word = (word ^ word >> 13) * 0xC2B2AE35 % 2**32
    piece = payload + (word ^ word >> 16).to_bytes(4, "big")
    whitening = hashlib.shake_128(f"icpm 2 message {message}".encode()).digest(len(piece))
    return np.unpackbits(np.frombuffer(piece, np.uint8) ^ np.frombuffer(whitening, np.uint8))


@pytest.mark.parametrize("repair", ["carousel", "fountain"])
@pytest.mark.parametrize(
    ("code", "sizes", "symbols", "per_frame"),
    [
        ({}, [246, 246], 2000, 10),
        ({"fec": "nr-ldpc", "code_rate": {1: 0.75, 2: 0.25}}, [860, 284], 9216, 3),
    ],
)
def test_payloads_follow_the_page(tmp_path, repair, code, sizes, symbols, per_frame):
    files = Files(tmp_path, [3000, 700], repair=repair, **code)
    coded, notes = CodedScheme(files.scheme, files.settings.code), set()
    data = [path.read_bytes() for path in files.paths.values()]
    for number, frame in enumerate(files.frames(repeat=2)):
        indices = range(number * per_frame, (number + 1) * per_frame)
        bits = [
            np.concatenate([piece_bits(data[m], m + 1, i, sizes[m], repair) for i in indices])
            for m in range(2)
        ]
        assert np.array_equal(frame.symbols, coded.modulate(bits))
        assert frame.header.position == indices[0] * symbols
        assert frame.header.design.to_bytes(3, "big") == files.scheme.fingerprint[:3]
        notes.add(frame.header.note)
    assert notes == {
        bytes([m + 1]) + hashlib.sha256(each).digest()[:4] + len(each).to_bytes(2, "big")
        for m, each in enumerate(data)
    }


def test_generations_take_turns_as_the_page_says():
    order = PieceOrder(12_345 * 7, 7, fountain=True)
    generations, run = 3, 125  # L = 4115, in 33 runs
    sent = [(g, j + step) for g, j, count in order.runs(0, 20_000) for step in range(count)]
    expected = [
        (i // run % generations, run * (i // (run * generations)) + i % run) for i in range(20_000)
    ]
    assert sent == expected
    assert [order.generation(g)[0] for g in range(3)] == [0, 4115, 8230]
