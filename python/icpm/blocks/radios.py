"""Setting up GNU Radio's UHD and Soapy blocks, and checking that the radio did as it was told.

Both drivers quietly settle for the nearest frequency, rate or gain that they can do. On a
transmitter that is never what the user wants.
"""

from __future__ import annotations

import contextlib
import importlib
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from icpm.blocks.runtime import Hierarchy, connect_ports
from icpm.errors import IcpmError, InputError
from icpm.io.endpoints import Endpoint

_RATE_TOLERANCE = 100e-6
# As a share of the sample rate.
_TUNING_TOLERANCE = 0.01
_TUNING_DELAY_S = 0.1
_REFERENCE_PATIENCE_S = 2.0
_FINDERS = {"soapy": "SoapySDRUtil --find", "uhd": "uhd_find_devices"}


class RadioSource(Hierarchy):
    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        channels = endpoint.channels_for(antennas)
        self.antennas, self.sample_rate = len(channels), endpoint.rate
        self.device = _open(endpoint, channels, transmit=False)
        super().__init__("icpm_radio_source", [], [np.complex64] * self.antennas)
        connect_ports(self, self.device, self, self.antennas)


class RadioSink(Hierarchy):
    """One device block takes all channels, so that they share a clock and start together."""

    def __init__(self, endpoint: Endpoint, antennas: int) -> None:
        self.device = _open(endpoint, endpoint.channels_for(antennas), transmit=True)
        super().__init__("icpm_radio_sink", [np.complex64] * antennas, [])
        connect_ports(self, self, self.device, antennas)


def _open(endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Any:
    try:
        driver = importlib.import_module(f"gnuradio.{endpoint.kind}")
    except ImportError as error:
        raise IcpmError(
            f"this GNU Radio has no gr-{endpoint.kind} ({error}); install one that has"
        ) from None
    with _driver_errors(endpoint):
        opener = _open_uhd if endpoint.kind == "uhd" else _open_soapy
        return opener(driver, endpoint, channels, transmit)


@contextlib.contextmanager
def _driver_errors(endpoint: Endpoint) -> Iterator[None]:
    try:
        yield
    except IcpmError as error:
        raise type(error)(f"{endpoint.where}: {error}") from None
    except (RuntimeError, ValueError, LookupError) as error:
        raise IcpmError(
            f"cannot use {endpoint.where}: {' '.join(str(error).split())}; check the settings, "
            f"and that the device is listed by: {_FINDERS[endpoint.kind]}"
        ) from None


def _open_soapy(soapy: Any, endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Any:
    if channels != tuple(range(len(channels))):
        raise InputError("gr-soapy opens channels from 0 up only; list them so, or leave them out")
    tuning = f"OFFSET={endpoint.lo_offset:f}" if endpoint.lo_offset else ""
    make = soapy.sink if transmit else soapy.source
    device = make(endpoint.target, "fc32", len(channels), "", "", [tuning], [""])
    if endpoint.clock_source:
        device.set_clock_source(endpoint.clock_source)
    for port in channels:
        device.set_sample_rate(port, endpoint.rate)
        if endpoint.antenna:
            device.set_antenna(port, endpoint.antenna)
        span = device.get_gain_range(port)
        if (gain := _gain(endpoint, span.minimum(), span.maximum(), transmit)) is not None:
            if not transmit:
                device.set_gain_mode(port, False)
            device.set_gain(port, gain)
        device.set_frequency(port, endpoint.frequency)
        _check_tuning(endpoint, device.get_sample_rate(port), device.get_frequency(port))
    return device


def _open_uhd(uhd: Any, endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Any:
    make = uhd.usrp_sink if transmit else uhd.usrp_source
    device = make(endpoint.target, uhd.stream_args(cpu_format="fc32", channels=list(channels)))
    boards, ports = range(device.get_num_mboards()), range(len(channels))
    for board in boards if endpoint.clock_source else ():
        device.set_clock_source(endpoint.clock_source, board)
        _await_reference(device, board)
    device.set_samp_rate(endpoint.rate)
    for port in ports:
        if endpoint.antenna:
            device.set_antenna(endpoint.antenna, port)
        span = device.get_gain_range(port)
        if (gain := _gain(endpoint, span.start(), span.stop(), transmit)) is not None:
            device.set_gain(gain, port)
    if len(boards) > 1:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
    with _at_one_instant(uhd, device, boards if len(ports) > 1 else range(0)):
        for port in ports:
            device.set_center_freq(uhd.tune_request(endpoint.frequency, endpoint.lo_offset), port)
    for port in ports:
        _check_tuning(endpoint, device.get_samp_rate(), device.get_center_freq(port))
    return device


@contextlib.contextmanager
def _at_one_instant(uhd: Any, device: Any, boards: range) -> Iterator[None]:
    """Have `boards` carry out the enclosed commands together, which keeps channels in phase."""
    instant = device.get_time_now() + uhd.time_spec(_TUNING_DELAY_S) if boards else None
    for board in boards:
        device.set_command_time(instant, board)
    yield
    for board in boards:
        device.clear_command_time(board)
    time.sleep(_TUNING_DELAY_S if boards else 0)


def _await_reference(device: Any, board: int) -> None:
    deadline = time.monotonic() + _REFERENCE_PATIENCE_S
    if device.get_clock_source(board) == "internal":
        return
    if "ref_locked" not in device.get_mboard_sensor_names(board):
        return
    while not device.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise IcpmError("the radio does not lock to that clock source; check the reference")
        time.sleep(0.05)


def _gain(endpoint: Endpoint, lowest: float, highest: float, transmit: bool) -> float | None:
    """Unless told, a transmitter takes its lowest gain and a receiver the driver's choice."""
    if endpoint.gain is None:
        return lowest if transmit else None
    if not lowest <= endpoint.gain <= highest:
        raise InputError(f"no gain of {endpoint.gain:g} dB; give {lowest:g} to {highest:g}")
    return endpoint.gain


def _check_tuning(endpoint: Endpoint, rate: float, frequency: float) -> None:
    if abs(rate / endpoint.rate - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"the nearest sample rate to {endpoint.rate:.9g} is {rate:.9g}; use one that both ends "
            "can do"
        )
    if abs(frequency - (endpoint.frequency or 0)) > _TUNING_TOLERANCE * rate:
        raise InputError(
            f"the nearest frequency to {endpoint.frequency:.10g} Hz is {frequency:.10g}; "
            "give one within the radio's range"
        )
