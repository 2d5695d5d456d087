"""A live receiver through a two-second fade: does it lose any frame outside the fade?

    python benchmarks/link_fade.py [--rate 10e6] [--fec nr-ldpc] [--waveform ofdm]
        [--depth 16] [--offset 0] [--interferer]

The source keeps to the clock as a radio does, and drops what its buffer of 0.1 s cannot hold. The
fade falls by 16 dB in a second and rises again, so it crosses every SNR at which decoding is slow.
In one of 30 dB the receiver also loses its lock. --interferer fills the middle second of the fade
with narrowband noise, which is the costliest thing to search.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.signal
from gnuradio import gr

import icpm
from icpm.blocks.runtime import WORK_DONE, Block

SCENARIO, SPS, POWER = "sudhakaran-2.1", 2, 10**-1.2
SECONDS, FADE_S, BUFFER_S = 5.0, (1.5, 3.5), 0.1
NARROW = scipy.signal.firwin(129, 0.2 / SPS)


class Radio(Block):
    """Plays `samples` in real time, and counts those that overflow."""

    def __init__(self, samples: np.ndarray, rate: float) -> None:
        self._samples, self._rate = samples, rate
        self._began, self._next, self.dropped = 0.0, 0, 0
        super().__init__("radio", [], [np.complex64])

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._began = self._began or time.monotonic()
        time.sleep(max(0, self._began + (self._next + 16_384) / self._rate - time.monotonic()))
        due = int((time.monotonic() - self._began) * self._rate)
        overflow = max(0, due - self._next - int(BUFFER_S * self._rate))
        self.dropped, first = self.dropped + overflow, self._next + overflow
        if first >= len(self._samples):
            return WORK_DONE
        piece = self._samples[first : min(due, first + len(outputs[0]))]
        outputs[0][: len(piece)] = piece
        self._next = first + len(piece)
        return len(piece)


def carrier(frequency: float, first: int, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * frequency / SPS * np.arange(first, first + count))


def through_the_fade(link: Any, air: argparse.Namespace) -> tuple[np.ndarray, list[int]]:
    """The samples as heard, and the numbers of the frames that lie outside the fade."""
    rng, pieces, outside, first = np.random.default_rng(0), [], [], 0
    for number, (frame,) in enumerate(link.samples()):
        begins, ends = first / air.rate, (first + len(frame)) / air.rate
        depth = max(0, 1 - abs(begins - np.mean(FADE_S)) / (np.diff(FADE_S)[0] / 2))
        noise = rng.standard_normal(2 * len(frame), np.float32).view(np.complex64)
        heard = frame * 10 ** (-air.depth * depth / 20) * carrier(air.offset, first, len(frame))
        if air.interferer and depth > 0.5:
            narrow = scipy.signal.oaconvolve(noise[::-1], NARROW, "same")
            heard += POWER**0.5 * narrow * carrier(0.3, first, len(frame))
        heard += noise * (POWER * SPS / 2 / 10 ** (air.snr / 10)) ** 0.5
        pieces.append(heard.astype(np.complex64))
        first += len(frame)
        if ends > SECONDS:
            break
        if not depth:
            outside.append(number)
    return np.concatenate(pieces), outside


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rate", type=float, default=10e6, help="samples a second")
    parser.add_argument("--snr", type=float, default=12.0, help="Es/N0 outside the fade, in dB")
    parser.add_argument("--depth", type=float, default=16.0, help="of the fade, in dB")
    parser.add_argument("--offset", type=float, default=0.0, help="the carrier's, over Rs")
    parser.add_argument("--interferer", action="store_true")
    parser.add_argument("--fec", default="nr-ldpc")
    parser.add_argument("--waveform", default="ofdm")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = {message: Path(folder, f"x{message}") for message in range(1, 6)}
        for message, path in files.items():  # longer than the run, so decoding never stops
            path.write_bytes(np.random.default_rng(message).bytes(int(arguments.rate / 4)))
        tx = icpm.file_transmitter(SCENARIO, files, fec=arguments.fec, waveform=arguments.waveform)
        samples, outside = through_the_fade(tx.link, arguments)
        rx = icpm.file_receiver(SCENARIO, "R4", {5: files[5]}, {4: Path(folder, "got")}, live=True)
        whole, deliver = set(), rx.link.sink.deliver

        def note_whole_frames(frames: Any, decoded: Any) -> None:
            for frame, pieces in zip(frames, decoded, strict=True):
                if pieces.good and not pieces.bad:
                    whole.add(frame.header.sequence)
            deliver(frames, decoded)

        rx.link.sink.deliver = note_whole_frames
        radio, flowgraph = Radio(samples, arguments.rate), gr.top_block()
        flowgraph.connect(radio, rx)
        icpm.run_flowgraph(flowgraph)
    status, lost = rx.status(), set(outside) - whole
    print(
        f"{arguments.rate / 1e6:g} MS/s: {len(lost)} of {len(outside)} frames outside the fade "
        f"lost (target 0); {len(whole - set(outside))} inside it were decoded; "
        f"{status['frames_shed']} shed; {radio.dropped} samples overflowed, and "
        f"{status['samples_narrowly_searched']} were searched narrowly"
    )


if __name__ == "__main__":
    main()
