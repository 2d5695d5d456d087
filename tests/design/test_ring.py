"""The search for circulant codes over Z_M."""

import contextlib
import threading

import pytest

import icpm
from icpm.analysis.ring_gain import side_information_gain
from icpm.coding.ring_code import RingCode, circulant_rows
from support.families import all_messages

# Natarajan, Hong and Viterbo's Table I: first row and gain for K = 2 to 5, less its last entry.
TABLE_1 = {
    4: [([1, -2], 6.02), ([1, -2, -2], 4.52), ([1, 1, -1, 0], 3.01), ([1, -2, 1, -1, 0], 3.76)],
    8: [([1, 2], 4.65), ([1, 2, 0], 3.49), ([1, 0, 3, 3], 4.01), ([1, -1, 2, 2, -3], 4.70)],
    16: [([1, -4], 6.02), ([1, 2, -6], 5.24), ([1, 4, -6, -8], 5.57), ([1, -2, -5, -4, 5], 5.28)],
    32: [
        ([1, 6], 5.85),
        ([1, -10, 14], 5.73),
        ([1, 10, 14, 2], 5.80),
        ([1, -8, -5, 15, -6], 5.77),
    ],
    64: [([1, -28], 6.04), ([1, -26, -4], 5.73), ([1, -26, 20, 30], 5.85)],
}


def scenario(ring, messages, **more):
    return {"messages": messages, "receivers": "(1|)", "ring": ring, **more}


def best_gain(ring, messages):
    design = icpm.find_design(scenario(ring, messages), time_limit_s=200)
    assert design.proven_optimal
    return side_information_gain(design.scheme.code)


@pytest.mark.parametrize(
    ("ring", "row", "gain"), [(ring, *entry) for ring in TABLE_1 for entry in TABLE_1[ring]]
)
def test_table_1(ring, row, gain):
    printed = side_information_gain(RingCode(ring, circulant_rows(row)))
    assert printed == pytest.approx(gain, abs=0.015)
    assert best_gain(ring, len(row)) == pytest.approx(printed)


def test_the_true_best_for_five_messages_over_z64():
    shipped = side_information_gain(icpm.load_scenario("natarajan-64-5").scheme.code)
    assert best_gain(64, 5) == pytest.approx(shipped) == pytest.approx(5.786, abs=0.001)


@pytest.mark.parametrize(
    ("ring", "messages"), [(2, 5), (3, 4), (4, 4), (5, 3), (6, 3), (9, 2), (10, 3), (30, 2)]
)
def test_the_symmetries_lose_nothing(ring, messages):
    gains = []
    for row in all_messages(ring, messages).T.tolist():
        with contextlib.suppress(icpm.InputError):
            gains.append(side_information_gain(RingCode(ring, circulant_rows(row))))
    assert best_gain(ring, messages) == pytest.approx(max(gains))


def test_a_stopped_search_reports_progress_and_gives_a_valid_code():
    stop, activities = threading.Event(), []

    def progress(_, activity):
        activities.append(activity)
        if len(activities) == 50:
            stop.set()

    design = icpm.find_design(scenario(16, 8), stop=stop, progress=progress)
    assert not design.proven_optimal and side_information_gain(design.scheme.code) > 0
    assert "circulant codes tried" in activities[-1] and "first rows" in design.notes[0]


def test_given_generators_are_kept_and_judged():
    poor = icpm.find_design(scenario(8, 2, generators=[[1, 0], [0, 1]]))
    assert poor.scheme.code.generators == ((1, 0), (0, 1))
    assert not poor.proven_optimal and "larger gain" in poor.notes[0]
    assert icpm.find_design("natarajan-16qam").proven_optimal


def test_an_open_scenario_is_designed_once_and_cached(monkeypatch):
    first = icpm.load_scenario("natarajan-16-4-open").scheme
    monkeypatch.delattr("icpm.design.designer.complete")
    assert icpm.load_scenario("natarajan-16-4-open").scheme == first
    assert side_information_gain(first.code) == pytest.approx(5.57, abs=0.005)
