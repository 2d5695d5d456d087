"""Sending the test pattern under one scheme, or under several in turns."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from icpm.errors import check_integer
from icpm.phy.chain import CodedScheme
from icpm.phy.random import MAX_SEED
from icpm.transport.base import Batch
from icpm.transport.pattern.messages import (
    DEFAULT_FRAME_SYMBOLS,
    ENDLESS,
    Pattern,
    PatternNote,
    next_position,
    whole_blocks,
)
from icpm.transport.signalling import design_of, header_for


class PatternSource:
    """Sends `frames` frames in all, or with 0 no end of them. The `schemes` take turns."""

    def __init__(self, schemes: Sequence[CodedScheme], frames: int, seed: int) -> None:
        self.total_frames = check_integer("frames", frames, 0, ENDLESS)
        self._seed = check_integer("seed", seed, 0, MAX_SEED)
        self._schemes = schemes
        self._blocks = [whole_blocks(coded, DEFAULT_FRAME_SYMBOLS) for coded in schemes]
        for coded in schemes:
            coded.warm_up()

    def batches(self) -> Iterator[Batch]:
        turns = itertools.cycle(
            (coded, blocks, header_for(coded, "test-pattern"), Pattern(coded, self._seed))
            for coded, blocks in zip(self._schemes, self._blocks, strict=True)
        )
        total, positions = self.total_frames, Counter[int]()
        for left in range(total - 1, -1, -1) if total else itertools.repeat(ENDLESS):
            coded, blocks, header, pattern = next(turns)
            position = positions[header.design]
            symbols = coded.modulate(pattern.all_items(position, blocks))
            positions[header.design] = next_position(position, len(symbols))
            note = PatternNote(left, self._seed).to_bytes()
            yield [replace(header, position=position, note=note)], symbols[None]

    def status(self) -> dict[str, Any]:
        designs = [f"{design_of(coded):06x}" for coded in self._schemes]
        return {"format": 2, "seed": self._seed, "designs": designs}
