"""Setting up GNU Radio's UHD source or sink, on one USRP or on several that act as one."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from icpm.blocks.radios.radio import Radio, check_frequency, gain_to_set, settled_tuning
from icpm.errors import IcpmError, InputError
from icpm.io.endpoints import Endpoint
from icpm.io.radio_models import RadioModel, Span, choose_bandwidth, choose_rate

_TUNING_DELAY_S = 0.1
_REFERENCE_PATIENCE_S = 2.0
_SHARED_REFERENCES = ("external", "gpsdo", "mimo")
# Boards that took different pulses are a whole second apart.
_TIME_TOLERANCE_S = 0.01
# UHD clips a bandwidth to what the front end has, and reads that back.
_ANY_BANDWIDTH = [Span(0, 1e10)]


def open_uhd(uhd: Any, endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Radio:
    """Open the devices, give them one clock and one time, and tune every channel."""
    make = uhd.usrp_sink if transmit else uhd.usrp_source
    device = make(endpoint.target, uhd.stream_args(cpu_format="fc32", channels=list(channels)))
    boards, ports = range(device.get_num_mboards()), range(len(channels))
    _set_references(device, boards, endpoint.clock_source)
    # A USRP derives almost any rate from its master clock, and tells which it came to.
    model, offset, frequency = RadioModel(), endpoint.offset or 0.0, endpoint.frequency or 0.0
    rate = choose_rate(endpoint, offset, [], model)
    device.set_samp_rate(rate)
    tuning = settled_tuning(endpoint, rate, device.get_samp_rate(), offset)
    for port in ports:
        if endpoint.antenna:
            device.set_antenna(endpoint.antenna, port)
        span = device.get_gain_range(port)
        if (gain := gain_to_set(endpoint, span.start(), span.stop(), transmit)) is not None:
            device.set_gain(gain, port)
    if len(boards) > 1:
        _set_one_time(uhd, device, boards, endpoint.clock_source)
    with _at_one_instant(uhd, device, boards if len(ports) > 1 else range(0)):
        for port in ports:
            device.set_center_freq(uhd.tune_request(frequency, endpoint.lo_offset), port)
    bandwidth = choose_bandwidth(endpoint, tuning, _ANY_BANDWIDTH, endpoint.lo_offset)
    for port in ports:
        check_frequency(endpoint, frequency, device.get_center_freq(port))
        device.set_bandwidth(bandwidth, port)
    return Radio(device, model, tuning, frequency, device.get_bandwidth(0))


def _set_references(device: Any, boards: range, source: str) -> None:
    are_several = len(boards) > 1
    if are_several and source not in _SHARED_REFERENCES:
        raise InputError(
            f"{len(boards)} USRPs must share a clock and a time; connect them, and give "
            "`clock_source=external`, gpsdo or mimo"
        )
    if source == "mimo" and len(boards) > 2:
        raise InputError("a MIMO cable joins only two USRPs; give `clock_source=external`")
    # At the near end of a MIMO cable, the first board keeps its own reference.
    followers = boards[1:] if are_several and source == "mimo" else boards
    for board in followers if source else ():
        device.set_clock_source(source, board)
        if are_several:
            device.set_time_source(source, board)
        _await_reference(device, board)


def _await_reference(device: Any, board: int) -> None:
    deadline, source = time.monotonic() + _REFERENCE_PATIENCE_S, device.get_clock_source(board)
    sensor = "mimo_locked" if source == "mimo" else "ref_locked"
    if source == "internal" or sensor not in device.get_mboard_sensor_names(board):
        return
    while not device.get_mboard_sensor(sensor, board).to_bool():
        if time.monotonic() > deadline:
            raise IcpmError("the radio does not lock to that clock source; check the reference")
        time.sleep(0.05)


def _set_one_time(uhd: Any, device: Any, boards: range, source: str) -> None:
    """Set all boards' times together, and check them. UHD itself only warns of a mismatch."""
    if source == "mimo":
        device.set_time_now(uhd.time_spec(0.0), 0)
        time.sleep(_TUNING_DELAY_S)  # for the cable to carry it over
    else:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
    for board in boards[1:]:
        # However long the readings take, the middle one must fall between the others.
        before, own, after = (device.get_time_now(each).get_real_secs() for each in (0, board, 0))
        if not before - _TIME_TOLERANCE_S <= own <= after + _TIME_TOLERANCE_S:
            raise IcpmError(
                f"the time of USRP {board} is {own - before:+.3f} s from that of the first; "
                "check that one PPS signal, or the MIMO cable, reaches both"
            )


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
