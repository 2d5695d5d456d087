"""Writing out an ellipsis, as in 2, ..., 5."""

from __future__ import annotations

from collections.abc import Sequence

from icpm.scenario.tree import Node

#: What stands for an ellipsis among numbers.
ELLIPSIS = None


def expand(terms: Sequence[int | None], node: Node, what: str, most: int) -> list[int]:
    """The numbers, at most `most` of them, with each ellipsis written out.

    The step is 1 unless three evenly spaced numbers, or two that count down, show another.
    Where two numbers only suggest another, as in 1, 3, ..., 7, the list is refused.

    >>> expand([1, 3, None, 6], Node(0), "a list", 99), expand([2, 4, 6, None, 10], Node(0), "", 99)
    ([1, 3, 4, 5, 6], [2, 4, 6, 8, 10])
    """
    numbers: list[int] = []
    for index, term in enumerate(terms):
        if term is not ELLIPSIS:
            numbers.append(term)
            continue
        last = terms[index + 1] if index + 1 < len(terms) else ELLIPSIS
        if not numbers or last is ELLIPSIS:
            raise node.error(f"the ellipsis in {what} needs a number on each side, as in 2, ..., 5")
        if last == numbers[-1]:  # a general formula at its smallest, as 1, 2, ..., 2
            numbers.pop()
            continue
        step = _step(numbers[-3:], last, node, what)
        between = range(numbers[-1] + step, last, step)
        if len(numbers) + len(between) > most:
            raise node.error(f"the ellipsis in {what} runs to {last}, past the limit; shorten it")
        numbers += between
    return numbers


def _step(before: list[int], last: int, node: Node, what: str) -> int:
    first = before[-1]
    shown = first - before[-2] if len(before) > 1 else 1
    is_even = len(before) == 3 and before[1] - before[0] == shown
    reaches = shown != 0 and (last - first) % shown == 0 and (last - first) // shown > 0
    typed = ", ".join(map(str, [*before[-2:], "...", last]))
    if reaches and (is_even or abs(shown) == 1):
        return shown
    if reaches and shown > 0:
        raise node.error(
            f"{typed} in {what} has two readings, in steps of 1 or of {shown}; write "
            f"{before[-2]}, {first}-{last} for the first, or list the numbers"
        )
    if last < first or is_even:
        raise node.error(f"cannot tell what {typed} in {what} leaves out; list the numbers")
    return 1
