"""Whatever ordinary value an argument is given, it is accepted or gets a one-line error."""

import inspect
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import icpm

SCENARIO = icpm.load_scenario("(1|2),(2|1)", code="x1+x2", mapping="natural")
SCHEME = SCENARIO.scheme
CALLS = {
    icpm.ChannelModel: {"fading": "rician"},
    icpm.Scheme: {"problem": SCHEME.problem, "code": SCHEME.code, "mapping": (0, 1)},
    icpm.load_scenario: {},
    icpm.save_scenario: {"path": "pinned.yaml", "scheme": SCHEME},
    icpm.find_design: {"scenario": SCENARIO},
    icpm.minrank: {"scenario": SCENARIO},
    icpm.optimal_designs: {"scenario": SCENARIO},
    icpm.mutual_information: {"scenario": SCENARIO, "snr_db": 3},
    icpm.error_curves: {"scenario": SCENARIO, "snr_db": 3, "max_bits": 100, "workers": 1},
    SCHEME.modulate: {},
    SCHEME.effective_sets: {},
    SCHEME.code.encode: {},
}


def ordinary_values():
    yield from (None, True, 2, 2.0, -1, 2j, float("nan"), 10**400, Fraction(2), Decimal(2))
    yield from (np.True_, np.int8(2), np.float32(2), np.array(2), np.array("ml"), np.ones((1, 2)))
    yield from ("2", "", b"2", Path("out.csv"), (2,), [2, 3], {2, 3}, {1: 2}, range(2), [None])
    yield from ((n for n in (2, 3)), [[1], [1, 2]], object(), SCENARIO, SCHEME)


@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_no_value_gives_a_raw_error(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A scheduler is an address to connect to.
    for name in inspect.signature(function).parameters.keys() - {"scheduler", "changes"}:
        for value in ordinary_values():
            try:
                function(**CALLS[function] | {name: value})
            except icpm.InputError as error:
                assert "\n" not in str(error), (name, value)


def test_values_that_mean_the_same_give_the_same():
    expected = icpm.error_curves(SCHEME, [0, 5], exact=True).ber
    for snrs in ((n for n in (0, 5)), {5, 0}, [Fraction(0), Decimal(5)], np.array([[0], [5]])):
        assert np.array_equal(icpm.error_curves(SCHEME, snrs, None, exact=np.True_).ber, expected)
    assert icpm.ChannelModel(np.str_("rician"), np.array(2), rx_antennas=Decimal(2)) == (
        icpm.ChannelModel("rician", 2, rx_antennas=2)
    )
    labels = SCHEME.code.encode(row for row in ([0, 1, 1], [True, True, False]))
    assert SCHEME.modulate(labels.tolist()).real.tolist() == [-1, 1, -1]
    assert icpm.find_design(SCHEME).scheme == SCHEME
