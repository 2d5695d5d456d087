"""Receiving files: from samples and cached files to verified files, and why not if not."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Mapping
from typing import Any

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams
from icpm.errors import InputError, check_integer
from icpm.files import PathLike, check_apart, writing
from icpm.phy.ostbc import MAX_RX_ANTENNAS
from icpm.transport.assembly import DEFAULT_MAX_BYTES, IncomingFile
from icpm.transport.chunks import open_chunk
from icpm.transport.format1 import FrameFormat
from icpm.transport.transmitter import open_messages
from icpm.waveform.base import Frame, check_sps
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.single_carrier.synchroniser import Synchroniser

# So many frames in a row from another kind of transmitter leave no hope of one of ours.
_FOREIGN_PATIENCE = 32
_AVERAGED_FRAMES = 9


class FileReceiver:
    """One receiver of a broadcast.

    `cached` gives the file of every message that it knows, and `save` says where to put some or
    all of those that it wants.
    """

    def __init__(
        self,
        frame_format: FrameFormat,
        receiver: Receiver | str | int,
        cached: Mapping[int, PathLike],
        save: Mapping[int, PathLike],
        sps: int = 2,
        antennas: int = 1,
        max_bytes: int = DEFAULT_MAX_BYTES,
    ) -> None:
        self.format, self.sps = frame_format, check_sps(sps)
        self.receiver = receiver = frame_format.scheme.problem.receiver(receiver)
        antennas = check_integer("rx-antennas", antennas, 1, MAX_RX_ANTENNAS)
        max_bytes = check_integer("max-size", max_bytes, 1, 1 << 38)
        _check_wanted(save, receiver)
        self.files = [IncomingFile(save[m], m, max_bytes) for m in receiver.wants if m in save]
        self.cached = open_messages(cached, receiver.knows, f"{receiver.name} knows")
        check_apart(self.written_paths, [file.path for file in self.cached])
        self._synchroniser = Synchroniser(frame_format.layout, self.sps, antennas)
        self._decoder = frame_format.coding.decoder(receiver)
        #: The last frame heard, of this design or another.
        self.latest: Frame | None = None
        self._previous: Frame | None = None
        self._snrs: deque[float] = deque(maxlen=_AVERAGED_FRAMES)
        self._counts = dict.fromkeys(
            ("frames", "frames_lost", "foreign_frames", "chunks", "bad_chunks"), 0
        )
        self._stale: set[int] = set()
        self._mismatch, self._foreign_run, self._stale_passes = "", 0, 0

    @property
    def written_paths(self) -> list[PathLike]:
        return [path for file in self.files for path in (file.path, file.partial_path)]

    def warm_up(self) -> None:
        """Load or compile the kernels now, so that the first frames do not have to wait for it."""
        self._decoder.decide(*self._synchroniser.warm_up(), self.format.bits(self.cached, 0, 1))

    def push(self, samples: Streams) -> None:
        """Take further samples [antenna, sample]."""
        for frame in self._synchroniser.push(samples):
            self._take(frame)

    def finish(self) -> None:
        """The stream has ended: read what is left of it, and write out the partial files."""
        try:
            for frame in self._synchroniser.flush():
                self._take(frame)
        finally:
            for file in self.files:
                file.close()

    def _take(self, frame: Frame) -> None:
        self.latest = frame
        self._snrs.append(frame.snr)
        if mismatch := self._compare(frame.header):
            self._counts["foreign_frames"] += 1
            self._mismatch, self._foreign_run = mismatch, self._foreign_run + 1
            return
        self._foreign_run = 0
        self._count(frame)
        described = self.format.described_by(frame.header.sequence)
        for file in self.cached:
            if file.message == described:
                fresh = file.description.digest == frame.header.digest
                self._stale = self._stale - {described} if fresh else self._stale | {described}
        if not self.complete:
            self._decode(frame)

    def _compare(self, header: Format1Header) -> str:
        """How the transmitter of `header` differs from what this receiver expects, if it does."""
        ours = self.format.header(header.sequence, header.digest)
        if header.version != ours.version:
            return f"frame format {header.version}, not 1; use the same release"
        if header.antennas != ours.antennas:
            return (
                f"{header.antennas or 8} antennas, not {ours.antennas or 8}; give the same --stbc"
            )
        if header.coded != ours.coded:
            return f"{'a' if header.coded else 'no'} channel code; give the same --fec"
        if header.design != ours.design:
            return (
                f"another design (fingerprint {header.design:05x}, not {ours.design:05x}); "
                "give both ends the same scenario" + " and --fec" * ours.coded
            )
        return ""

    def _count(self, frame: Frame) -> None:
        previous, self._previous = self._previous, frame
        self._counts["frames"] += 1
        if previous is None:
            return
        gap = frame.header.sequence - previous.header.sequence
        if gap <= 0:  # a new pass, so only the clock can tell what was missed
            self._stale_passes = self._stale_passes + 1 if self._stale else 0
            frames = (frame.start - previous.start) / (self.format.layout.slots * self.sps)
            gap = max(round(frames), frame.header.sequence + 1)
        self._counts["frames_lost"] += gap - 1

    def _decode(self, frame: Frame) -> None:
        form, sequence = self.format, frame.header.sequence
        bits = self._decoder.decide(frame.symbols, frame.snrs, form.bits(self.cached, sequence, 1))
        for file in self.files:
            chunks = form.chunks_in(bits[self.receiver.wants.index(file.message)], file.message)
            with writing(file.partial_path):
                for index, chunk in enumerate(chunks, sequence * form.chunks):
                    content = open_chunk(chunk, file.message, index)
                    self._counts["bad_chunks" if content is None else "chunks"] += 1
                    if content is not None:
                        file.accept(index, content)

    @property
    def complete(self) -> bool:
        return all(file.verified for file in self.files)

    @property
    def hopeless(self) -> bool:
        """Whether listening on to the same transmitter cannot complete the files."""
        return (
            self._foreign_run >= _FOREIGN_PATIENCE
            or self._stale_passes >= 2
            or all(file.verified or file.too_large for file in self.files)
        ) and not self.complete

    @property
    def problem(self) -> str:
        """A fault of the set-up that the frames have shown, with its remedy."""
        stale = [f"{f.path} (message {f.message})" for f in self.cached if f.message in self._stale]
        if stale:
            return (
                f"stale side information: the transmitter sends other content than the cached "
                f"{' and '.join(stale)}; get the current file"
            )
        if self._foreign_run or (self._mismatch and not self._counts["frames"]):
            return f"the transmitter uses {self._mismatch}"
        return ""

    def failure(self) -> str:
        """Why the files are incomplete, and what is missing."""
        missing = [file.shortfall() for file in self.files if not file.verified]
        return "; ".join(filter(None, [self.problem or self._likely_cause(), *missing]))

    def _likely_cause(self) -> str:
        if self.latest is None and self._synchroniser.bad_headers:
            return "preambles were heard but no header: --stbc differs, or the signal is too weak"
        if self.latest is None:
            return "no frame was heard: check the signal, the frequency, --sps and --stbc"
        if self._counts["bad_chunks"]:
            return (
                f"{self._counts['bad_chunks']} chunks failed their check at an SNR of "
                f"{self._snr_db():.1f} dB: try more --repeat, or --fec ldpc"
            )
        return ""

    def _snr_db(self) -> float:
        return 10 * math.log10(statistics.median(self._snrs))

    def status(self) -> dict[str, Any]:
        """The latest readings, and the totals so far. docs/link.md lists the keys."""
        frame = self.latest
        return {
            "receiver": self.receiver.name,
            "locked": self._synchroniser.locked,
            "snr_db": frame and self._snr_db(),
            "frequency_offset": frame and frame.frequency,
            "clock_error_ppm": frame and 1e6 * frame.clock_error,
            "sequence": frame and frame.header.sequence,
            **self._counts,
            "bad_headers": self._synchroniser.bad_headers,
            "stale": sorted(self._stale),
            "problem": self.problem,
            "complete": self.complete,
            "files": [file.status() for file in self.files],
        }


def _check_wanted(save: Mapping[int, PathLike], receiver: Receiver) -> None:
    wants = ", ".join(map(str, receiver.wants))
    for message in save:
        if message not in receiver.wants:
            raise InputError(
                f"{receiver.name} does not want message {message}; save one that it wants: {wants}"
            )
    if not save:
        raise InputError(f"say where to save a message that {receiver.name} wants: {wants}")


def summarise(status: Mapping[str, Any]) -> str:
    """A status, with its frequency offset in Hz, as one line."""
    parts = ["locked" if status["locked"] else "searching"]
    if status["snr_db"] is not None:
        parts += [
            f"SNR {status['snr_db']:.1f} dB",
            f"offset {status['frequency_offset_hz']:+.0f} Hz",
        ]
    parts.append(f"{status['frames']} frames, {status['frames_lost']} lost")
    for file in status["files"]:
        share = f"{file['bytes']} of {'?' if file['length'] is None else file['length']} bytes"
        parts.append(f"x{file['message']} {'verified' if file['verified'] else share}")
    return "; ".join(filter(None, [", ".join(parts), status["problem"]]))
