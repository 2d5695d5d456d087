"""Whatever is passed to a block, it is accepted or refused in one line."""

import inspect
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import icpm
from icpm.blocks.experiment import run_experiment

SCENARIO = icpm.load_scenario("sudhakaran-2.1")
BLOCKS = [
    "message_source", "index_encoder", "mapper", "transmitter", "channel", "ostbc_encoder",
    "ostbc_combiner", "decoder", "receiver", "ldpc_encoder", "ldpc_decoder", "error_counter",
]  # fmt: skip
ODD = [
    None, True, -1, 2.5, 2.0, 10**30, 1j, float("nan"), "", "2", "no", b"none", (1, 2), ["none"],
    {}, {1}, range(2), Path("none"), Fraction(2), Decimal(2), np.int8(2), np.float32(2),
    np.array(2), np.array([1, 2]), np.str_("none"), object(), len,
]  # fmt: skip


def escapes(call):
    try:
        call()
    except icpm.InputError as error:
        return "\n" in str(error) and error
    except Exception as error:
        return error
    return None


@pytest.mark.parametrize("name", BLOCKS)
def test_constructors(name):
    make = getattr(icpm, name)
    parameters = inspect.signature(make).parameters
    needed = {"scenario": SCENARIO} if "scenario" in parameters else {}
    needed |= {"snr_db": 10, "fading": "rician"} if name == "channel" else {}
    faults = [
        (parameter, value, error)
        for parameter in parameters
        for value in ODD
        if (error := escapes(lambda given={parameter: value}: make(**needed | given)))
    ]
    assert faults == []


def test_setters_and_functions():
    channel, receiver = icpm.channel(3), icpm.receiver(SCENARIO)
    calls = [channel.set_snr_db, channel.set_fading, receiver.set_snr_db, receiver.set_rotation]
    calls += [icpm.transmitter(SCENARIO).set_rotation, icpm.run_flowgraph]
    calls += [lambda value: icpm.set_buffer_items(icpm.set_buffer_items(value))]
    for name in list(inspect.signature(run_experiment).parameters)[:-1]:
        usual = {"scenario": SCENARIO, "progress": lambda _: False}
        calls += [lambda value, name=name, usual=usual: run_experiment(**usual | {name: value})]
    faults = [
        (call, value, error)
        for call in calls
        for value in ODD
        if (error := escapes(lambda call=call, value=value: call(value)))
    ]
    assert faults == []


@pytest.mark.parametrize(
    "make",
    [
        lambda: icpm.receiver(SCENARIO, "R9"),
        lambda: icpm.receiver(SCENARIO, symbols_out="False"),
        lambda: icpm.transmitter(SCENARIO, rotation=45),
        lambda: icpm.transmitter(SCENARIO, "ostbc9"),
        lambda: icpm.channel(float("nan")),
        lambda: icpm.decoder(SCENARIO, rule="best"),
        lambda: icpm.message_source("no-such-example"),
        lambda: icpm.error_counter(bits_per_item=2, alphabet=5),
    ],
)
def test_bad_arguments_fail_in_the_constructor(make):
    with pytest.raises(icpm.InputError):
        make()


def test_numbers_of_any_type_are_taken():
    receiver = icpm.receiver(SCENARIO, np.int64(2), np.str_("alamouti"), 2.0, snr_db=Fraction(7))
    assert receiver.input_signature().min_streams() == 2 + 1 + 3
