"""The one way into the designers, which picks the one for a specification's family."""

from __future__ import annotations

from icpm.design.budget import Watch
from icpm.design.one_symbol import design_one_symbol
from icpm.design.result import Design
from icpm.design.ring import design_ring
from icpm.design.several_symbols import design_several_symbols
from icpm.design.specification import Specification
from icpm.phy.scheme import ONE_SYMBOL


def complete(specification: Specification, watch: Watch, quick: bool = False) -> Design:
    """Design what is open, or judge the scheme if nothing is.

    A `quick` search does a fixed amount of work, so it ends at the same design on every host.
    Any other goes on until it has a proof or `watch` expires.
    """
    specification.problem.check_fits_one_code()
    if specification.ring is not None:
        return design_ring(specification, watch, quick)
    if specification.modulation in ONE_SYMBOL:
        return design_one_symbol(specification, watch, quick)
    return design_several_symbols(specification, watch, quick)
