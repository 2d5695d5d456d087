"""Mutual information as a table, as JSON keys and as a plot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from icpm.design.specification import Specification
from icpm.errors import InputError
from icpm.phy.scheme import Scheme
from icpm.report.figures import COLOURS
from icpm.report.table import Table

if TYPE_CHECKING:
    from icpm.analysis.demand_rates import MutualInformation

_MARKERS = "os^Dx+<>"
_FIGURES = ("alone", "successive", "joint", "rate")


def design_information(specification: Specification, scheme: Scheme) -> MutualInformation | str:
    """The figures at the receivers' own SNRs, or a sentence that says why there are none."""
    snrs_db = [specification.snr_db_of(demand.receiver) for demand in scheme.problem.demands]
    if all(snr_db is None for snr_db in snrs_db):
        return "Give the receivers an `snr` to see what each can carry with a channel code."
    # SciPy is slow to import.
    from icpm.analysis.demand_rates import demand_rates
    from icpm.analysis.information import Information
    from icpm.analysis.rates import common_rate

    try:
        information, rates = Information(scheme, specification.channel), None
        if specification.decoding == "successive":
            common = common_rate(information, [snr_db or 0.0 for snr_db in snrs_db])
            rates = [common] * scheme.problem.messages
        return demand_rates(information, snrs_db, rates)
    except InputError as error:
        return f"No mutual information is shown: {error}."


def information_keys(found: MutualInformation) -> list[dict[str, Any] | None]:
    """For each demand, its `mutual_information` in the design report's JSON."""
    return [
        None
        if np.isnan(found.snr_db[place])
        else {
            "snr": float(found.snr_db[place]),
            **{name: float(getattr(found, name)[place]) for name in _FIGURES},
            "decoded_first": found.decoded_first[place],
        }
        for place in range(len(found.demands))
    ]


def information_table(found: MutualInformation) -> Table:
    headers = ["Receiver", "Wants", "Decodes first", "Es/N0 (dB)", "Alone", "Successive", "Joint"]
    title = f"Mutual information in bits a symbol, {found.channel}"
    return Table([*headers, "Sent at"], _rows(found), left=3, title=title)


def _rows(found: MutualInformation) -> Iterator[list[str]]:
    for index in np.ndindex(found.snr_db.shape):
        demand, first = found.demands[index[0]], found.decoded_first[index[0]]
        if not np.isnan(found.snr_db[index]):
            sums = first[index[1]] if len(index) > 1 else first
            names = ", ".join("+".join(f"x{message}" for message in terms) for terms in sums)
            figures = [f"{getattr(found, name)[index]:.4f}" for name in _FIGURES]
            snr = f"{found.snr_db[index]:g}"
            yield [demand.receiver.name, f"x{demand.message}", names or "-", snr, *figures]


def draw_information(found: MutualInformation, axes: Any) -> None:
    """Each demand's information against SNR: solid alone, dashed with successive decoding."""
    for place in range(len(found.demands)):
        snr_db, alone, successive = (
            np.atleast_1d(array[place]) for array in (found.snr_db, found.alone, found.successive)
        )
        order, colour = np.argsort(snr_db), COLOURS[place % len(COLOURS)]
        look: dict[str, Any] = {
            "color": colour,
            "markerfacecolor": "none",
            "marker": _MARKERS[place % 8],
        }
        # Hollow markers of different shapes, staggered on a dense curve, show curves that coincide.
        every = max(1, len(snr_db) // 7)
        look["markevery"] = (place % every, every)
        axes.plot(snr_db[order], alone[order], "-", label="demand", **look)
        axes.plot(snr_db[order], successive[order], "--", **look)
    axes.plot([], [], "--", color="0.25", label="key")
    # Set afterwards, since matplotlib drops labels that start with _ and reads $...$ as formulas.
    names = [*map(str, found.demands), "with successive decoding"]
    for text, name in zip(axes.legend().get_texts()[-len(names) :], names, strict=True):
        text.set(text=name, parse_math=False)
    axes.set(xlabel="$E_s/N_0$ (dB)", ylabel="Mutual information (bits a symbol)")
    axes.set_title(str(found.channel))
    axes.set_ylim(bottom=0)
    axes.grid(color="0.85", linewidth=0.5)
