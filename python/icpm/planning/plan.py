"""A plan: who gets what in which phase, and what that costs."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from icpm.coding.problem import Problem
from icpm.displayable import Displayable
from icpm.errors import InputError
from icpm.files import PathLike
from icpm.planning import writing
from icpm.planning.link import PlannedLink
from icpm.planning.phase import PlannedPhase
from icpm.transport.files.phases import Schedule, phase_periods

#: What a plan can be kept to.
BASELINES = ("unicast", "xor")
MAX_PLANNED_RECEIVERS = 64
#: A frame's header has 16 bits for the phase.
MAX_PHASES = 65_535


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """A schedule that delivers files to receivers. Make one with `make_plan` or `load_plan`.

    Airtimes are in symbols, which are periods of 1/Rs with all overhead included. `print` and a
    notebook show the report, and `plot` draws the schedule and the comparison.

    Args:
        name: The scenario's.
        problem: The receivers in order of priority, each with its `snr_db`.
        sizes: The bytes of each file.
        files: Their names within a folder; empty if the scenario gave only sizes.
        hashes: Their SHA-256 in hexadecimal; empty if the files were not at hand.
        folder: Where the files were when the plan was made.
        link: The `waveform`, `channel`, `margin_db` and `symbol_rate` that it is made for.
        phases: In the order sent, each with its `signal`, `code`, `messages`, `code_rates`,
            `block_bits` and `blocks`.
        baselines: The airtime of "unicast" and of the best plain "xor", on the same link and codes.
        lower_bound: An airtime that no scheme can beat.
        margins_db: For each receiver, how far its Es/N0 may fall before it loses anything.
        kept_to: The baseline that this plan was kept to, or None.
        search_complete: False if the time limit or Ctrl-C cut the search short.

    >>> plan = icpm.make_plan("(1|2),(2|1)", snr_db=10, sizes="100 kB")
    >>> len(plan.phases), round(plan.symbols / plan.baselines["unicast"], 2)
    (1, 0.5)
    """

    name: str
    problem: Problem
    sizes: tuple[int, ...]
    files: tuple[str, ...]
    hashes: tuple[str, ...]
    folder: Path
    link: PlannedLink
    phases: tuple[PlannedPhase, ...]
    baselines: Mapping[str, float]
    lower_bound: float
    margins_db: tuple[float, ...]
    kept_to: str | None = None
    search_complete: bool = True

    def __repr__(self) -> str:
        return str(self.report())

    @cached_property
    def phase_symbols(self) -> tuple[float, ...]:
        """The airtime of each phase."""
        waveform, ostbc, longest = self.link.waveform, self.link.channel.ostbc, max(self.sizes)
        return tuple(
            phase_periods(waveform, ostbc, phase.block_symbols, phase.blocks, longest)
            for phase in self.phases
        )

    @property
    def symbols(self) -> float:
        """The airtime, from the first frame to the end of the transmission."""
        return sum(self.phase_symbols) + self.link.closing_symbols

    @property
    def seconds(self) -> float:
        """The airtime at the link's symbol rate."""
        return self.symbols / self.link.symbol_rate

    @property
    def saving(self) -> float:
        """The fraction of the best plain XOR's airtime that this plan saves."""
        return 1 - self.symbols / self.baselines["xor"]

    @property
    def gap(self) -> float:
        """The fraction of this plan's airtime that lies above the lower bound."""
        return 1 - self.lower_bound / self.symbols

    @cached_property
    def finish_symbols(self) -> tuple[float, ...]:
        """When each receiver has all that it wants."""
        ends = dict.fromkeys(range(1, len(self.problem.receivers) + 1), 0.0)
        for phase, end in zip(self.phases, itertools.accumulate(self.phase_symbols), strict=True):
            ends |= dict.fromkeys(phase.receivers, end)
        return tuple(ends.values())

    @cached_property
    def caches(self) -> tuple[frozenset[int], ...]:
        """The files that each receiver has."""
        return tuple(frozenset(receiver.knows) for receiver in self.problem.receivers)

    @cached_property
    def fingerprint(self) -> bytes:
        """32 bytes that tell plans apart, wherever their files lie. Frames carry its start."""
        return hashlib.sha256(writing.fingerprinted_text(self).encode()).digest()

    @cached_property
    def schedule(self) -> Schedule:
        """The phases as the link sends them."""
        names = [receiver.name for receiver in self.problem.receivers]
        phases = []
        for number, phase in enumerate(self.phases, 1):
            try:
                phases.append(phase.on_air(names, self.caches))
            except InputError as error:
                cause = str(error).partition(";")[0]
                raise InputError(f"phase {number}: {cause}; make the plan again") from None
        return Schedule(
            self.fingerprint,
            tuple(phases),
            dict(enumerate(self.sizes, 1)),
            dict(enumerate(map(bytes.fromhex, self.hashes), 1)),
        )

    def save(self, path: PathLike) -> None:
        """Write the plan's file, atomically.

        Args:
            path: Any name; the content is JSON.

        >>> icpm.make_plan("(1|2),(2|1)", snr_db=10, sizes=1000).save("swap.plan")
        """
        writing.save_plan(self, path)
