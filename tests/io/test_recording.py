"""SigMF, beside the sigmf library."""

import json

import numpy as np
import pytest
import sigmf

from icpm.errors import InputError
from icpm.io.recorder import RecordingWriter
from icpm.io.recording import RecordingReader

SAMPLES = (np.random.default_rng(0).uniform(-0.9, 0.9, (3, 200)).view(complex)).astype(np.complex64)


def write(folder, datatype="cf32_le", data=None, encoding="utf-8", **fields):
    overall = {"core:datatype": datatype, "core:version": "1.0.0", "core:author": "Zoë"}
    overall |= {f"core:{key}": value for key, value in fields.items()}
    document = {"global": overall, "captures": [{"core:sample_start": 0}], "annotations": []}
    (folder / "in.sigmf-meta").write_text(json.dumps(document, ensure_ascii=False), encoding)
    (folder / "in.sigmf-data").write_bytes(SAMPLES[0].tobytes() if data is None else data)
    return folder / "in"


def test_the_library_validates_and_reads_what_is_written(tmp_path):
    writer = RecordingWriter(tmp_path / "v1.2", 2e6, 433.92e6)
    writer.write(SAMPLES[:, :30])
    writer.write(SAMPLES[:, 30:])
    assert not list(tmp_path.glob("v1*"))
    writer.commit()
    recording = sigmf.sigmffile.fromfile(str(tmp_path / "v1.2.sigmf-meta"))
    recording.validate()
    assert np.array_equal(recording.read_samples().T, SAMPLES)
    assert recording.get_global_field("core:sample_rate") == 2e6
    assert recording.get_captures()[0]["core:frequency"] == 433.92e6


def test_an_abandoned_recording_leaves_the_older_one(tmp_path):
    path = write(tmp_path)
    writer = RecordingWriter(path, 1e6)
    writer.write(SAMPLES)
    writer.abandon(OSError("disk full"))
    writer.commit()
    assert len(list(tmp_path.iterdir())) == 2
    assert np.array_equal(RecordingReader(path).read(1000), SAMPLES[:1])


@pytest.mark.parametrize(
    ("datatype", "kind", "scale", "middle"),
    [
        ("cf32_le", "<f4", 1, 0),
        ("cf64_be", ">f8", 1, 0),
        ("ci16_le", "<i2", 2**15, 0),
        ("ci16_be", ">i2", 2**15, 0),
        ("ci32_le", "<i4", 2**31, 0),
        ("cu16_le", "<u2", 2**15, 2**15),
        ("ci8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_every_complex_type_is_read(tmp_path, datatype, kind, scale, middle):
    parts = np.ascontiguousarray(SAMPLES.T).view(np.float32).astype(float) * scale + middle
    reader = RecordingReader(
        write(tmp_path, datatype, parts.astype(kind).tobytes(), num_channels=3)
    )
    read = np.hstack([reader.read(70), reader.read(70), reader.read(70)])
    assert np.abs(read - SAMPLES).max() <= (1.5 / scale if scale > 1 else 0) + 1e-6


@pytest.mark.parametrize("name", ["in", "in.sigmf-data", "in.sigmf-meta"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_either_file_or_their_stem_names_a_recording_in_any_encoding(tmp_path, name, encoding):
    write(tmp_path, encoding=encoding)
    assert np.array_equal(RecordingReader(tmp_path / name).read(1000), SAMPLES[:1])


@pytest.mark.parametrize(("name", "given"), [("a.cf32", "a.cf32"), ("a.sigmf-data", "a")])
def test_a_file_with_no_metadata_is_cf32(tmp_path, name, given):
    (tmp_path / name).write_bytes(SAMPLES.T.tobytes() + b"cut")
    reader = RecordingReader(tmp_path / given, antennas=3)
    assert np.array_equal(reader.read(1000), SAMPLES)
    assert reader.spare_bytes == 3


def test_a_dataset_of_another_name_with_a_trailer(tmp_path):
    (tmp_path / "other.bin").write_bytes(SAMPLES[1].tobytes() + bytes(16))
    path = write(tmp_path, dataset="other.bin", trailing_bytes=16)
    assert np.array_equal(RecordingReader(path).read(1000), SAMPLES[1:2])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"datatype": "rf32_le"}, "needs complex samples"),
        ({"datatype": None}, "core:datatype is None"),
        ({"num_channels": 10**9}, "core:num_channels .* 1 to 8"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"dataset": "../secret"}, "no folder"),
        ({"dataset": "gone"}, "samples are missing"),
        ({"data": b""}, "holds no samples"),
    ],
)
def test_a_broken_recording_is_refused(tmp_path, fields, words):
    with pytest.raises(InputError, match=words):
        RecordingReader(write(tmp_path, **fields))


@pytest.mark.parametrize("text", ["", "{", "[]", '{"global": 3}', "[" * 100_000])
def test_broken_metadata_is_refused(tmp_path, text):
    write(tmp_path).with_suffix(".sigmf-meta").write_text(text)
    with pytest.raises(InputError, match=r"in\.sigmf-meta: .*(JSON|global)"):
        RecordingReader(tmp_path / "in")
