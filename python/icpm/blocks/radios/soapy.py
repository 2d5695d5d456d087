"""Setting up GNU Radio's Soapy source or sink."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from icpm.blocks.radios.radio import Radio, check_frequency, gain_to_set, settled_tuning
from icpm.errors import InputError
from icpm.io.endpoints import Endpoint
from icpm.io.radio_models import RadioModel, Span, choose_bandwidth, choose_rate, in_words, model_of
from icpm.io.tuning import with_unit


def open_soapy(soapy: Any, endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Radio:
    """Open the device, choose its rate and filter, and tune every channel."""
    if channels != tuple(range(len(channels))):
        raise InputError("gr-soapy opens channels from 0 up only; list them so, or leave them out")
    model, make = model_of(endpoint), soapy.sink if transmit else soapy.source
    device, driver_offsets_lo = _make_device(make, endpoint, len(channels), model)
    # Where the driver cannot set the oscillator off, the radio is tuned off and we shift back.
    own_lo_offset = 0.0 if driver_offsets_lo else endpoint.lo_offset
    frequency = endpoint.frequency or 0.0
    centre, offset = frequency + own_lo_offset, (endpoint.offset or 0.0) - own_lo_offset
    _check_range(frequency + endpoint.lo_offset, _spans(device.get_frequency_range(0)))
    if endpoint.clock_source:
        device.set_clock_source(endpoint.clock_source)
    rate = choose_rate(endpoint, offset, _spans(device.get_sample_rate_range(0)), model)
    for port in channels:
        device.set_sample_rate(port, rate)
        tuning = settled_tuning(endpoint, rate, device.get_sample_rate(port), offset)
        widths = _spans(device.get_bandwidth_range(port))
        bandwidth = choose_bandwidth(endpoint, tuning, widths, endpoint.lo_offset - own_lo_offset)
        if endpoint.antenna:
            device.set_antenna(port, endpoint.antenna)
        _set_gain(device, port, endpoint, transmit)
        device.set_frequency(port, centre)
        check_frequency(endpoint, centre, device.get_frequency(port))
        # Last, because setting the rate resets some radios' filters.
        if bandwidth:
            device.set_bandwidth(port, bandwidth)
    return Radio(device, model, tuning, centre, bandwidth)


def _make_device(make: Any, endpoint: Endpoint, ports: int, model: RadioModel) -> tuple[Any, bool]:
    """The block, and whether its driver takes care of `lo_offset`."""

    def made_with(tune_arguments: str) -> Any:
        return make(endpoint.target, "fc32", ports, "", "", [tune_arguments], [""])

    if endpoint.lo_offset and not model.ignores_lo_offset:
        try:
            device = made_with(f"OFFSET={endpoint.lo_offset:f}")
        except ValueError as error:
            if "tune argument" not in str(error):
                raise
        else:
            if _offsets_lo(device, endpoint):
                return device, True
            del device  # a radio can be opened only once at a time
    return made_with(""), False


def _offsets_lo(device: Any, endpoint: Endpoint) -> bool:
    """Whether a driver that accepts an offset applies it. One that cannot show it is believed."""
    if "RF" not in device.list_frequencies(0):
        return True
    wanted = (endpoint.frequency or 0.0) + endpoint.lo_offset
    _check_range(wanted, _spans(device.get_frequency_range(0)))
    device.set_frequency(0, endpoint.frequency)
    return bool(abs(device.get_frequency(0, "RF") - wanted) < abs(endpoint.lo_offset) / 2)


def _spans(ranges: Iterable[Any]) -> list[Span]:
    return [Span(each.minimum(), each.maximum(), each.step()) for each in ranges]


def _check_range(frequency: float, spans: list[Span]) -> None:
    """Some drivers read back whatever they were asked for, tuned or not."""
    if spans and not any(span.low <= frequency <= span.high for span in spans):
        raise InputError(
            f"it cannot tune to {with_unit(frequency, digits=10)}; give a `frequency` in its "
            f"range, {in_words(spans)}"
        )


def _set_gain(device: Any, port: int, endpoint: Endpoint, transmit: bool) -> None:
    span = device.get_gain_range(port)
    gain = gain_to_set(endpoint, span.minimum(), span.maximum(), transmit)
    if gain is not None:
        if not transmit:
            device.set_gain_mode(port, False)
        device.set_gain(port, gain)
