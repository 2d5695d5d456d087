"""The fountain code: against its specification, against plain linear algebra, and on files."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from icpm.coding import gf2
from icpm.transport.files import fountain, order
from icpm.transport.files.order import PieceOrder
from icpm.transport.files.ranges import Ranges
from support.fountain import losses, splitmix, terms
from support.frames import Files, feed


def random_source(k, words=3):
    return np.random.default_rng(k).integers(0, 1 << 63, (k, words)).astype(np.uint64)


def test_splitmix_gives_its_published_first_output():
    assert splitmix(0, 1) == 0xE220A8397B1DCDAF


@pytest.mark.parametrize("k", [1, 2, 63, 64, 65, 1024, 1025, 5120])
def test_repair_pieces_are_those_of_the_specification(k):
    source, numbers = random_source(k), [k, k + 1, 7 * k + 3, 1 << 40]
    for number, piece in zip(numbers, fountain.repair_pieces(source, numbers), strict=True):
        chosen = terms(number, k)
        rows = [row for row in range(k) if chosen >> row & 1]
        assert (piece == np.bitwise_xor.reduce(source[rows])).all()


@given(st.integers(1, 150), st.integers(0, 3), st.randoms())
def test_decoding_succeeds_exactly_when_the_rank_is_full(k, surplus, random):
    source = random_source(k)
    missing = np.array(sorted(random.sample(range(k), random.randint(1, k))))
    numbers = np.array(random.sample(range(k, 5 * k + 9), len(missing) + surplus))
    repair, mask = fountain.repair_pieces(source, numbers), sum(1 << int(m) for m in missing)
    damaged = source.copy()
    damaged[missing] = 12345
    found = fountain.recover(damaged, missing, numbers, repair)
    if gf2.rank([terms(int(number), k) & mask for number in numbers]) == len(missing):
        assert (found == source[missing]).all()
    else:
        assert found is None


@pytest.mark.parametrize("source_pieces", [1, 5120, 5121, 23_456, 1_000_003])
def test_a_pass_holds_every_source_piece_and_few_others(source_pieces):
    pieces = PieceOrder(source_pieces * 10, 10, fountain=True)
    seen = np.zeros(source_pieces, int)
    for generation, number, count in pieces.runs(0, pieces.pass_pieces):
        first, size = pieces.generation(generation)
        assert size <= order.GENERATION_PIECES
        seen[first : first + size][number : number + count] += 1
    assert (seen == 1).all()
    assert pieces.pass_pieces <= 1.01 * source_pieces


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 12))), st.integers(0, 70))
def test_ranges_behave_as_a_set(additions, length):
    ranges, held = Ranges(), set()
    for start, size in additions:
        ranges.add(start, start + size)
        held |= set(range(start, start + size))
    starts = np.arange(length, length + 30, 3)
    expected = [held >= set(range(start, start + 3)) for start in starts]
    assert ranges.covered(starts, starts + 3).tolist() == expected
    assert [ranges.covers(start, start + 3) for start in starts] == expected
    assert {b for gap in ranges.gaps(length) for b in range(*gap)} == set(range(length)) - held
    assert ranges.total == len(held)
    ranges.cut(length)
    assert ranges.total == ranges.within(0, 99) == len(held & set(range(length)))


@pytest.mark.parametrize(("share", "burst"), [(0.1, 1), (0.5, 1), (0.1, 20), (0.5, 20)])
def test_a_megabyte_is_whole_after_two_percent_more_pieces(tmp_path, share, burst):
    files = Files(tmp_path, [10**6, 30_000], repair="fountain")
    late = itertools.islice(files.frames(), 37 * burst, None)
    sink = feed(files.sink(), itertools.compress(late, losses(share, burst, 1)))
    assert sink.status()["chunks"] <= 1.02 * 10**6 / 246
    files.assert_saved()


@pytest.mark.parametrize("size", [0, 1, 213, 214, 215, 246, 247, 2428, 2429, 9000])
@pytest.mark.parametrize("repair", ["carousel", "fountain"])
def test_one_pass_does_and_so_does_any_later_stretch(tmp_path, size, repair):
    files = Files(tmp_path, [size, 700], repair=repair)
    feed(files.sink(), files.frames(repeat=1))
    files.assert_saved()
    feed(files.sink(), itertools.islice(files.frames(), 50, 57))
    files.assert_saved()


def test_several_generations_share_a_late_join_and_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "GENERATION_PIECES", 300)
    files = Files(tmp_path, [400_000, 250_000], repair="fountain")
    frames = itertools.islice(files.frames(), 70, 600)
    feed(files.sink(), itertools.compress(frames, losses(0.3, 5, 2)))
    files.assert_saved()


def test_a_short_file_gets_fresh_pieces_while_a_long_one_lasts(tmp_path):
    files = Files(tmp_path, [5000, 100_000], repair="fountain")
    sink = feed(files.sink(), itertools.islice(files.frames(repeat=1), 10, None, 5))
    assert sink.status()["chunks"] <= 30
    files.assert_saved()


def test_every_other_frame_lost_starves_no_file_of_its_note(tmp_path):
    files = Files(tmp_path, [5000, 5000], repair="fountain")
    feed(files.sink(), itertools.islice(files.frames(), 1, 20, 2))
    files.assert_saved()


@pytest.mark.parametrize(("repeat", "frames"), [(1, 41), (1.2, 50), (0.5, 21), (3, 123)])
def test_a_fraction_of_a_pass(tmp_path, repeat, frames):
    source = Files(tmp_path, [100_000, 0], repair="fountain").source(repeat)
    assert sum(len(headers) for headers, _ in source.batches()) == source.total_frames == frames
