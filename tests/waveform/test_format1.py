"""The frame format: against its specification, against stored recordings, and its overhead."""

import binascii
import hashlib
import zlib

import numpy as np
import pytest
from scipy.linalg import hadamard

from icpm.transport.files.chunks import chunks_of, open_chunks
from icpm.transport.files.message_file import MessageFile
from icpm.waveform.single_carrier.pulse import root_raised_cosine
from support.air import POWER, Broadcast, write_messages
from support.paths import DATA

# What follows is docs/frame-format-1.md, step by step, for 8-PSK with no FEC.


def bits_of(data):
    return [byte >> shift & 1 for byte in data for shift in range(7, -1, -1)]


def sequence(label, count):
    return bits_of(hashlib.shake_128(b"icpm 1 " + label.encode()).digest(count // 8 + 1))[:count]


def qpsk(bits):
    signs = 1 - 2 * np.array(bits)
    return (signs[::2] + 1j * signs[1::2]) / np.sqrt(2)


def known_groups(label, groups, antennas, size):
    chips = qpsk(sequence(f"{label} chips", 2 * groups * size)).reshape(groups, size)
    signs = 1 - 2 * np.reshape(sequence(f"{label} signs", antennas * groups), (antennas, groups))
    return [
        np.array([hadamard(size)[a] * chips[g] * signs[a, g] for a in range(antennas)])
        / np.sqrt(antennas)
        for g in range(groups)
    ]


def chunk(content, message, index):
    describes = not 1 <= index <= -(-len(content) // 246)
    description = len(content).to_bytes(8, "big") + hashlib.sha256(content).digest()
    data = (description if describes else content[246 * (index - 1) :][:246]).ljust(246, b"\0")
    word = zlib.crc32(data) ^ (128 * index + 2 * (message - 1) + describes) % 2**32
    word = (word ^ word >> 16) * 0x85EBCA6B % 2**32
    word = (word ^ word >> 13) * 0xC2B2AE35 % 2**32
    return data + (word ^ word >> 16).to_bytes(4, "big")


def header_symbols(number, scheme, antennas, contents, count):
    design = scheme.fingerprint.hex()[:5]
    digest = hashlib.sha256(contents[number % 5]).hexdigest()[:4]
    fields = bytes.fromhex(f"1{number:07x}{design}{antennas % 8 * 2:x}{digest}")
    register, coded = 0, []
    for bit in bits_of(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")) + [0] * 6:
        register = bit << 6 | register >> 1
        coded += [bin(register & g).count("1") % 2 for g in (0o133, 0o171, 0o165, 0o135, 0o147)]
    return qpsk([coded[i * 470 // (2 * count)] for i in range(2 * count)])


def frame(number, scheme, code, chunks, contents):
    streams = [
        np.array(bits_of(b"".join(chunk(content, m, number * chunks + i) for i in range(chunks))))
        ^ sequence(f"message {m}", 2000 * chunks)
        for m, content in enumerate(contents, 1)
    ]
    x1, x2, x3, x4, x5 = streams
    payload = np.exp(2j * np.pi * (4 * x1 + 2 * (x2 ^ x3) + (x4 ^ x5)) / 8)
    header = header_symbols(number, scheme, code.antennas, contents, int(240 * code.rate))
    data = code.encode(np.concatenate([header, payload]))
    data = data * (1 - 2 * np.array(sequence("scrambler", data.shape[1])))
    size, period = max(2, code.slots), 16 if code.antennas <= 2 else 32
    repeat = np.hstack(known_groups("preamble", period // size, code.antennas, size))
    parts = [sign * repeat for sign in (1, 1, 1, -1, -1, -1, 1, -1, 1)]
    pilots = known_groups("pilot", data.shape[1] // 80 + 1, code.antennas, size)
    for segment, pilot in enumerate(pilots):
        parts += [pilot, data[:, 80 * segment :][:, :80]]
    return np.hstack(parts)


@pytest.mark.parametrize(
    ("stbc", "chunks"), [("none", 4), ("alamouti", 4), ("ostbc3", 3), ("ostbc8", 2)]
)
def test_the_samples_are_those_of_the_specification(tmp_path, stbc, chunks):
    broadcast = Broadcast(tmp_path, [1500, 0, 246, 247, 1], stbc=stbc)
    contents = [path.read_bytes() for path in broadcast.paths.values()]
    code = broadcast.format.layout.ostbc
    slots = np.hstack([frame(n, broadcast.scheme, code, chunks, contents) for n in range(5)])
    taps = root_raised_cosine(np.arange(32) / 2 - 8) * np.sqrt(POWER)
    for row, sent in zip(np.kron(slots, [1, 0]), broadcast.sent, strict=True):
        assert np.abs(np.convolve(row, taps)[: len(row)] - sent[: len(row)]).max() < 1e-5


@pytest.mark.parametrize(
    ("name", "options"), [("plain", []), ("alamouti-ldpc", ["--stbc", "alamouti", "--fec", "ldpc"])]
)
def test_recordings_of_format_1_still_open(cli, tmp_path, name, options):
    folder = DATA / "link"
    (tmp_path / "x2").write_bytes(b"The second message.\n")
    files = ["--message", f"2={tmp_path / 'x2'}", "--save", f"1={tmp_path / 'x1'}"]
    source = ["--from", f"sigmf:{folder}/format-1-{name}", *options]
    assert cli("rx", folder / "scenario.yaml", "--receiver", "R1", *files, *source).status == 0
    assert (tmp_path / "x1").read_bytes() == b"The first message.\n" * 30


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_all_overhead_together_is_under_a_tenth(tmp_path, stbc):
    broadcast = Broadcast(tmp_path, 200_000, stbc=stbc)
    assert broadcast.sent.shape[1] / 2 <= 1.1 * 8 * 200_000


@pytest.mark.parametrize("scenario", ["sudhakaran-2.1", "natarajan-16qam"])
def test_files_of_zeros_are_sent_white_at_the_stated_level_and_do_not_clip(tmp_path, scenario):
    broadcast = Broadcast(tmp_path, 0, scenario)
    for path in broadcast.paths.values():
        path.write_bytes(bytes(5000))
    sent = broadcast.again()[0]
    spectrum = (np.abs(np.fft.fft(sent[: len(sent) // 64 * 64].reshape(-1, 64))) ** 2).mean(axis=0)
    flat = spectrum[np.abs(np.fft.fftfreq(64)) < 0.15]
    assert flat.max() < 1.6 * flat.min()
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(POWER, rel=0.03)
    assert np.abs(sent).max() < 0.8


def open_chunk(chunk, message, index):
    (opened,) = open_chunks(np.frombuffer(chunk, np.uint8)[None, None], message, index)
    return dict(opened).get(index)


def test_a_chunk_passes_only_whole_in_its_own_place_and_never_as_a_sum_of_three(tmp_path):
    paths = write_messages(tmp_path, [1000] * 3)
    chunks = [chunks_of(MessageFile(path, 1), 2, 1).tobytes() for path in paths.values()]
    assert open_chunk(chunks[0], 1, 2) == paths[1].read_bytes()[246:492]
    assert open_chunk(chunks[0], 1, 3) is open_chunk(chunks[0], 2, 2) is None
    assert open_chunk(bytes(a ^ b ^ c for a, b, c in zip(*chunks, strict=True)), 1, 2) is None
    for bit in range(2000):
        damaged = (int.from_bytes(chunks[0], "big") ^ 1 << bit).to_bytes(250, "big")
        assert open_chunk(damaged, 1, 2) is None
