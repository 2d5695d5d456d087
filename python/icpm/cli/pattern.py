"""What --test-pattern adds to gr-icpm tx and gr-icpm rx."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from icpm.cli import options
from icpm.curves.measured import check_measured_output
from icpm.curves.sweep import snr_values
from icpm.errors import InputError
from icpm.phy.random import MAX_SEED
from icpm.phy.scheme import Scheme
from icpm.report.console import note
from icpm.report.link_measurement import LinkMeasurement
from icpm.scenario.load import load_scenario
from icpm.transport.pattern.link import DEFAULT_FRAMES, PatternReceiver, transmit_pattern
from icpm.transport.settings import LinkSettings
from icpm.transport.transmitter import Transmitter

_TERMINAL_INTERVAL_S, _LOG_INTERVAL_S = 0.5, 2.0

#: The scenarios that take turns with the first.
other_scenarios_argument = click.argument("others", metavar="[SCENARIO]...", nargs=-1)


@dataclass(frozen=True)
class PatternOptions:
    """The test pattern's options at either end. It is true if --test-pattern was given."""

    test_pattern: bool = False
    frames: int | None = None
    seed: int | None = None
    snr_db: str | None = None
    outputs: Sequence[str] = ()

    def __bool__(self) -> bool:
        return self.test_pattern

    def check(self, scenarios: Sequence[str], *file_options: str) -> None:
        """Refuse a mix with `file_options`, the names of the arguments that only files take."""
        if self.test_pattern:
            for name in filter(_was_given, file_options):
                raise InputError(f"`{name}` is for files, and --test-pattern has none; drop either")
            return
        for name in filter(_was_given, ("frames", "seed", "snr_db", "outputs")):
            raise InputError(f"`{name}` is for the test pattern; add --test-pattern")
        if len(scenarios) > 1:
            raise InputError(
                f"there are {len(scenarios)} scenarios, and only a test pattern can take turns; "
                "give one, or add --test-pattern"
            )

    def transmitter(
        self,
        scenarios: Sequence[str],
        changes: Mapping[str, str],
        settings: LinkSettings,
        level_db: float,
        is_live: bool,
    ) -> Transmitter:
        if self.frames == 0 and not is_live:
            raise InputError("--frames 0 would record without end; give the number of frames")
        schemes = [load_scenario(each, **changes).scheme for each in scenarios]
        frames = DEFAULT_FRAMES if self.frames is None else self.frames
        return transmit_pattern(schemes, settings, frames, self.seed or 0, level_db)

    def receiver(
        self,
        named: Sequence[tuple[str, Scheme]],
        receiver: str | None,
        settings: LinkSettings,
        antennas: int,
        real_time: bool,
    ) -> PatternReceiver:
        for path in self.outputs:
            check_measured_output(path)
        snrs_db = () if self.snr_db is None else snr_values(self.snr_db)
        return PatternReceiver(named, receiver, settings, antennas, snrs_db, real_time)

    def save(self, measurement: LinkMeasurement) -> None:
        """Write the outputs. One that measured nothing leaves earlier results alone."""
        for path in self.outputs:
            if measurement.rows():
                measurement.save(path)
            else:
                note(f"gr-icpm: no point was measured, so {path} was not written")


@contextlib.contextmanager
def live_table(link: PatternReceiver) -> Iterator[Callable[[float, str], None]]:
    """Like `terminal.progress`, with the counts so far: in place, or now and then in a log."""
    console = Console(stderr=True)
    interval_s = _TERMINAL_INTERVAL_S if console.is_terminal else _LOG_INTERVAL_S
    due = time.monotonic() + interval_s
    live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)

    def update(_fraction: float, summary: str) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        text = summary
        if link.sink.seed is not None:
            text += f"\n{LinkMeasurement(link).capture_report()}"
        due = time.monotonic() + interval_s
        if console.is_terminal:
            live.update(Text(text), refresh=True)
        else:
            note(text)

    with live if console.is_terminal else contextlib.nullcontext():
        yield update


def _was_given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


class _Frames(options.Count):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        return 0 if str(value).strip() == "0" else super().convert(value, param, ctx)


#: Each gives its command `pattern`, the PatternOptions.
tx_options = options.bundle(
    "pattern",
    PatternOptions,
    {
        "test_pattern": click.option(
            "--test-pattern",
            is_flag=True,
            help="Send seeded random messages instead of files. Several scenarios take turns.",
        ),
        "frames": click.option(
            "--frames",
            type=_Frames(),
            help=f"Test pattern: frames in all; 0 is endless.  [default: {DEFAULT_FRAMES}]",
        ),
        "seed": click.option(
            "--seed",
            type=click.IntRange(0, MAX_SEED),
            metavar="S",
            help="Test pattern: the seed, which the frames tell.  [default: 0]",
        ),
    },
)
rx_options = options.bundle(
    "pattern",
    PatternOptions,
    {
        "test_pattern": click.option(
            "--test-pattern",
            is_flag=True,
            help="Count the errors on a test pattern, as every receiver or as the one named.",
        ),
        "snr_db": click.option(
            "--snr",
            "snr_db",
            metavar="START:STOP:STEP",
            help="Test pattern: add calibrated noise, and measure at each of these Es/N0 in dB.",
        ),
        "outputs": click.option(
            "-o",
            "--output",
            "outputs",
            multiple=True,
            metavar="FILE",
            help="Test pattern: save the points as .csv or .json, for ber --overlay.",
        ),
    },
)
