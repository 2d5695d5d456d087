"""Late joiners, holes, and saying why a file did not arrive."""

import dataclasses
import hashlib
import tracemalloc

import numpy as np
import pytest

from icpm.errors import IcpmError
from icpm.transport.files.chunks import Description
from icpm.transport.files.collector import Collector
from icpm.transport.files.incoming import IncomingFile
from icpm.transport.files.link import transmit_files
from support.air import Broadcast


def describe(content):
    return Description(len(content), hashlib.sha256(content).digest())


@pytest.mark.parametrize("size", [0, 1, 245, 246, 247, 738, 739, 4674, 4675])
def test_lengths_around_the_ends_of_chunks_frames_and_passes(tmp_path, size):
    broadcast = Broadcast(tmp_path, [size, 300, 0, 0, 0])
    broadcast.assert_arrives(broadcast.sent)


def test_a_late_joiner_completes_from_the_next_pass(tmp_path):
    broadcast = Broadcast(tmp_path, [9000, 4000, 9500, 0, 0], repeat=2)
    frame = broadcast.frame_samples
    broadcast.assert_arrives(broadcast.sent[:, int(6.3 * frame) : int(17.1 * frame)])


def test_holes_are_named_and_the_partial_data_is_kept(tmp_path):
    broadcast = Broadcast(tmp_path, 9000)
    heard, frame = broadcast.sent[0].copy(), broadcast.frame_samples
    heard[3 * frame + 16 : 5 * frame + 16] = 0
    link = broadcast.receive(heard)
    assert "missing bytes 2706-4673; 7032 of 9000 bytes are kept in" in link.failure()
    assert link.status()["frames_lost"] == 2
    content = broadcast.paths[1].read_bytes()
    assert (tmp_path / "got1.part").read_bytes() == content[:2706] + bytes(1968) + content[4674:]
    assert not (tmp_path / "got1").exists()


def test_a_length_that_never_arrived_is_said_so(tmp_path):
    broadcast = Broadcast(tmp_path, 9000)
    link = broadcast.receive(broadcast.sent[:, broadcast.frame_samples :][:, :34_400])
    assert "missing bytes 0-737, any from 2706 on, as its length never arrived" in link.failure()


@pytest.mark.parametrize("size", [10, 9000])
@pytest.mark.parametrize(("receiver", "stale"), [("R1", 3), ("R3", 2), ("R4", 5)])
def test_one_stale_bit_is_traced_to_its_file_and_yields_no_wrong_data(
    tmp_path, size, receiver, stale
):
    broadcast = Broadcast(tmp_path, size, repeat=3)
    content = bytearray(broadcast.paths[stale].read_bytes())
    content[7] ^= 1
    broadcast.paths[stale].write_bytes(content)
    link = broadcast.receive(broadcast.sent, receiver)
    assert link.status()["stale"] == [stale]
    assert f"cached {broadcast.paths[stale]} (message {stale})" in link.failure()
    assert link.hopeless
    assert link.sink.files[0].gaps() == ([(0, 246)] if size > 246 else [])
    assert size > 246 or link.sink.files[0].received_bytes == 0


def test_a_transmitter_restarted_with_another_file_never_gives_a_mixture(tmp_path):
    broadcast = Broadcast(tmp_path, 9000)
    old, frame = broadcast.sent, broadcast.frame_samples
    broadcast.paths[1].write_bytes(np.random.default_rng(9).bytes(9000))
    new = broadcast.again(repeat=3)
    broadcast.assert_arrives(np.hstack([old[:, : 4 * frame], new[:, : 11 * frame]]))
    broadcast.assert_arrives(np.hstack([old[:, frame : 4 * frame], new[:, 4 * frame :]]))


def test_a_later_format_is_named(tmp_path, monkeypatch):
    broadcast = Broadcast(tmp_path, 100)
    header = broadcast.format.header
    with monkeypatch.context() as patch:
        later = lambda *fields: dataclasses.replace(header(*fields), version=2)  # noqa: E731
        patch.setattr(broadcast.format, "header", later)
        sent = np.hstack(list(broadcast.transmitter.samples()))
    assert "frame format 2, not 1" in broadcast.receive(sent).failure()


def test_a_wrong_hash_gives_no_file_and_keeps_an_older_one(tmp_path):
    (tmp_path / "out").write_bytes(b"older")
    file = IncomingFile(tmp_path / "out", 1)
    Collector(file).add_chunks([(0, describe(b"abc")), (1, b"abd".ljust(246, b"\0"))])
    file.save(final=True)
    assert "does not match its hash" in file.shortfall()
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == [b"older", b"abd"]


def test_announced_sizes_and_places_choose_no_allocation(tmp_path):
    file = IncomingFile(tmp_path / "out", 1, max_bytes=1000)
    collector = Collector(file)
    collector.add_chunks([(1 << 35, bytes(246))])
    collector.add_chunks([(0, Description(1 << 63, bytes(32))), (1, bytes(246))])
    file.save(final=True)
    assert "raise `max_bytes`" in file.shortfall()
    assert not list(tmp_path.iterdir())


def test_a_file_that_changes_while_it_is_sent_stops_the_transmitter(tmp_path):
    broadcast = Broadcast(tmp_path, 100)
    broadcast.paths[2].write_bytes(b"shorter")
    with pytest.raises(IcpmError, match=r"message 2: .* changed"):
        list(broadcast.transmitter.samples())


def test_files_are_streamed_in_flat_memory(tmp_path, monkeypatch):
    # Threads would make the peak a matter of timing. How far they run ahead has tests of its own.
    monkeypatch.setattr("icpm.transport.files.format1_source.read_ahead", iter)
    broadcast = Broadcast(tmp_path, [0] * 5)
    broadcast.assert_arrives(broadcast.sent)  # loads the kernels
    peaks = []
    for size in (50_000, 1_000_000):
        broadcast.paths[1].write_bytes(np.random.default_rng(0).bytes(size))
        tracemalloc.start()
        link = broadcast.receiver(max_bytes=1 << 20, threads=1)
        for samples in transmit_files(
            broadcast.scheme, broadcast.paths, broadcast.settings
        ).samples():
            link.push(samples)
            link.wait()
        link.finish()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert link.complete
    assert peaks[1] < peaks[0] + 500_000
