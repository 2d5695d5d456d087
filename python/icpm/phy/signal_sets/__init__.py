"""Signal sets: how a code's labels become points. A new one is a file, and a row in the table."""

from __future__ import annotations

from icpm.errors import InputError, check_choice
from icpm.phy.signal_sets.base import SignalSet as SignalSet
from icpm.phy.signal_sets.labelled import LabelledSet as LabelledSet
from icpm.phy.signal_sets.psk import Psk
from icpm.phy.signal_sets.qam import Qam
from icpm.phy.signal_sets.ring import RingQam
from icpm.phy.signal_sets.spread import Bpsk, Qpsk

#: By the family of the code, and then by a scenario's `modulation`.
SIGNAL_SETS: dict[str, dict[str, type[SignalSet]]] = {
    "binary": {"psk": Psk, "qam": Qam, "bpsk": Bpsk, "qpsk": Qpsk},
    "ring": {"qam": RingQam},
}


def signal_set_type(modulation: str, family: str = "binary") -> type[SignalSet]:
    """The signal set that a `modulation` stands for, with a code of this `family`."""
    names = dict.fromkeys(name for table in SIGNAL_SETS.values() for name in table)
    if check_choice("modulation", modulation, names) not in SIGNAL_SETS[family]:
        raise InputError(
            f"a {family} code is sent as {' or '.join(SIGNAL_SETS[family])}, not {modulation}; "
            "remove `modulation` or `ring`",
            ("modulation",),
        )
    return SIGNAL_SETS[family][modulation]


def labelled_set(modulation: str) -> type[LabelledSet]:
    """The signal set of a modulation that puts a binary codeword on one symbol.

    >>> labelled_set("qam").named_mapping("gray", 2), labelled_set("psk").points(1).real.tolist()
    ((0, 1, 2, 3), [1.0, -1.0])
    """
    found = signal_set_type(modulation)
    if not issubclass(found, LabelledSet):
        raise InputError(f"a codeword of {modulation} is not one constellation point")
    return found
