"""Which workarounds this GNU Radio and this Python allow.

Each is tried before it is relied on. One that fails its trial is left out, and the blocks then do
what a stock Python block does: the results are the same, but they come more slowly or memory is
given back later. ICPM_STOCK_GATEWAY=1 in the environment leaves them all out.
"""

from __future__ import annotations

import functools
import logging
import os
from collections.abc import Callable

STOCK_VARIABLE = "ICPM_STOCK_GATEWAY"

log = logging.getLogger("icpm")


def stock_is_forced() -> bool:
    return os.environ.get(STOCK_VARIABLE, "").strip().lower() not in ("", "0", "no", "false")


def passes(trial: Callable[[], bool], name: str) -> bool:
    """Whether `trial` returns True. An error of any kind means that it does not."""
    try:
        if trial():
            return True
        reason = "it gave the wrong result"
    except Exception as error:
        reason = repr(error)
    log.info("doing without the workaround %s: %s", name, reason)
    return False


def workaround(trial: Callable[[], bool]) -> Callable[[], bool]:
    """Turn a trial, which is made once, into the question whether to use its workaround."""
    result = functools.cache(lambda: passes(trial, trial.__name__))

    @functools.wraps(trial)
    def is_usable() -> bool:
        return not stock_is_forced() and result()

    return is_usable
