"""Seeded random schemes, for comparing ways to an error rate."""

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.phy.scheme import Scheme


def random_scheme(seed, length, modulation="psk"):
    """A random invertible code, side information, mapping and rotation; R0 knows nothing."""
    random = np.random.default_rng(seed)
    rows = []
    while gf2.rank(rows) < length:
        rows = random.integers(1, 1 << length, length).tolist()
    receivers = [Receiver("R0", (1,))]
    for wanted in range(1, length + 1):
        others = [m for m in range(1, length + 1) if m != wanted and random.random() < 0.5]
        receivers.append(Receiver(f"R{wanted}", (wanted,), tuple(others)))
    return Scheme(
        Problem(length, tuple(receivers)),
        BinaryCode.from_rows(rows, length),
        modulation,
        tuple(random.permutation(1 << length)) if modulation in ("psk", "qam") else (),
        random.uniform(0, 300 / (1 << length)) if modulation == "psk" else 0,
    )
