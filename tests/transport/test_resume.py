"""A restarted receiver carries on, and no wrong byte is ever named as a file."""

import dataclasses
import itertools
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from icpm.transport.files.incoming import IncomingFile
from icpm.waveform.header import Header
from support.air import Broadcast
from support.frames import Files, feed
from support.paths import DATA
from support.processes import wait_until

REPAIRS = ["carousel", "fountain"]


def between(files, first, end):
    return itertools.islice(files.frames(), first, end)


def replace_content(path):
    path.write_bytes(np.random.default_rng(9).bytes(path.stat().st_size))


@pytest.mark.parametrize("repair", REPAIRS)
def test_two_runs_add_up(tmp_path, repair):
    files = Files(tmp_path, [50_000, 20_000], repair=repair)
    assert not feed(files.sink(), between(files, 0, 12)).complete
    assert feed(files.sink(), between(files, 12, 21)).status()["resumed_bytes"] == 120 * 246
    files.assert_saved()


def test_what_has_arrived_is_recorded_though_no_further_frame_comes(tmp_path, monkeypatch):
    monkeypatch.setattr("icpm.transport.files.sink._SAVE_INTERVAL_S", 0.01)
    files = Files(tmp_path, [50_000, 20_000], repair="carousel")
    killed = files.sink()  # it never gets to finish
    for frame in between(files, 0, 12):
        killed.deliver([frame], killed.decode([frame]))
    wait_until(lambda: files.sink().files[0].received_bytes == 120 * 246)


def test_pieces_that_came_without_their_note_are_owned_up_to(tmp_path):
    files = Files(tmp_path, [50_000, 20_000], repair="carousel")
    assert "pieces of message 1 came" in feed(files.sink(), between(files, 1, 2)).shortfall()


def test_repair_pieces_are_kept_between_runs(tmp_path):
    files = Files(tmp_path, [50_000, 20_000], repair="fountain")
    sink = feed(files.sink(), between(files, 100, 112))
    assert "0 of 50000 bytes are kept" in sink.shortfall()
    assert sink.status()["repair_bytes"] == 120 * 246
    assert feed(files.sink(), between(files, 300, 310)).status()["resumed_bytes"] == 120 * 246
    files.assert_saved()


def test_a_run_carries_on_under_another_code(tmp_path):
    files = Files(tmp_path, [50_000, 9], repair="carousel")
    feed(files.sink(), between(files, 9, 20))
    files = Files(tmp_path, [50_000, 9], repair="fountain", fec="ldpc")
    feed(files.sink(), between(files, 100, 121))
    files.assert_saved()


def test_format_1_carries_on_before_the_length_is_known(tmp_path):
    broadcast = Broadcast(tmp_path, 20_000)
    frame = broadcast.frame_samples
    assert not broadcast.receive(broadcast.sent[:, 9 * frame :]).complete
    link = broadcast.assert_arrives(broadcast.sent[:, : 10 * frame], resume=True)
    assert link.status()["resumed_bytes"] > 10_000


def test_a_receiver_that_was_killed_carries_on_from_its_last_record(tmp_path):
    files = Files(tmp_path, [50_000, 9], repair="carousel")
    sink = files.sink()
    for number, frame in enumerate(between(files, 0, 15)):
        sink.deliver([frame], sink.decode([frame]))
        if number == 11:
            sink.files[0].save(final=False)
    feed(files.sink(), between(files, 12, 21))
    files.assert_saved()


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_partial_file_of_other_content_is_not_resumed(tmp_path, repair):
    files = Files(tmp_path, [50_000, 9], repair=repair)
    feed(files.sink(), between(files, 0, 12))
    replace_content(files.paths[1])
    sink = feed(files.sink(), between(files, 13, 21))
    assert (sink.complete, sink.status()["resumed_bytes"]) == (False, 0)
    feed(files.sink(), between(files, 0, 14))
    files.assert_saved()


def test_a_run_that_hears_nothing_leaves_the_partial_file_alone(tmp_path):
    files = Files(tmp_path, [50_000, 9], repair="fountain")
    feed(files.sink(), between(files, 15, 25))
    before = {path: path.read_bytes() for path in tmp_path.glob("got*")}
    feed(files.sink(), [])
    assert len(before) == 3
    assert {path: path.read_bytes() for path in tmp_path.glob("got*")} == before


