"""Receiving files: from frames and cached files to verified files, and why not if not."""

from __future__ import annotations

import contextlib
import itertools
import threading
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from icpm.errors import IcpmError
from icpm.files import check_apart
from icpm.transport.base import Reception
from icpm.transport.files.collector import Collector
from icpm.transport.files.incoming import IncomingFile
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.reader_choice import ScheduleReaders, SchemeReaders
from icpm.transport.files.readers import Decoded, unbroken_runs
from icpm.transport.signalling import Mismatch
from icpm.waveform.base import Frame

_SAVE_INTERVAL_S = 2.0
#: However many holes there are to record, that takes no more than this share of the time.
_SAVING_SHARE = 0.02
# With a stale cache, a receiver gives up after two passes, and being told so this often.
_STALE_PATIENCE = 3
_LISTED_FILES = 8


class FileSink:
    """Recovers `files` for the receiver called `name`, which has `cached`, with `readers`."""

    def __init__(
        self,
        name: str,
        readers: SchemeReaders | ScheduleReaders,
        cached: Mapping[int, MessageFile],
        files: Sequence[IncomingFile],
    ) -> None:
        self.name, self._readers, self.cached, self.files = name, readers, cached, files
        check_apart(self.written_paths, [file.path for file in cached.values()])
        self.collectors = {file.message: Collector(file) for file in files}
        #: Whether to go on decoding once all is verified, so that the counts still show the link.
        self.monitors = False
        self._counts = {"chunks": 0, "bad_chunks": 0}
        self._offered_bytes = Counter[int]()
        self._stale: frozenset[int] = frozenset()
        self._stale_notes = self._frames = self._last_bad = self._position = 0
        self._is_coded, self._save_interval_s = False, _SAVE_INTERVAL_S
        # A timer records the files' state, so that this happens even if no further frame comes.
        self._save_timer: threading.Timer | None = None
        self._lock = threading.Lock()

    @property
    def written_paths(self) -> list[Any]:
        return [path for file in self.files for path in file.written_paths]

    def warm_up(self) -> None:
        self._readers.warm_up()

    def mismatch(self, frame: Frame[Any]) -> str:
        try:
            self._readers.reader_for(frame).check(frame)
        except Mismatch as mismatch:
            return str(mismatch)
        return ""

    def margin(self, frame: Frame[Any]) -> float:
        decoder = self._readers.reader_for(frame).decoder
        return 0.0 if decoder is None else decoder.margin(frame.snrs)

    def decode(self, frames: Sequence[Frame[Any]]) -> list[Decoded]:
        wanted = () if self.complete and not self.monitors else self.collectors
        return [
            decoded
            for reader, its_frames in itertools.groupby(frames, self._readers.reader_for)
            for run in unbroken_runs(its_frames)
            for decoded in reader.read(run, wanted)
        ]

    def deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[Decoded]) -> None:
        with self._lock:
            try:
                for frame, its_own in zip(frames, decoded, strict=True):
                    self._store(frame, its_own)
            finally:
                for message in {message for each in decoded for message in each.offered_bytes}:
                    self.collectors[message].settle()
            if self._save_timer is None and not self.complete:
                self._save_timer = threading.Timer(self._save_interval_s, self._save_state)
                self._save_timer.daemon = True
                self._save_timer.start()

    def _store(self, frame: Frame[Any], decoded: Decoded) -> None:
        complete = self.complete
        if self.monitors or not complete:
            self._counts["chunks"] += decoded.good
            self._counts["bad_chunks"] += decoded.bad
        if complete:
            return
        self._frames, self._last_bad = self._frames + 1, decoded.bad
        self._is_coded = bool(frame.header.coded if frame.signal is None else frame.header.fec)
        for message, offered in decoded.offered_bytes.items():
            self._offered_bytes[message] += offered
        if frame.signal is not None and not frame.header.phase:  # a plan names its files itself
            if frame.header.position < self._position:
                for collector in self.collectors.values():
                    collector.doubt()
            self._position = frame.header.position
        if decoded.note is not None:
            self._take_note(*decoded.note)
        for message, chunks in decoded.chunks:
            self.collectors[message].add_chunks(chunks)
        for message, pieces in decoded.pieces:
            self.collectors[message].add_pieces(pieces)

    def _save_state(self) -> None:
        with self._lock:
            if self._save_timer is not threading.current_thread():  # `finish` came first
                return
            self._save_timer, began = None, time.monotonic()
            with contextlib.suppress(IcpmError):  # `finish` meets the same fault, and reports it
                for file in self.files:
                    file.save(final=False)
            taken = time.monotonic() - began
            self._save_interval_s = max(_SAVE_INTERVAL_S, taken / _SAVING_SHARE)

    def _take_note(self, message: int, digest: bytes, length: int | None) -> None:
        if message in self.collectors:
            self.collectors[message].identify(digest, length)
        elif message in self.cached:
            if self.cached[message].sha256.startswith(digest):
                self._stale -= {message}
            else:
                self._stale |= {message}
                self._stale_notes += 1

    def finish(self) -> None:
        with self._lock:
            if self._save_timer is not None:
                self._save_timer.cancel()
            self._save_timer = None
            for collector in self.collectors.values():
                collector.release()
            for file in self.files:
                file.save(final=True)

    @property
    def complete(self) -> bool:
        return all(file.verified for file in self.files)

    @property
    def hopeless(self) -> bool:
        if self._stale and self._stale_notes >= _STALE_PATIENCE * len(self._stale):
            return all(self._offered_bytes[f.message] >= 2 * (f.length or 0) for f in self.files)
        return all(file.verified or file.too_large for file in self.files)

    @property
    def problem(self) -> str:
        stale = [f"{self.cached[m].path} (message {m})" for m in sorted(self._stale)]
        if not stale:
            return ""
        return (
            "stale side information: the transmitter sends other content than the cached "
            f"{' and '.join(stale[:_LISTED_FILES])}; get the current file"
        )

    def status(self) -> dict[str, Any]:
        return {
            **self._counts,
            "stale": sorted(self._stale),
            "repair_bytes": sum(file.journal.waiting_bytes for file in self.files),
            "resumed_bytes": sum(file.resumed_bytes for file in self.files),
            "files": [file.status() for file in self.files],
        }

    def progress(self) -> tuple[float, str]:
        words, arrived, total = [], 0, 0
        for file in self.files:
            length, held = file.length, file.received_bytes + file.journal.waiting_bytes
            held = held if length is None else min(held, length)
            arrived, total = arrived + held * (length is not None), total + (length or 0)
            share = f"{held} of {'?' if length is None else length} bytes"
            words.append(f"x{file.message} {'verified' if file.verified else share}")
        if len(words) > _LISTED_FILES:
            words = [f"{sum(file.verified for file in self.files)} of {len(words)} files verified"]
        return arrived / max(total, 1), ", ".join(words)

    def likely_cause(self, reception: Reception) -> str:
        missing = [file for file in self.files if not (file.verified or file.too_large)]
        if not missing:
            return ""
        bad, causes = self._counts["bad_chunks"], []
        if reception.frames < self._frames:  # the last frame was cut short, and had to fail
            bad -= self._last_bad
        span = (reception.frames + reception.frames_lost) / max(self._frames, 1)
        too_few = any(self._offered_bytes[f.message] * span < (f.length or 0) for f in missing)
        if too_few or not (bad or reception.frames_lost):
            causes.append(
                f"the signal ended early or was joined late, after {reception.frames} whole "
                "frames: listen for a whole pass"
            )
        if bad:
            # If none got through, neither will those of further passes.
            more = "send more passes" if self._counts["chunks"] else "raise the SNR"
            stronger = "`fec=nr-ldpc` with a lower `code_rate`"
            causes.append(
                f"{bad} chunks failed their check at an SNR of {reception.snr_db:.1f} dB: {more}, "
                f"or try {stronger if self._is_coded else '`fec=ldpc` or `fec=nr-ldpc`'}"
            )
        elif reception.frames_lost:
            causes.append(f"{reception.frames_lost} frames were lost: send more passes")
        return "; ".join(causes)

    def shortfall(self) -> str:
        missing = [file for file in self.files if not file.verified]
        words = [self._shortfall_of(file) for file in missing[:_LISTED_FILES]]
        if len(missing) > _LISTED_FILES:
            words.append(f"{len(missing) - _LISTED_FILES} more files are incomplete")
        return "; ".join(words)

    def _shortfall_of(self, file: IncomingFile) -> str:
        if self.collectors[file.message].is_waiting and not file.received_bytes:
            return (
                f"pieces of message {file.message} came, but none of the frames that give its "
                "length and hash, so nothing is kept"
            )
        return file.shortfall()
