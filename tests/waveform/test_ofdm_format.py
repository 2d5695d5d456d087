"""What OFDM puts on the air: against its specification, its limits and a stored recording."""

import hashlib
import math

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.signal import welch

from icpm.errors import InputError
from icpm.phy.ostbc import STBC_NAMES, ostbc
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header, SignalField
from icpm.waveform.ofdm.waveform import Ofdm
from icpm.waveform.registry import make_waveform
from support.air import POWER, Broadcast
from support.paths import DATA

# What follows is docs/frame-format-ofdm.md, step by step.


def bytes_of(label, count):
    return np.frombuffer(hashlib.shake_128(f"icpm 2 {label}".encode()).digest(count), np.uint8)


def signs(label, count):
    return 1 - 2 * np.unpackbits(bytes_of(label, count // 8 + 1)).astype(int)[:count]


def symbol(values, size, guard, repeats, sps):
    """[antenna, sample] for `values` [antenna, carrier], with the fading edge at its end."""
    edge, pitch = values.shape[1] // 2, 4 + guard + repeats * size
    carriers = np.r_[-edge:0, 1 : edge + 1]
    t = np.arange((pitch + 4) * sps) / sps
    window = np.where(t < 4, np.sin(np.pi * t / 8) ** 2, 1)
    window = np.where(t < pitch, window, np.cos(np.pi * (t - pitch) / 8) ** 2)
    spectra = np.zeros((len(values), size * sps), complex)
    spectra[:, carriers] = values
    period = np.fft.ifft(spectra) * size * sps / np.sqrt(2 * edge)
    return window * period[:, np.rint((t - 4 - guard) * sps).astype(int) % (size * sps)]


def opening(field, antennas, sps):
    pairs = signs("ofdm preamble", 616)
    known = (pairs[::2] + 1j * pairs[1::2]) / np.sqrt(2)
    coded = np.zeros(308, complex)
    coded[117 * np.arange(308) % 308] = field.encode(308)
    a, k = np.arange(antennas)[:, None], np.r_[-154:0, 1:155]
    weights = np.exp(2j * np.pi * (a**2 / (2 * antennas) - 5 / 6 * a * k / 256)) / antennas**0.5
    return [
        symbol(weights * known, 256, 60, 2, sps),
        symbol(weights * known * coded, 256, 60, 1, sps),
    ]


def body_symbols(body, code, size, guard, sps):
    spacing = 4 if 8 * guard <= size else 2
    edge, apart = 12 * (13 * size // 256) - spacing // 2, 12 if code.antennas <= 2 else 8
    stagger, pilots = apart // spacing, (2 * edge + spacing) // apart
    width = code.symbols * (2 * edge - pilots)
    blocks = max(math.ceil(len(body) / width), 2 * stagger)

    cells = np.r_[body, np.ones(blocks * width - len(body))]
    cells = cells * np.resize(signs("ofdm scrambler", 65536), len(cells))
    step = next(v for v in range(382 * width // 1000, width) if math.gcd(v, width) == 1)
    q, r = np.divmod(np.arange(len(cells)), width)
    placed = np.zeros((blocks, width), complex)
    placed[(q + blocks * (27145 * r % 65536) // 65536) % blocks, r * step % width] = cells

    hops, i = bytes_of("ofdm hops", pilots).astype(int), np.arange(pilots)
    pilot_signs, carriers = signs("ofdm pilots", 1024 * pilots), np.r_[-edge:0, 1 : edge + 1]
    for b in range(blocks):
        is_pilot = np.isin(carriers, -edge + i * apart + spacing * ((b + hops // 8) % stagger))
        words = code.encode(placed[b]).reshape(code.antennas, -1, code.slots)
        for s in range(code.slots):
            values = np.zeros((code.antennas, len(carriers)), complex)
            values[:, ~is_pilot] = words[..., s]
            walsh = hadamard(code.slots)[: code.antennas, (s + hops) % code.slots]
            sign = pilot_signs[pilots * ((b * code.slots + s) % 1024) + i]
            values[:, is_pilot] = sign * walsh / code.antennas**0.5
            yield symbol(values, size, guard, 1, sps)


@pytest.mark.parametrize(
    ("antennas", "size", "guard", "sps", "lengths"),
    [
        (1, 256, 32, 2, [18_000, 600]),
        (1, 64, 16, 2, [70_000]),
        (2, 128, 4, 3, [3000]),
        (3, 512, 128, 2, [9001]),
        (4, 1024, 64, 2, [600]),
        (7, 256, 32, 5, [5000]),
    ],
)
def test_frames_are_as_the_specification_says(antennas, size, guard, sps, lengths):
    rng, code, waveform = (
        np.random.default_rng(0),
        ostbc(STBC_NAMES[antennas - 1]),
        Ofdm(size, guard),
    )
    modulator, parts, sent = waveform.modulator(code, sps, -20.0, 1.0), [], []
    for length in lengths:
        body = np.exp(2j * np.pi * rng.random(length)).astype(np.complex64)
        field = SignalField(
            1, antennas, int(math.log2(size / 64)) << 6 | guard // 4 - 1, 13, length
        )
        assert waveform.settings == field.settings
        parts += [*opening(field, antennas, sps), *body_symbols(body, code, size, guard, sps)]
        sent.append(modulator.modulate(field, body))
        assert sent[-1].shape[1] == waveform.periods(code, length) * sps
    sent = np.hstack([*sent, modulator.finish()])
    expected, start = np.zeros(sent.shape, complex), 0
    for part in parts:
        expected[:, start : start + part.shape[1]] += 0.1 * part
        start += part.shape[1] - 4 * sps
    assert sent.shape[1] == start + 4096 * sps
    np.testing.assert_allclose(sent, expected, atol=1e-6)


def test_the_airtime_in_the_specification():
    assert Ofdm().periods(ostbc("none"), 18_000) == 19_584


def test_every_value_of_the_settings_is_either_reserved_or_comes_back():
    defined = {value: Ofdm.from_settings(value) for value in range(512)}
    defined = {value: waveform for value, waveform in defined.items() if waveform}
    assert len(defined) == 4 + 8 + 16 + 32 + 32
    assert all(waveform.settings == value for value, waveform in defined.items())


def test_a_setting_that_is_left_out_follows_the_other():
    assert make_waveform("ofdm", guard=128) == Ofdm(1024, 128)
    assert make_waveform("ofdm", guard=np.int8(8)) == Ofdm(256, 8)
    assert make_waveform("ofdm", fft_size=64.0) == Ofdm(64, 16)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fft_size": 300}, "`fft_size` is 300; give 64, 128"),
        ({"fft_size": 0}, "`fft_size` is 0"),
        ({"guard": 30}, "`guard` is 30; give a multiple of 4"),
        ({"guard": "long"}, "`guard` is 'long'"),
        ({"guard": 256}, "from 4 to 128"),
        ({"fft_size": 128, "guard": 64}, "give 32 or less"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Ofdm(**settings)


def send(payloads, level_db=-12.0, waveform=Ofdm(), sps=2):  # noqa: B008
    framer = Framer(waveform, ostbc("none"), sps, level_db)
    return np.hstack([framer.frame(Header(4, 0, 0), each) for each in payloads])[0]


def random_payloads(frames):
    return np.exp(2j * np.pi * np.random.default_rng(1).integers(8, size=(frames, 18_000)) / 8)


@pytest.mark.parametrize(("size", "level_db"), [(64, -12), (256, -12), (256, -8), (1024, -12)])
def test_under_a_thousandth_of_the_power_is_outside_the_band(size, level_db):
    sent = send(random_payloads(4), level_db, Ofdm(size), sps=4)
    frequencies, density = welch(sent, 4, nperseg=8192, detrend=False, return_onesided=False)
    assert density[np.abs(frequencies) > 0.675].sum() < 1e-3 * density.sum()
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(10 ** (level_db / 10), rel=0.03)


@pytest.mark.parametrize(("level_db", "cost_db"), [(-12, -60), (-10, -48), (-8, -33)])
def test_peaks_never_clip_and_cost_little(level_db, cost_db):
    payloads = random_payloads(20)
    sent, gain = send(payloads, level_db), 10 ** (level_db / 20)
    unlimited = send(payloads, -40) * 100
    assert np.abs(sent).max() < 1
    assert np.mean(np.abs(sent / gain - unlimited) ** 2) < 10 ** (cost_db / 10)


def test_the_worst_payload_does_not_clip():
    """Cells that undo the scrambler add up on every carrier at once."""
    modulator = Ofdm().modulator(ostbc("none"), 2, -12.0, 1.8)
    body = (1.8 * signs("ofdm scrambler", 3000)).astype(np.complex64)
    sent = modulator.modulate(SignalField(1, 1, Ofdm().settings, 13, len(body)), body)
    assert 0.9 < np.abs(sent).max() < 1


def test_a_constant_payload_is_sent_like_any_other():
    sent = send(np.ones((2, 18_000)))
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(POWER, rel=0.02)
    assert np.mean(np.abs(sent) ** 4) == pytest.approx(2 * POWER**2, rel=0.1)


def test_a_level_without_room_for_the_peaks_is_refused():
    with pytest.raises(InputError, match="give -8 or less"):
        Framer(Ofdm(), ostbc("none"), level_db=-7)
    assert Framer(Ofdm(), ostbc("alamouti"), level_db=-5).antennas == 2


@pytest.mark.parametrize("stbc", ["none", "alamouti", "ostbc4", "ostbc8"])
def test_files_go_at_least_nine_tenths_as_fast_as_in_format_1(tmp_path, stbc):
    old, new = (Broadcast(tmp_path, 100_000, stbc=stbc, **w) for w in ({}, {"waveform": "ofdm"}))
    assert old.sent.shape[1] >= 0.9 * new.sent.shape[1]


def test_a_recording_of_ofdm_still_opens(cli, tmp_path):
    """It has Alamouti and LDPC, through a draw of ETU at 25 dB, in 8 bits."""
    folder = DATA / "link"
    (tmp_path / "x2").write_bytes(b"The second message.\n")
    files = ["--message", f"2={tmp_path / 'x2'}", "--save", f"1={tmp_path / 'x1'}"]
    source = ["--from", f"sigmf:{folder}/format-2-ofdm"]
    assert cli("rx", folder / "scenario.yaml", "--receiver", "R1", *files, *source).status == 0
    assert (tmp_path / "x1").read_bytes() == b"The first message.\n" * 30
