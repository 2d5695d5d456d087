"""Recovery equations: a wanted message as a sum of coded bits and known messages."""

from __future__ import annotations

from dataclasses import dataclass

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem

# Up to this many free choices, every equation is a candidate.
_LISTED_DIMENSION = 10
_PACKING_STEPS = 200_000


@dataclass(frozen=True)
class Equation:
    """x_message is the sum of the `coded` bits and the `known` messages, all numbered from 1."""

    message: int
    coded: tuple[int, ...]
    known: tuple[int, ...]

    def __str__(self) -> str:
        terms = [*(f"y{bit}" for bit in self.coded), *(f"x{message}" for message in self.known)]
        return f"x{self.message} = {' + '.join(terms)}"


def recovery_equations(code: BinaryCode, problem: Problem, demand: Demand) -> list[Equation]:
    """Equations that share no coded bit, so that noise strikes them independently; shortest first.

    There are as many as possible for a code of up to 8 bits. For a longer one the search is
    bounded, and may miss some.
    """
    wanted = code.rows[demand.message - 1]
    others = code.rows_of(problem.interfering(demand))
    candidates, unused = set(), code.label_count - 1
    while found := _solutions(wanted, others, unused):
        candidates.update(found)
        unused &= ~min(found, key=_simplicity)
    return [
        Equation(
            demand.message,
            tuple(n for n in range(1, code.length + 1) if mask >> (code.length - n) & 1),
            tuple(m for m in demand.receiver.knows if _is_odd(mask & code.rows[m - 1])),
        )
        for mask in _most_disjoint(sorted(candidates, key=_simplicity))
    ]


def _is_odd(mask: int) -> bool:
    return mask.bit_count() % 2 == 1


def _simplicity(mask: int) -> tuple[int, int]:
    return mask.bit_count(), -mask


def _solutions(wanted: int, others: list[int], allowed: int) -> list[int]:
    """Masks of `allowed` coded bits whose sum holds the wanted message and none of the others."""
    clean = sorted(gf2.orthogonal(others, allowed), key=_simplicity)
    solutions = [mask for mask in clean if _is_odd(mask & wanted)][:1]
    if not solutions:
        return []
    clean.remove(solutions[0])
    for mask in clean[:_LISTED_DIMENSION]:
        change = mask ^ solutions[0] if _is_odd(mask & wanted) else mask
        solutions += [solution ^ change for solution in solutions]
    return solutions


def _most_disjoint(candidates: list[int]) -> list[int]:
    best: list[int] = []
    steps = 0

    def extend(chosen: list[int], rest: list[int]) -> None:
        nonlocal best, steps
        if len(chosen) > len(best):
            best = chosen
        covered = 0
        for mask in rest:
            covered |= mask
        for index, mask in enumerate(rest):
            room = covered.bit_count() // mask.bit_count()
            if len(chosen) + room <= len(best) or steps > _PACKING_STEPS:
                return
            steps += len(rest) - index
            extend([*chosen, mask], [other for other in rest[index + 1 :] if not other & mask])

    extend([], candidates)
    return best