DAMAGE = {
    "flipped": lambda data: data[:-100] + bytes([data[-100] ^ 1]) + data[-99:],
    "cut": lambda data: data[: len(data) // 2],
    "empty": lambda data: b"",
    "gone": None,
}


@pytest.mark.parametrize("suffix", [".part", ".part.state", ".part.repair"])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("sealed", [True, False])
def test_damage_between_runs_never_gives_a_wrong_file(tmp_path, suffix, damage, sealed):
    files = Files(tmp_path, [50_000, 9], repair="fountain")
    feed(files.sink(), between(files, 12, 28)).files[0].save(final=sealed)
    path = tmp_path / f"got{suffix}"
    path.unlink() if DAMAGE[damage] is None else path.write_bytes(DAMAGE[damage](path.read_bytes()))
    # Damage that the seal shows costs nothing more. Other damage shows in the hash, a pass later.
    feed(files.sink(), between(files, 50, 73 if sealed and suffix != ".part.state" else 100))
    files.assert_saved()


@pytest.mark.parametrize(
    "changes",
    [{"held": [5, 1]}, {"held": [0, 1 << 70]}, {"length": "x"}, {"hash": "zz"}, {"format": 2}],
)
def test_a_record_that_makes_no_sense_is_ignored(tmp_path, changes):
    files = Files(tmp_path, [9000, 9], repair="carousel")
    feed(files.sink(), between(files, 0, 2))
    path = tmp_path / "got.part.state"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    assert feed(files.sink(), between(files, 0, 4)).status()["resumed_bytes"] == 0
    files.assert_saved()


def test_a_partial_file_of_version_1_still_resumes(tmp_path):
    shutil.copytree(DATA / "partial-1", tmp_path, dirs_exist_ok=True)
    files = Files(tmp_path, [0, 0], repair="fountain")
    files.paths[1].write_bytes(b"The first message.\n" * 300)
    assert feed(files.sink(), between(files, 0, 1)).status()["resumed_bytes"] > 0
    files.assert_saved()


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_transmitter_restarted_with_other_files_gives_the_new_one(tmp_path, repair):
    files = Files(tmp_path, [20_000, 9], repair=repair)
    old = list(between(files, 0, 8))
    replace_content(files.paths[1])
    feed(files.sink(), itertools.chain(old, between(files, 1, 30)))
    files.assert_saved()


@pytest.mark.parametrize("repair", REPAIRS)
def test_one_pass_after_a_restart_is_enough_though_its_note_comes_late(tmp_path, repair):
    files = Files(tmp_path, [20_000, 9], repair=repair)
    old = list(between(files, 0, 8))
    replace_content(files.paths[1])
    # Frames 1 and 2 have the other message's note.
    feed(files.sink(), [*old, *between(files, 1, 9), *between(files, 0, 1)])
    files.assert_saved()


def test_pieces_after_a_restart_count_even_if_no_note_follows(tmp_path):
    files = Files(tmp_path, [20_000, 9], repair="carousel")
    feed(files.sink(), [*between(files, 0, 1), *between(files, 2, 9), *between(files, 1, 2)])
    files.assert_saved()


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_stale_cache_is_named_and_gives_no_wrong_piece(tmp_path, repair):
    files = Files(tmp_path, [20_000, 20_000], repair=repair)
    frames = list(between(files, 0, 20))
    replace_content(files.paths[2])
    sink = feed(files.sink(), frames)
    assert f"cached {files.paths[2]} (message 2)" in sink.problem
    assert (sink.hopeless, sink.status()["chunks"], files.saved.exists()) == (True, 0, False)


@pytest.mark.parametrize("false_frame", [2, 10])
def test_a_false_piece_that_passes_its_check_is_caught_by_the_hash(tmp_path, false_frame):
    files = Files(tmp_path, [20_000, 9], repair="fountain")
    sink = files.sink()
    for number, frame in enumerate(between(files, 0, 13)):
        (decoded,) = sink.decode([frame])
        decoded.pieces[0][1].contents[3, 5] ^= number == false_frame
        if number not in (4, 5, 6):
            sink.deliver([frame], [decoded])
    assert not files.saved.exists()
    assert "match its hash" in sink.shortfall()
    feed(sink, between(files, 13, 25))
    files.assert_saved()


@given(st.binary(max_size=16), st.integers(0, 15), st.integers(0, 4), st.integers(0, (1 << 37) - 1))
def test_no_header_crashes_the_sink_or_sizes_a_file(tmp_path_factory, note, content, fec, piece):
    folder = tmp_path_factory.mktemp("header")
    files = Files(folder, [3000, 9], repair="fountain")
    sink, frames = files.sink(max_bytes=10_000), list(between(files, 0, 3))
    for changes in (
        {"note": note},
        {"note": b"\1" + note},
        {"content": content},
        {"fec": fec, "info_bytes": tuple(note[:2])},
        {"position": piece * 2000},
        {"position": piece},
    ):
        header = Header.from_bytes(dataclasses.replace(frames[0].header, **changes).to_bytes())
        frame = dataclasses.replace(frames[0], header=header)
        if not sink.mismatch(frame):
            sink.deliver([frame], sink.decode([frame]))
    assert sum(path.stat().st_size for path in folder.glob("got*")) < 20_000
    feed(sink, frames)
    files.assert_saved()


def test_a_link_in_place_of_the_partial_file_is_not_written_through(tmp_path):
    (tmp_path / "other").write_bytes(b"precious")
    (tmp_path / "got.part").symlink_to(tmp_path / "other")
    IncomingFile(tmp_path / "got", 1).store(0, b"data")
    assert (tmp_path / "other").read_bytes() == b"precious"
