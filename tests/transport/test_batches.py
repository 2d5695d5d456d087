"""Frames are made, decoded and written in batches, and no result may show it."""

import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from icpm.transport.read_ahead import read_ahead
from support.air import Broadcast, noisy

LINKS = {
    "format 1": {},
    "carousel": {"waveform": "single-carrier"},
    "fountain": {"repair": "fountain"},
    "coded": {"fec": "nr-ldpc", "repair": "fountain"},
}


def outcomes(broadcast, frames, edges):
    """The sink's status and its files after each batch, by how many frames it has had."""
    sink, found = broadcast.receiver("R4").sink, {}
    for first, end in pairwise(edges):
        sink.deliver(frames[first:end], sink.decode(frames[first:end]))
        saved = [path.read_bytes() for path in broadcast.folder.glob("got4")]
        found[end] = sink.status(), sink.files[0].gaps(), saved
    sink.finish()
    return found


@pytest.mark.parametrize("link", LINKS)
def test_losses_a_restart_and_the_last_piece_come_out_the_same_in_any_batches(tmp_path, link):
    broadcast, rng = Broadcast(tmp_path, 30_000, **LINKS[link]), np.random.default_rng(1)
    before = broadcast.sent[:, : broadcast.sent.shape[1] * 2 // 3]
    broadcast.paths[4].write_bytes(rng.bytes(21_000))
    heard, finder = noisy(np.hstack([before, broadcast.again(5)]), 25), broadcast.receiver().frames
    frames = [frame for frame in [*finder.push(heard), *finder.flush()] if rng.random() > 0.1]
    for frame in frames[::3]:
        rng.shuffle(frame.symbols[: len(frame.symbols) // 3])
    one_by_one = outcomes(broadcast, frames, range(len(frames) + 1))
    status, _, saved = one_by_one[len(frames)]
    assert status["bad_chunks"] and saved == [broadcast.paths[4].read_bytes()]
    for batches in (1, 4, 15):
        edges = sorted({0, *rng.integers(len(frames), size=batches - 1).tolist(), len(frames)})
        assert outcomes(broadcast, frames, edges) == {end: one_by_one[end] for end in edges[1:]}


def test_reading_ahead_keeps_the_order_and_raises_an_error_in_its_place():
    batches = read_ahead([[1 / number], None] for number in (1, 2, 4, 0, 8))
    assert [next(batches)[0] for _ in range(3)] == [[1], [0.5], [0.25]]
    with pytest.raises(ZeroDivisionError):
        next(batches)
    assert list(read_ahead(iter([]))) == []


def test_no_more_than_one_batch_is_made_ahead():
    made = []
    for taken, _ in enumerate(read_ahead(made.append(n) or ([], None) for n in range(20)), 1):
        time.sleep(0.002)
        assert len(made) <= taken + 1
    assert len(made) == 20


def run(script, folder):
    command = [sys.executable, "-c", script, folder]
    tests = Path(__file__).parents[1]
    result = subprocess.run(command, timeout=900, cwd=tests, capture_output=True, text=True)
    assert (result.stderr, result.stdout) == ("", "arrived\n")


AFTER_THE_MAIN_THREAD = """
import sys, threading
from pathlib import Path
from support.air import Broadcast

def send(broadcast):
    threading.main_thread().join()
    broadcast.assert_arrives(broadcast.again())
    print("arrived")

broadcast = Broadcast(Path(sys.argv[1]), 30_000)
broadcast.assert_arrives(broadcast.sent)
threading.Thread(target=send, args=[broadcast]).start()
"""


def test_the_link_works_on_a_thread_that_outlives_the_main_one(tmp_path):
    run(AFTER_THE_MAIN_THREAD, tmp_path)


NO_KERNEL_LOADED = """
import gc, sys, icpm, numba, numpy as np
from pathlib import Path
from support.air import Broadcast, noisy

def loaded():
    kernels = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {{(each.__name__, str(types)) for each in kernels for types in each.signatures}}

folder = Path(sys.argv[1])
{warm_up}
before = loaded()
{work}
assert loaded() == before, loaded() - before
print("arrived")
"""
FILE_RECEIVERS = f"""
settings = {[*LINKS.values(), {"fec": "ldpc", "waveform": "ofdm"}]}
sent = [Broadcast(folder, 12_000, repeat=3, **each) for each in settings]
receivers = [each.receiver("R4") for each in sent]
for receiver in receivers:
    receiver.warm_up()
"""
FILES = """
for broadcast, receiver in zip(sent, receivers):
    for snr_db, third in zip((7, 3, 25), np.array_split(broadcast.sent, 3, axis=1)):
        receiver.push(noisy(third, snr_db))
    receiver.push(broadcast.sent)
    receiver.finish()
    assert receiver.complete
"""
# The samples come from another process, whose transmitter would otherwise load shared kernels.
PATTERN_RECEIVER = """
import multiprocessing

def send():
    link = icpm.pattern_transmitter("paul", 10, fec="nr-ldpc").link
    np.save(folder / "sent.npy", np.hstack(list(link.samples())))

sender = multiprocessing.get_context("fork").Process(target=send)
sender.start()
sender.join()
link = icpm.pattern_receiver("paul", snr_db=[5]).link
"""
PATTERN = """
link.push(noisy(np.load(folder / "sent.npy"), 25))
link.finish()
assert link.added_noise.points[0].receiver.complete
"""
AFTER_WARM_UP = {"files": (FILE_RECEIVERS, FILES), "test pattern": (PATTERN_RECEIVER, PATTERN)}


@pytest.mark.parametrize("content", AFTER_WARM_UP)
def test_no_kernel_is_loaded_after_the_warm_up(tmp_path, content):
    warm_up, work = AFTER_WARM_UP[content]
    run(NO_KERNEL_LOADED.format(warm_up=warm_up, work=work), tmp_path)
