"""WAV files, archives, raw files and SigMF's captures, against files that other code makes."""

import io
import json
import os
import struct
import tarfile
import threading
import wave

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from icpm.errors import InputError
from icpm.io import wav
from icpm.io.datatypes import guess_datatype, parse_datatype
from icpm.io.recorder import RecordingWriter
from icpm.io.recording import RecordingReader
from support.paths import ROOT

VALUES = np.random.default_rng(0).uniform(-0.9, 0.9, (500, 2))
SAMPLES = VALUES.view(complex).T
TYPES = [
    f"c{kind}{order}"
    for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
    for order in ("_le", "_be")
] + ["ci8", "cu8"]


def stored(name, values=VALUES):
    """`values` as SigMF defines the type."""
    kind, bits = name[1], int(name[2:].partition("_")[0])
    if kind != "f":
        values = np.rint((values + (kind == "u")) * 2.0 ** (bits - 1))
    return values.astype(f"{'>' if name.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def read_all(reader):
    pieces = [reader.read(77)]
    while pieces[-1].size:
        pieces.append(reader.read(77))
    return np.hstack(pieces)


def assert_holds(reader, expected=SAMPLES, bits=16):
    read = read_all(reader)
    assert read.shape == expected.shape
    assert np.abs(read - expected).max() < max(2.0 ** (1 - bits), 2e-7)


def write(path, samples=SAMPLES, **settings):
    writer = RecordingWriter(path, 2.048e6, 915e6, **settings)
    writer.write(samples[:, :100])
    writer.commit()  # as when a flowgraph is locked
    writer.write(samples[:, 100:])
    writer.commit()
    return path


@pytest.mark.parametrize("name", TYPES)
def test_every_type_is_read_and_written_by_its_suffix(tmp_path, name):
    (tmp_path / f"in.{name}").write_bytes(stored(name))
    reader = RecordingReader(tmp_path / f"in.{name}")
    assert_holds(reader, bits=reader.datatype.bits)
    exact = VALUES.astype(np.float32).astype(float)
    assert write(tmp_path / f"out.{name}", container="raw").read_bytes() == stored(name, exact)


@pytest.mark.parametrize(
    ("file", "datatype", "rate", "frequency"),
    [
        ("a.CS8", "ci8", None, None),
        ("a.sc16", "ci16_le", None, None),
        ("a.cfile", "cf32_le", None, None),
        ("gqrx_20240101_120000_915000000_1800000_fc.raw", "cf32_le", 1.8e6, 915e6),
        ("baseband_433920000Hz_12-00-00_01-01-2024.cs16", "ci16_le", None, 433.92e6),
        ("HDSDR_20240101_120000Z_7100kHz_RF.cs16", "ci16_le", None, 7.1e6),
    ],
)
def test_what_a_name_tells(tmp_path, file, datatype, rate, frequency):
    (tmp_path / file).write_bytes(bytes(64))
    reader = RecordingReader(tmp_path / file)
    assert (str(reader.datatype), reader.sample_rate, reader.frequency) == (
        datatype,
        rate,
        frequency,
    )


def test_integers_clip_and_do_not_wrap():
    loud = np.array([[2 - 2j, complex(np.nan, np.inf), 1 + 0j]])
    assert list(parse_datatype("cu8").encode(loud)) == [255, 0, 128, 255, 255, 128]
    assert np.frombuffer(parse_datatype("ci32").encode(loud), "<i4")[0] == 2**31 - 1


@pytest.mark.parametrize("name", ["cu8", "ci8", "ci16_le", "cf32_le", "cf64_le"])
@pytest.mark.parametrize("level", [0.01, 0.05, 0.3])
def test_a_type_is_told_from_the_samples(name, level):
    noise = np.clip(np.random.default_rng(1).normal(0.003, level, 20_000), -1, 0.99)
    assert str(guess_datatype(stored(name, np.pad(noise, (4000, 0))))) == name


def test_silence_and_random_bytes_point_to_no_type():
    assert guess_datatype(bytes(10_000)) is None
    assert guess_datatype(np.random.default_rng(0).bytes(30_000)) is None


def stock_wav(bits=16, channels=2):
    """A file from Python's own writer."""
    levels = np.rint(VALUES * 2.0 ** (bits - 1)).astype("<i4") + 128 * (bits == 8)
    with wave.open(file := io.BytesIO(), "wb") as writer:
        writer.setparams((channels, bits // 8, 2_048_000, 0, "NONE", ""))
        writer.writeframes(levels.view(np.uint8).reshape(-1, 4)[:, : bits // 8].tobytes())
    return file.getvalue()


def with_field(content, position, value, form="<I"):
    changed = bytearray(content)
    struct.pack_into(form, changed, position, value)
    return bytes(changed)


def reader_of(tmp_path, content, name="a.wav"):
    (tmp_path / name).write_bytes(content)
    return RecordingReader(tmp_path / name)


@pytest.mark.parametrize("bits", [8, 16, 24, 32])
def test_pcm_wav_files_are_read_whatever_their_name(tmp_path, bits):
    reader = reader_of(tmp_path, stock_wav(bits) + b"LIST\4\0\0\0INFO", "a.cu8")
    assert_holds(reader, bits=bits)
    assert (reader.sample_rate, reader.warning) == (2.048e6, "")


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_float_wav_files_are_read(tmp_path, kind):
    wavfile.write(tmp_path / "a.wav", 48_000, np.hstack([VALUES, -VALUES]).astype(kind))
    assert_holds(RecordingReader(tmp_path / "a.wav"), np.vstack([SAMPLES, -SAMPLES]), 32)


def test_an_extensible_rf64_file_with_a_centre_frequency(tmp_path):
    data = stored("cf32_le")
    fields = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 10**7, 8 * 10**7, 8, 32, 22, 32, 3, 3)
    chunks = [
        (b"ds64", struct.pack("<QQQI", 0, len(data), 500, 0)),
        (b"fmt ", fields),
        (b"odd ", b"abc"),
        (b"auxi", struct.pack("<32xI32x", 914_750_000)),
    ]
    header = b"".join(n + struct.pack("<I", len(b)) + b + bytes(len(b) % 2) for n, b in chunks)
    content = (
        b"RF64\xff\xff\xff\xffWAVE" + header + b"data\xff\xff\xff\xff" + data + b"id3 " + bytes(4)
    )
    reader = reader_of(tmp_path, content)
    assert_holds(reader)
    assert (reader.sample_rate, reader.frequency, reader.warning) == (1e7, 914.75e6, "")


@pytest.mark.parametrize(
    ("name", "scale", "middle"),
    [("cu8", 2**7, 128), ("ci16_le", 2**15, 0), ("ci24_le", 2**31, 0), ("cf32_le", 1, 0)],
)
@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
def test_scipy_reads_the_wav_files_that_are_written(tmp_path, name, scale, middle):
    rate, levels = wavfile.read(write(tmp_path / "a.wav", datatype=name, container="wav"))
    assert rate == 2_048_000
    assert np.abs((levels.astype(float) - middle) / scale - VALUES).max() < max(1 / scale, 1e-6)
    assert RecordingReader(tmp_path / "a.wav").frequency == 915e6


def test_past_4_gib_the_header_becomes_rf64_in_place(tmp_path):
    small, large = (wav.make_header(parse_datatype("ci16"), 1, 2e7, None, n) for n in (4, 5 << 30))
    assert (len(large), large[:4], large[12:16]) == (len(small), b"RF64", b"ds64")
    (tmp_path / "a.wav").write_bytes(large)
    os.truncate(tmp_path / "a.wav", len(large) + (5 << 30))  # a hole, which takes no room
    reader = RecordingReader(tmp_path / "a.wav")
    assert (reader.contents.captures[0].size, reader.warning) == (5 << 30, "")


@pytest.mark.parametrize("stated", [0, 400, 10**9])
def test_a_wav_file_whose_size_is_wrong_is_read_with_a_warning(tmp_path, stated):
    reader = reader_of(tmp_path, with_field(stock_wav(), 40, stated))
    assert_holds(reader)
    assert f"as {stated} bytes, but the file holds 2000" in reader.warning


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (stock_wav(channels=1), "mono"),
        (with_field(stock_wav(), 22, 3, "<H"), "3 channels"),
        (with_field(stock_wav(), 20, 85, "<H"), "format 85"),
        (with_field(stock_wav(), 32, 9, "<H"), "sample size of 9"),
        (with_field(stock_wav(), 16, 2**32 - 2), "past the end"),
        (stock_wav()[:30], "header ends"),
        (stock_wav()[:44], "holds no samples"),
        (stock_wav()[:12] + bytes(10_000), "no data chunk"),
        (stock_wav()[44:], "no WAV header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_wav_file_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=rf"a\.wav.*{words}"):
        reader_of(tmp_path, content)


@given(st.dictionaries(st.integers(0, 47), st.integers(0, 255), max_size=4), st.integers(0, 99))
def test_no_damage_to_a_header_does_worse_than_a_refusal(tmp_path_factory, changes, length):
    content = bytearray(stock_wav())
    for position, value in changes.items():
        content[position] = value
    try:
        reader = reader_of(tmp_path_factory.getbasetemp(), content[: length**2])
    except InputError:
        return
    assert read_all(reader).size * reader.datatype.sample_bytes <= len(content)


def metadata(captures, **fields):
    overall = {f"core:{key}": value for key, value in ({"datatype": "ci16_le"} | fields).items()}
    listed = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    return json.dumps({"global": overall, "captures": listed})


def test_a_sidecar_that_names_the_file_is_used_and_another_is_not(tmp_path):
    (tmp_path / "side.sigmf-meta").write_text(metadata([], dataset="side.cu8", sample_rate=2e6))
    reader = reader_of(tmp_path, stored("ci16_le"), "side.cu8")
    assert_holds(reader)
    assert reader.sample_rate == 2e6
    assert reader_of(tmp_path, stored("ci8"), "side.cs8").sample_rate is None


@pytest.mark.parametrize("offset", [0, 7000])
def test_every_capture_has_its_own_header_frequency_and_gap(tmp_path, offset):
    data = stored("ci16_le")
    captures = [
        {"sample_start": offset, "header_bytes": 3, "frequency": 915e6},
        {"sample_start": offset + 100, "header_bytes": 5, "global_index": offset + 150},
        {"sample_start": offset + 130, "frequency": 916e6, "global_index": offset + 180},
    ]
    (tmp_path / "a.sigmf-meta").write_text(metadata(captures, offset=offset, trailing_bytes=2))
    reader = reader_of(
        tmp_path, b"abc" + data[:400] + b"defgh" + data[400:] + b"ij", "a.sigmf-data"
    )
    read = [(reader.read(1000).shape[1], reader.frequency) for _ in range(3)]
    assert (read, reader.gaps, reader.warning) == ([(100, 915e6), (30, None), (370, 916e6)], 1, "")
    reader.rewind()
    assert_holds(reader)


def test_metadata_that_lies_about_sizes(tmp_path):
    def with_captures(*captures):
        (tmp_path / "a.sigmf-meta").write_text(metadata(captures))
        return reader_of(tmp_path, stored("ci16_le"), "a.sigmf-data")

    beyond = with_captures({"sample_start": 0}, {"sample_start": 10**12})
    assert_holds(beyond)
    assert "the samples end at byte 2000" in beyond.warning
    with pytest.raises(InputError, match="leave no samples of the 2000 bytes"):
        with_captures({"header_bytes": 10**15})
    with pytest.raises(InputError, match="out of order"):
        with_captures({"sample_start": 9}, {"sample_start": 2})


def test_the_library_and_we_read_each_others_archives(tmp_path):
    path = write(tmp_path / "ours.sigmf", container="archive")
    recording = sigmf.sigmffile.fromfile(str(path))
    recording.validate()
    assert np.array_equal(recording.read_samples(), SAMPLES[0].astype(np.complex64))
    pair = sigmf.sigmffile.fromfile(f"{write(tmp_path / 'pair', datatype='ci16_le')}.sigmf-meta")
    pair.archive(str(tmp_path / "theirs.sigmf"))
    with tarfile.open(tmp_path / "packed.sigmf.gz", "w:gz") as packed:
        for suffix in ("data", "meta"):
            packed.add(tmp_path / f"pair.sigmf-{suffix}", f"pair.sigmf-{suffix}")
    for name in ("theirs.sigmf", "theirs", "packed.sigmf.gz"):
        reader = RecordingReader(tmp_path / name)
        assert_holds(reader)
        assert (reader.sample_rate, reader.frequency) == (2.048e6, 915e6)


@pytest.mark.parametrize("length", [100, 2000, 5500])
def test_an_archive_that_is_cut_short_is_refused(tmp_path, length):
    content = write(tmp_path / "a.sigmf", container="archive").read_bytes()
    with pytest.raises(InputError, match=r"a\.sigmf: the .*archive"):
        reader_of(tmp_path, content[:length], "a.sigmf")


def test_annotations_are_sorted_and_valid(tmp_path):
    writer = RecordingWriter(tmp_path / "a", 1e6)
    writer.write(SAMPLES)
    writer.annotate(np.int64(200), 50, {"core:label": "second"})
    writer.commit()
    writer.annotate(-3, 50, {"core:label": "first"})
    writer.commit()
    recording = sigmf.sigmffile.fromfile(str(tmp_path / "a.sigmf-meta"))
    recording.validate()
    assert [each["core:label"] for each in recording.get_annotations()] == ["first", "second"]


@pytest.mark.parametrize("name", ["ramp.wav", "ramp.sigmf"])
def test_the_files_that_an_earlier_release_wrote_still_open(name):
    reader = RecordingReader(ROOT / "tests" / "data" / "containers" / name)
    assert_holds(reader, np.arange(8)[None] * (1 - 1j) / 8)
    assert (reader.sample_rate, reader.frequency) == (2.048e6, 915e6)


@pytest.mark.parametrize(
    "content", [stock_wav(), with_field(stock_wav(), 40, 0)], ids=["", "unsized"]
)
def test_a_wav_stream_may_come_through_a_fifo_a_few_bytes_at_a_time(tmp_path, content):
    os.mkfifo(fifo := tmp_path / "fifo.cs8")
    reader = RecordingReader(fifo)
    assert reader.read(10, timeout_s=0) is None
    pieces = []
    with fifo.open("wb", buffering=0) as pipe:
        for start in range(0, len(content), 7):
            pipe.write(content[start : start + 7])
            pieces += [piece] if (piece := reader.read(10, timeout_s=0)) is not None else []
    assert np.abs(np.hstack([*pieces, read_all(reader)]) - SAMPLES).max() < 1e-4
    assert reader.sample_rate == 2.048e6


def test_a_fifo_may_be_the_dataset_of_a_recording(tmp_path):
    os.mkfifo(fifo := tmp_path / "a.sigmf-data")
    (tmp_path / "a.sigmf-meta").write_text(metadata([{"header_bytes": 3}]))
    reader = RecordingReader(tmp_path / "a")
    writer = threading.Thread(target=fifo.write_bytes, args=[b"abc" + stored("ci16_le") + b"d"])
    writer.start()
    assert_holds(reader)
    writer.join()
    assert "ends within a sample" in reader.warning
