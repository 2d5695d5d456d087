"""Format 2 on single carrier: against its specification and a stored recording."""

import binascii
import hashlib
import math
import struct

import numpy as np
import pytest
from scipy.linalg import hadamard

from icpm.errors import InputError
from icpm.phy.ostbc import STBC_NAMES, ostbc
from icpm.waveform.framer import Framer, frame_periods
from icpm.waveform.header import Header
from icpm.waveform.registry import make_waveform
from icpm.waveform.single_carrier.pulse import root_raised_cosine
from icpm.waveform.single_carrier.waveform import SingleCarrier
from support.air import POWER
from support.paths import DATA

# What follows is docs/frame-format.md, step by step.


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).astype(int)


def signs(label, count, version=2):
    data = hashlib.shake_128(f"icpm {version} {label}".encode()).digest(count // 8 + 1)
    return 1 - 2 * bits_of(data)[:count]


def qpsk(pairs):
    return (pairs[::2] + 1j * pairs[1::2]) / np.sqrt(2)


def header_code(data, count):
    register, coded = 0, []
    for bit in [*bits_of(data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")), *[0] * 6]:
        register = int(bit) << 6 | register >> 1
        coded += [(register & g).bit_count() % 2 for g in (0o133, 0o171, 0o165, 0o135, 0o147)]
    return qpsk(1 - 2 * np.array([coded[len(coded) * i // (2 * count)] for i in range(2 * count)]))


def space_time_block(symbols, antennas):
    """[antenna, slot]."""
    block = np.array([[symbols[0]]])
    for symbol in symbols[1:]:
        identity = np.eye(len(block))
        block = np.block(
            [[block, symbol * identity], [-np.conj(symbol) * identity, block.conj().T]]
        )
    return block[:, :antennas].T * np.sqrt(len(block) / (antennas * len(symbols)))


def known_groups(chips, group_signs):
    """[antenna, slot] for each group, whose signs are [group, antenna]."""
    (groups, antennas), size = group_signs.shape, len(chips) // len(group_signs)
    rows = hadamard(size)[:antennas] / np.sqrt(antennas)
    return [rows * chips[g * size :][:size] * group_signs[g][:, None] for g in range(groups)]


def preamble(antennas, size):
    period = 16 if antennas <= 2 else 32
    chips = qpsk(signs("preamble chips", 2 * period, version=1))
    by_antenna = signs("preamble signs", antennas * period // size, version=1).reshape(antennas, -1)
    repeat = np.hstack(known_groups(chips, by_antenna.T))
    return np.hstack([sign * repeat for sign in (1, 1, 1, -1, -1, -1, 1, -1, 1)])


def frame(header, payload, antennas, settings):
    per_block = 1 if antennas == 1 else 2 if antennas == 2 else 3 if antennas <= 4 else 4
    size, field_symbols = {1: (2, 240), 2: (2, 240), 3: (4, 180), 4: (8, 120)}[per_block]
    length, repeated = [(80, 0), (640, 0), (24, 1024)][settings]
    body = [*header_code(header, math.ceil(3.5 * (8 * len(header) + 22))), *payload]
    field = int(f"0010000{antennas:04b}{settings:09b}{len(header):08b}{len(body):020b}", 2)
    row = [*header_code(field.to_bytes(6, "big"), field_symbols), *body[:repeated], *body]
    row += [1] * (-len(row) % per_block)
    data = np.hstack(
        [space_time_block(each, antennas) for each in np.reshape(row, (-1, per_block))]
    )
    data = data * signs("scrambler", data.shape[1])
    segments = np.split(data, [80, 160, *range(240, data.shape[1], length)], axis=1)
    groups = len(segments) + 1
    chips = qpsk(signs("pilot chips", 2 * groups * size))
    pilots = known_groups(chips, signs("pilot signs", groups * antennas).reshape(groups, -1))
    parts = [preamble(antennas, size), pilots[0]]
    for segment, pilot in zip(segments, pilots[1:], strict=True):
        parts += [segment, pilot]
    return np.hstack(parts), preamble(antennas, size)


HEADERS = [
    (Header(1, 2, 0xABCDEF, position=5), "12 abcdef 0000 000000000005 00"),
    (
        Header(4, 3, 1, position=1 << 47, phase=2, rotation=15.0, info_bytes=(576,), note=b"\xee"),
        f"43 000001 0001 800000000000 07 0002 {struct.pack('>f', 15).hex()} 0240 ee",
    ),
    (Header(0, 3, 0, info_bytes=(1, 258)), "03 000000 0002 000000000000 08 02 0001 0102"),
]


@pytest.mark.parametrize("settings", range(3))
@pytest.mark.parametrize("antennas", [1, 2, 3, 4, 5, 8])
def test_the_samples_are_those_of_the_specification(antennas, settings):
    waveform = SingleCarrier(["normal", "sparse", "dense"][settings])
    code, rng = ostbc(STBC_NAMES[antennas - 1]), np.random.default_rng(0)
    framer, sent, slots = Framer(waveform, code), [], []
    for (header, spelled), length in zip(HEADERS, [0, 1501, 2600], strict=True):
        payload = np.exp(2j * np.pi * rng.random(length))
        sent.append(framer.frame(header, payload))
        expected, closing = frame(bytes.fromhex(spelled), payload, antennas, settings)
        slots.append(expected)
        assert frame_periods(waveform, code, header, length) == expected.shape[1]
    silence = np.zeros((antennas, 65 + int(0.0004 * slots[-1].shape[1])))
    taps = root_raised_cosine(np.arange(32) / 2 - 8) * np.sqrt(POWER)
    stuffed = np.kron(np.hstack([*slots, closing, silence]), [1, 0])
    for row, ours in zip(stuffed, np.hstack([*sent, framer.finish()]), strict=True):
        assert np.abs(np.convolve(row, taps)[: len(row)] - ours).max() < 1e-5


def test_a_recording_still_opens(cli, tmp_path):
    folder = DATA / "link"
    (tmp_path / "x2").write_bytes(b"The second message.\n")
    files = ["--message", f"2={tmp_path / 'x2'}", "--save", f"1={tmp_path / 'x1'}"]
    source = ["--from", f"sigmf:{folder}/format-2-single-carrier"]
    assert cli("rx", folder / "scenario.yaml", "--receiver", "R1", *files, *source).status == 0
    assert (tmp_path / "x1").read_bytes() == b"The first message.\n" * 30


@pytest.mark.parametrize("stbc", ["none", "alamouti"])
def test_the_waveforms_own_overhead(stbc):
    assert SingleCarrier().periods(ostbc(stbc), 19_000) < 1.047 * 19_000
    assert SingleCarrier("sparse").periods(ostbc(stbc), 19_000) < 1.025 * 19_000


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="did you mean sparse"):
        make_waveform("single-carrier", pilots="spars")
    with pytest.raises(InputError, match="could clip"):
        Framer(SingleCarrier(), ostbc("none"), level_db=-5, peak=1.5)
    assert SingleCarrier.from_settings(3) is None
