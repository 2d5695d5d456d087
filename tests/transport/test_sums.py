"""Solving for byte ranges, checked by carrying out the result on real bytes."""

import numpy as np
import pytest

from icpm.transport.files.phases import Part, size_of
from icpm.transport.files.sums import SCRATCH, find_routes


def cut_up(sums, size, rng):
    """Each sum of whole files as several messages, cut in places of its own."""
    heard = {}
    for number, files in enumerate(sums):
        edges = sorted({0, size, *rng.integers(1, size, 3).tolist()})
        for index in range(len(edges) - 1):
            heard[number, index] = tuple(Part(file, *edges[index : index + 2]) for file in files)
    return heard


@pytest.mark.parametrize("seed", range(30))
def test_what_can_be_solved_is_solved_rightly(seed):
    rng, size = np.random.default_rng(seed), 50
    files = rng.integers(256, size=(7, size), dtype=np.uint8)
    masks = rng.integers(1, 64, 4).tolist()
    heard = cut_up([[f for f in range(1, 7) if mask >> f - 1 & 1] for mask in masks], size, rng)
    routes = find_routes(heard, knows={5, 6}, wants={1, 2})

    got = {file: np.zeros(size, np.uint8) for file in (1, 2)}
    got[SCRATCH] = np.zeros(routes.scratch_bytes, np.uint8)
    for address, target in routes.targets.items():
        lacked = [files[t.file, t.start : t.stop] for t in heard[address] if t.file < 5]
        assert target.stop - target.start == size_of(heard[address])
        got[target.file][target.start : target.stop] = np.bitwise_xor.reduce(lacked)
    for each in routes.derivations:
        length = each.target.stop - each.target.start
        sums = [got[SCRATCH][offset : offset + length] for offset in each.offsets]
        got[each.target.file][each.target.start : each.target.stop] = np.bitwise_xor.reduce(sums)

    span = {0}
    for mask in masks:
        span |= {other ^ (mask & 0b1111) for other in span}
    for file in (1, 2):
        is_solvable = 1 << file - 1 in span
        assert routes.delivered()[file].total == size * is_solvable
        assert (got[file] == files[file]).all() == is_solvable


def test_a_plain_range_needs_no_scratch():
    routes = find_routes({(1, 1): (Part(1, 0, 40), Part(2, 10, 90))}, knows={2}, wants={1})
    assert (routes.targets, routes.scratch_bytes) == ({(1, 1): Part(1, 0, 40)}, 0)
