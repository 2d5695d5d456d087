"""What a specification leaves open: the lengths, the codes of each length, and words for both."""

from __future__ import annotations

import numpy as np

from icpm.design.budget import Budget
from icpm.design.codes.candidates import Candidates, CodeSearch
from icpm.design.codes.minrank import MinrankSearch
from icpm.design.codes.side_information import Graph
from icpm.design.search.criteria import demand_order
from icpm.design.search.rotation import MAX_TURN
from icpm.design.specification import Specification
from icpm.errors import IcpmError, InputError
from icpm.phy.constellations import MAX_SYMBOL_BITS
from icpm.phy.signal_sets import labelled_set

#: Exact error rates are too slow to search with beyond 64 points.
MAX_ERROR_RATE_BITS = 6
_SEVERAL_SYMBOLS = "send it as several symbols with `modulation: qpsk` or `modulation: bpsk`"


class GivenCodes:
    """The user's codes of one length."""

    def __init__(self, specification: Specification, length: int) -> None:
        rows = [code.rows for code in specification.codes if code.length == length]
        self.candidates = Candidates(np.array(rows, np.int16))

    def improve(self, budget: Budget) -> None:
        """They are all listed already."""


class Choices:
    """A code that is to be designed may be `longest` bits long at most."""

    def __init__(self, specification: Specification, longest: int = MAX_SYMBOL_BITS) -> None:
        self._specification = specification
        self.minrank = MinrankSearch(Graph.of(specification.problem))
        self._codes: dict[int, GivenCodes | CodeSearch] = {}
        self._fixed = self._fixed_length()
        self._longest = self._fixed or longest

    def _fixed_length(self) -> int:
        """The length that `length` or a listed mapping sets, or 0."""
        specification = self._specification
        if isinstance(specification.length, int):
            return specification.length
        if not isinstance(specification.mapping, tuple) or not specification.mapping:
            return 0
        if specification.length == "best" and not specification.codes:
            raise InputError(
                "a listed `mapping` fixes the length, so `length: best` has no choice; remove one",
                ("length",),
            )
        length = len(specification.mapping).bit_length() - 1
        messages = specification.problem.messages
        if length > min(messages, MAX_SYMBOL_BITS):
            raise InputError(
                f"the mapping has {1 << length} labels, and a code for {messages} messages in one "
                f"symbol has at most {1 << min(messages, MAX_SYMBOL_BITS)}; shorten or remove it",
                ("mapping",),
            )
        return length

    @property
    def ready(self) -> bool:
        """Whether there is a code that is short enough."""
        return bool(self._specification.codes) or len(self.minrank.sums) <= self._longest

    @property
    def settled(self) -> bool:
        """Whether `lengths` is final."""
        free = not self._specification.codes and not self._fixed
        return self.minrank.proven if free else self.ready

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no code is short enough."""
        return not self.ready and self.minrank.lower_bound > self._longest

    def improve(self, budget: Budget) -> None:
        if not self.settled:
            self.minrank.improve(budget, enough=self._fixed, most=self._longest)

    def no_code(self) -> IcpmError:
        """The error for a search that ended before it was `ready`."""
        lower, upper = self.minrank.lower_bound, len(self.minrank.sums)
        shortest = f"{upper}" if lower == upper else f"{lower} to {upper}"
        if self._fixed:
            by_length = isinstance(self._specification.length, int)
            verdict = "exists" if self.infeasible else "was found in the time"
            text = (
                f"no code of length {self._fixed} {verdict}: the shortest has length {shortest}; "
                + ("raise or remove `length`" if by_length else "remove `mapping`")
            )
        else:
            text = (
                f"the shortest code has length {shortest}, and "
                f"{'is' if self.infeasible else 'the best found is'} too long for one "
                f"{self._specification.modulation.upper()} symbol, whose limit is "
                f"{MAX_SYMBOL_BITS} bits; {_SEVERAL_SYMBOLS}"
            )
        return InputError(text) if self.infeasible else IcpmError(text)

    @property
    def lengths(self) -> list[int]:
        """The lengths to compare, shortest first."""
        specification = self._specification
        if specification.codes:
            lengths = sorted({code.length for code in specification.codes})
        elif self._fixed:
            lengths = [self._fixed]
        else:
            longest = min(self._longest, specification.problem.messages)
            lengths = list(range(len(self.minrank.sums), longest + 1))
        if specification.length == "shortest" or not (specification.codes or specification.length):
            lengths = lengths[:1]
        if not isinstance(specification.rotation, str):
            signal_set, angle = specification.signal_set, specification.rotation
            signal_set.check_rotation(angle, lengths[0])
            lengths = [length for length in lengths if signal_set.allows_rotation(angle, length)]
        if specification.objective == "error-rate" and specification.is_labelled:
            lengths = _within_error_rate_limit(lengths)
        return lengths

    def codes(self, length: int) -> GivenCodes | CodeSearch:
        specification = self._specification
        if length not in self._codes and specification.codes:
            self._codes[length] = GivenCodes(specification, length)
        elif length not in self._codes:
            # On PSK with a free mapping the first demand reaches its bound, which falls with |D|.
            first_decides = (
                labelled_set(specification.modulation).is_circle
                and specification.mapping is None
                and specification.objective in ("inter-set", "min-distance")
                and specification.rotation == 0
                and not any(receiver.floor for receiver in specification.problem.receivers)
            )
            order = demand_order(specification)
            self._codes[length] = CodeSearch(
                specification.problem, length, self.minrank.sums, order, first_decides
            )
        return self._codes[length]

    def scope(self, lengths: list[int]) -> str:
        """What a design is compared with, such as "all codes of length 3 and all mappings"."""
        specification = self._specification
        given = sum(code.length in lengths for code in specification.codes)
        span = f"{lengths[0]}" if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"
        mappings = "all mappings" if specification.mapping is None else "the given mapping"
        if given:
            scope = f"{mappings} of the {'given code' if given == 1 else f'{given} given codes'}"
        else:
            scope = f"all linear codes of length {span} with {mappings}"
        if specification.rotation == "auto":
            return f"{scope}, at rotations up to {MAX_TURN:.0%} of the spacing"
        if specification.rotation:
            return f"{scope}, rotated by {specification.rotation:g}°"
        return scope


def _within_error_rate_limit(lengths: list[int]) -> list[int]:
    if lengths[0] > MAX_ERROR_RATE_BITS:
        raise InputError(
            f"the error-rate objective is limited to {1 << MAX_ERROR_RATE_BITS} points, and this "
            f"design has {1 << lengths[0]}; use `objective: inter-set`",
            ("objective",),
        )
    return [length for length in lengths if length <= MAX_ERROR_RATE_BITS]
