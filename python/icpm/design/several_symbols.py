"""Designing for BPSK and QPSK, where a codeword is spread over several symbols."""

from __future__ import annotations

from icpm.coding.problem import MAX_MESSAGES
from icpm.design.budget import Watch, rounds
from icpm.design.codes.minrank import lengthened
from icpm.design.floors import check_floors
from icpm.design.result import Design
from icpm.design.search.choices import Choices
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme


def design_several_symbols(specification: Specification, watch: Watch, quick: bool) -> Design:
    """The first given code, or a shortest one. Its distances are not optimised."""
    problem, choices = specification.problem, Choices(specification, MAX_MESSAGES)
    for budget in rounds(watch, quick):
        choices.improve(budget)
        if choices.settled or choices.hopeless:
            break
    if not choices.ready:
        raise choices.no_code()
    length = choices.lengths[0]
    code = next((code for code in specification.codes if code.length == length), None)
    if code is None:
        code = lengthened(problem.messages, choices.minrank.sums, length, ())
    design = Design(Scheme(problem, code, specification.modulation), False, scope="")
    check_floors(design, specification, certain=False)
    return design
