"""A scenario: a specification with a name, and the scheme that it leads to."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from icpm.design.cache import quick_scheme
from icpm.design.specification import Specification
from icpm.displayable import Displayable
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class Scenario(Specification, Displayable):
    """What a scenario file says. Make one with `load_scenario`; what is left at None is designed.

    Args:
        problem: The `messages`, the `receivers` (each with `name`, `wants`, `knows`, `floor` and
            `snr_db`) and their `demands`.
        codes: The binary codes to choose among: one if it is fixed, none for all of them.
        length: "shortest", "best" or a number of coded bits.
        modulation: "psk" (default) or "qam" for one symbol, "bpsk" or "qpsk" for several.
        mapping: The label on each point, or "natural" or "gray".
        rotation: Degrees by which every other PSK point is turned (default 0), or "auto".
        objective: What the designer maximises; "inter-set" by default.
        order: How the demands rank; "priority" by default.
        snr_db: Es/N0 in dB for the objective, and for receivers without their own.
        channel: The `ChannelModel` for the objective; AWGN by default.
        ring: M, for a code over Z_M.
        generators: That code's matrix, with a row for each message.
        decoding: For the "rate" objective, "alone" (default) or "successive".
        name: For reports and plots; the file's name by default.
        description: Free text.
        sizes: Each message's bytes, or empty.
        files: Each message's path as the scenario writes it, or empty. They need not exist.
        folder: Where `files` are counted from: the scenario file's folder, or the current one.

    >>> scenario = icpm.load_scenario("(1|2),(2|1)", sizes=["1 kB", 300])
    >>> scenario.sizes, str(scenario.scheme.code)
    ((1000, 300), '(x1+x2)')
    """

    name: str = "scenario"
    description: str = ""
    sizes: tuple[int, ...] = ()
    files: tuple[str, ...] = ()
    folder: Path = Path()

    @property
    def paths(self) -> tuple[Path, ...]:
        """Where each message's file is."""
        return tuple(self.folder / os.path.expanduser(file) for file in self.files)

    @property
    def _uses_channel(self) -> bool:
        return super()._uses_channel or bool(self.sizes or self.files)

    def __str__(self) -> str:
        return self.name

    @cached_property
    def scheme(self) -> Scheme:
        """The scheme, designed on first use where the scenario leaves something open.

        That search does a fixed amount of work, so every host with this release and the same
        SAT solver gets the same scheme. `find_design` goes further, and says whether the result is
        optimal.
        """
        return self.pinned_scheme() or quick_scheme(self)
