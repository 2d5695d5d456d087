"""Code rates as users give them."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

RateLike = float | Fraction | str
CodeRateLike = RateLike | Mapping[int, RateLike] | None
