"""The two ends of a measurement with the test pattern, put together from their parts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from icpm.coding.problem import Demand
from icpm.errors import InputError
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.pattern.added_noise import AddedNoise
from icpm.transport.pattern.messages import PatternNote
from icpm.transport.pattern.sink import PatternSink
from icpm.transport.pattern.source import PatternSource
from icpm.transport.pattern.tally import Tally
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings, peak_of
from icpm.transport.transmitter import Transmitter
from icpm.waveform.base import DEFAULT_LEVEL_DB, Frame
from icpm.waveform.header import Header
from icpm.waveform.whole_frames import WholeFrames

DEFAULT_FRAMES = 100
MAX_SCENARIOS = 16


def transmit_pattern(
    schemes: Sequence[Scheme],
    settings: LinkSettings,
    frames: int = DEFAULT_FRAMES,
    seed: int = 0,
    level_db: float = DEFAULT_LEVEL_DB,
) -> Transmitter:
    """The transmitter of so many `frames` in all, 0 for no end, with the `schemes` in turns."""
    source = PatternSource(_coded(schemes, settings), frames, seed)
    return Transmitter(settings.framer(peak_of(*schemes), level_db), source)


def _coded(schemes: Sequence[Scheme], settings: LinkSettings) -> list[CodedScheme]:
    if not 1 <= len(schemes) <= MAX_SCENARIOS:
        raise InputError(f"there are {len(schemes)} scenarios; give 1 to {MAX_SCENARIOS}")
    if settings.repair is not None:
        raise InputError("`repair` is for files, and a test pattern has none; leave it out")
    return [CodedScheme(scheme, settings.code, as_symbols=True) for scheme in schemes]


class PatternReceiver(Receiver):
    """Measures the error rates of every receiver of some scenarios, or of the one named.

    Args:
        scenarios: The name and the scheme of each.
        receiver: The name or the place of one receiver in each scenario; None for all.
        settings: What is expected of the transmitter.
        rx_antennas: 1 to 8.
        snrs_db: The SNRs at which to measure again, with noise added.
        live: Whether samples come in real time. The measurement is then complete with the
            transmitter's last frame, and frames for which there is no time are shed, whatever
            their quality.
        threads: How many decode; by default one for each core.

    Attributes:
        added_noise: The measurements at `snrs_db`, if there are any.
    """

    frames: WholeFrames
    sink: PatternSink

    def __init__(
        self,
        scenarios: Sequence[tuple[str, Scheme]],
        receiver: str | int | None,
        settings: LinkSettings,
        rx_antennas: int = 1,
        snrs_db: Sequence[float] = (),
        live: bool = False,
        threads: int | None = None,
    ) -> None:
        _coded([scheme for _, scheme in scenarios], settings)
        tallies, seen = [], Counter[str]()
        for name, scheme in scenarios:
            seen[name] += 1
            unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
            tallies.append(Tally(unique, scheme, _demands(scheme, receiver)))
        name = "all receivers" if receiver is None else tallies[0].demands[0].receiver.name
        frames = WholeFrames(settings.sps, rx_antennas, _is_last)
        super().__init__(frames, PatternSink(name, tallies, settings), settings, live, threads)
        self.added_noise: AddedNoise[PatternReceiver] | None = None
        if snrs_db:
            self.added_noise = AddedNoise(
                snrs_db,
                frames.sps,
                frames.antennas,
                lambda: PatternReceiver(scenarios, receiver, settings, rx_antennas, threads=0),
            )
            self.on_samples.append(self.added_noise.take_samples)
            self.on_frame.append(self._calibrate_on)

    def warm_up(self) -> None:
        super().warm_up()
        if self.added_noise is not None:
            self.added_noise.warm_up()

    def _calibrate_on(self, frame: Frame[Any]) -> None:
        if self.added_noise is not None and not self.sink.mismatch(frame):
            self.added_noise.take_frame(frame)

    def finish(self) -> None:
        super().finish()
        if self.added_noise is not None:
            self.added_noise.finish()

    @property
    def complete(self) -> bool:
        newest = self.frames.newest
        if self._live and newest is not None and _is_last(newest.header):
            return self.sink.seed is not None or not self.sink.mismatch(newest)
        return self.sink.complete

    def status(self) -> dict[str, Any]:
        return super().status() | {"frames_damaged": self.frames.damaged}


def _demands(scheme: Scheme, receiver: str | int | None) -> list[Demand]:
    who = None if receiver is None else scheme.problem.receiver(receiver)
    return [each for each in scheme.problem.demands if who in (None, each.receiver)]


def _is_last(header: object) -> bool:
    note = PatternNote.of(header) if isinstance(header, Header) else None
    return note is not None and note.frames_left == 0
