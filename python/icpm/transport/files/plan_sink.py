"""Receiving files by a plan, where some have to be worked out from sums that were kept aside."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from icpm.coding.problem import Receiver
from icpm.transport.base import Reception
from icpm.transport.files.collector import Collector
from icpm.transport.files.incoming import IncomingFile
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.phases import Schedule
from icpm.transport.files.reader_choice import ScheduleReaders
from icpm.transport.files.readers import Decoded
from icpm.transport.files.sink import FileSink
from icpm.transport.files.sums import SCRATCH, Derivation, find_routes
from icpm.waveform.base import Frame

_COPY_BYTES = 1 << 20
# A measured SNR may be this much off without being to blame.
_SNR_TOLERANCE_DB = 0.4


class _ScratchFile(IncomingFile):
    """Sums that wait for others. It has no hash, and never gets a final name."""

    def _verify_if_whole(self) -> None:
        pass

    def remove(self) -> None:
        self.forget()
        self.partial_path.unlink(missing_ok=True)


class PlanSink(FileSink):
    """Recovers `files` by `schedule` for `receiver`, which has `cached`."""

    def __init__(
        self,
        schedule: Schedule,
        receiver: Receiver,
        cached: Mapping[int, MessageFile],
        files: Sequence[IncomingFile],
    ) -> None:
        self._schedule, self._planned_snr_db = schedule, receiver.snr_db
        wants = {file.message for file in files}
        self._routes = routes = find_routes(schedule.heard_by(receiver.name), cached, wants)
        self._scratch = None
        if routes.scratch_bytes:
            path = files[0].path.with_name(files[0].path.name + ".sums")
            self._scratch = _ScratchFile(path, SCRATCH, routes.scratch_bytes)
        readers = ScheduleReaders(schedule, receiver.name, cached, routes.targets)
        super().__init__(receiver.name, readers, cached, files)
        if self._scratch is not None:
            self.collectors[SCRATCH] = Collector(self._scratch)
        self._start_over(list(self.collectors))

    @property
    def written_paths(self) -> list[Any]:
        scratch = [] if self._scratch is None else self._scratch.written_paths[1:]
        return [*super().written_paths, *scratch]

    def _start_over(self, messages: Sequence[int]) -> None:
        """Tell these files what the plan says of them, and let every derivation wait again."""
        schedule, routes = self._schedule, self._routes
        for message in messages:
            if message == SCRATCH:
                self.collectors[message].identify(schedule.fingerprint[:16], routes.scratch_bytes)
            else:
                digest = schedule.hashes.get(message, b"")
                self.collectors[message].identify(digest, schedule.lengths[message])
        # Derivations wait under the start of each sum that they read.
        starts = sorted(part.start for part in routes.targets.values() if part.file == SCRATCH)
        self._waiting: dict[int, set[Derivation]] = defaultdict(set)
        for derivation in routes.derivations:
            for offset in derivation.offsets:
                self._waiting[starts[bisect_right(starts, offset) - 1]].add(derivation)

    def _store(self, frame: Frame[Any], decoded: Decoded) -> None:
        super()._store(frame, decoded)
        touched = {message for message, _ in decoded.pieces}
        for message, pieces in decoded.pieces:
            if message == SCRATCH and pieces.part is not None:
                for derivation in list(self._waiting[pieces.part.start]):
                    if self._derive(derivation):
                        self._waiting[pieces.part.start].remove(derivation)
                        touched.add(derivation.target.file)
        dropped = [message for message in touched if self.collectors[message].file.length is None]
        if self._scratch is not None and (dropped or self.complete):
            self._scratch.remove()  # after a wrong hash, its sums may be the cause
            dropped.append(SCRATCH)
        if dropped:
            self._start_over(dropped)

    def _derive(self, derivation: Derivation) -> bool:
        """Work out a range of a file, if all its sums are here."""
        scratch, target = self._scratch, derivation.target
        file, size = self.collectors[target.file].file, target.stop - target.start
        if file.verified or file.held.covers(target.start, target.stop):
            return True
        if scratch is None or not all(scratch.held.covers(o, o + size) for o in derivation.offsets):
            return False
        for start in range(0, size, _COPY_BYTES):
            stop = min(start + _COPY_BYTES, size)
            sums = [scratch.read(offset + start, offset + stop) for offset in derivation.offsets]
            total = np.bitwise_xor.reduce([np.frombuffer(each, np.uint8) for each in sums])
            if file.length is not None:
                file.store(target.start + start, total.tobytes())
        return True

    def finish(self) -> None:
        super().finish()
        if self._scratch is not None:
            self._scratch.save(final=True)

    def likely_cause(self, reception: Reception) -> str:
        if all(file.verified or file.too_large for file in self.files):
            return ""
        planned = self._planned_snr_db
        if planned is not None and reception.snr_db < planned - _SNR_TOLERANCE_DB:
            return (
                f"the SNR is {reception.snr_db:.1f} dB, and the plan counts on {planned:g} dB: "
                f"plan again with the SNR that {self.name} really has"
            )
        if self._counts["bad_chunks"] > self._last_bad:
            return (
                f"{self._counts['bad_chunks']} pieces failed their check: send more passes, "
                "or plan again with a larger margin"
            )
        if reception.frames_lost:
            return f"{reception.frames_lost} frames were lost: send more passes"
        if self._counts["bad_chunks"] or self._frames < self._schedule.frames:
            return (
                f"the signal ended early or was joined late, after {reception.frames} whole "
                "frames: listen for a whole pass"
            )
        return ""
