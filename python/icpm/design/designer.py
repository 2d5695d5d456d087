"""The one way into the designers, which picks the one for a specification's family."""

from __future__ import annotations

from icpm.design.budget import Watch
from icpm.design.one_symbol import design_one_symbol
from icpm.design.result import Design
from icpm.design.ring import design_ring
from icpm.design.several_symbols import design_several_symbols
from icpm.design.specification import Specification

# By the structure of the signal set.
_DESIGNERS = {"table": design_one_symbol, "trellis": design_several_symbols, "lattice": design_ring}


def complete(specification: Specification, watch: Watch, quick: bool = False) -> Design:
    """Design what is open, or judge the scheme if nothing is.

    A `quick` search does a fixed amount of work, so it ends at the same design on every host.
    Any other goes on until it has a proof or `watch` expires.
    """
    specification.problem.check_fits_one_code()
    if specification.objective == "rate" and specification.is_labelled:
        from icpm.design.rate.designer import design_for_rate  # SciPy is slow to import

        return design_for_rate(specification, watch, quick)
    return _DESIGNERS[specification.signal_set.structure](specification, watch, quick)
