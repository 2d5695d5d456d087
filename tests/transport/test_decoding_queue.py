"""Frames come out in order whatever the threads do, and a live queue sheds the least promising."""

import random
import threading
import time

import numpy as np
import pytest

from icpm.transport.decoding_queue import DecodingQueue
from icpm.transport.lost_frames import frames_between
from icpm.waveform.base import Frame
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.header import Header, SignalField

PATIENCE_S = 100
SYMBOLS = np.broadcast_to(np.complex64(0), 1 << 19)  # a live queue holds eight of these


def frame(number, snr=1.0):
    return Frame(number, SYMBOLS, SYMBOLS, 0.0, snr, 0.0, 0.0)


class Sink:
    def __init__(self, decode):
        self.decode = lambda frames: [decode(frame) for frame in frames]

    def margin(self, frame):
        return frame.snr


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_frames_are_delivered_in_order_and_one_at_a_time(threads):
    delivered, busy = [], threading.Lock()

    def decode(frame):
        time.sleep(random.Random(frame.header).random() * 0.002)
        return 2 * frame.header

    def deliver(frames, decoded):
        assert busy.acquire(blocking=False)
        time.sleep(0.0002)
        delivered.extend(zip((frame.header for frame in frames), decoded, strict=True))
        busy.release()

    queue = DecodingQueue(Sink(decode), deliver, threads=threads)
    for number in range(200):
        queue.put([frame(number)])
    queue.drain()
    queue.raise_error()
    assert (delivered, queue.shed) == ([(n, 2 * n) for n in range(200)], 0)


def test_a_live_queue_never_waits_and_sheds_the_faded_frames():
    delivered, release = [], threading.Event()
    sink = Sink(lambda frame: release.wait(PATIENCE_S))
    queue = DecodingQueue(sink, lambda frames, _: delivered.extend(frames), True, threads=1)
    for number in range(47):
        queue.put([frame(number, snr=0.1 if 3 <= number < 42 else 10)])
    release.set()
    queue.drain()
    numbers = [each.header for each in delivered]
    assert (numbers, queue.shed) == ([0, 1, 2, 42, 43, 44, 45, 46], 39)


def test_a_caller_that_must_wait_decodes_too_and_so_no_more_than_the_limit_waits():
    caller, threads, delivered, backlogs = threading.current_thread(), set(), [], []
    has_helped = threading.Event()

    def decode(frame):
        threads.add(threading.current_thread())
        if threading.current_thread() is caller:
            has_helped.set()
        assert has_helped.wait(PATIENCE_S)

    queue = DecodingQueue(Sink(decode), lambda frames, _: delivered.extend(frames), threads=2)
    for put in range(1, 30):
        queue.put([frame(put)])
        backlogs.append(put - len(delivered))
    queue.drain()
    queue.raise_error()
    assert [each.header for each in delivered] == list(range(1, 30))
    assert caller in threads and len(threads) <= 2 and max(backlogs) <= 2


def test_a_slow_code_gets_one_frame_at_a_time_so_that_all_cores_share_a_short_recording():
    sizes, sink = [], Sink(lambda frame: time.sleep(0.03))
    queue = DecodingQueue(sink, lambda frames, _: sizes.append(len(frames)), threads=2)
    queue.put([Frame(n, SYMBOLS[:1000], SYMBOLS[:1000], 0.0, 1.0, 0.0, 0.0) for n in range(8)])
    queue.drain()
    assert sizes == [1] * 8


def test_an_error_on_a_thread_reaches_the_caller():
    queue = DecodingQueue(Sink(lambda frame: 1 / frame.header), lambda *_: None)
    for number in (1, 0, 2):
        queue.put([frame(number)])
    queue.drain()
    with pytest.raises(ZeroDivisionError):
        queue.raise_error()


def heard(version, sequence, slot):
    header = Header(0, 0, 0, sequence) if version == 2 else Format1Header(sequence, 0, 1, 0, 0)
    signal = SignalField(0, 1, 0, 0, 0) if version == 2 else None
    return Frame(header, SYMBOLS, SYMBOLS, 1000.0 * slot, 1, 0, 0, 1000.0, signal=signal)


@pytest.mark.parametrize(
    ("version", "before", "now", "elapsed", "missed"),
    [
        (1, 3, 4, 1, 0),
        (1, 3, 7, 1, 3),  # an overflow swallowed their samples too
        (1, 3, 4, 11, 10),  # a whole pass of ten
        (1, 9, 0, 11, 10),
        (1, 30, 31, 5, 0),  # the transmitter paused
        (2, 3, 4, 50, 0),
        (2, 65_535, 0, 1, 0),
        (2, 65_530, 4, 10, 9),
        (2, 700, 2, 40, 2),  # the transmitter started again
    ],
)
def test_missed_frames_are_counted(version, before, now, elapsed, missed):
    assert frames_between(heard(version, before, 0), heard(version, now, elapsed)) == missed
