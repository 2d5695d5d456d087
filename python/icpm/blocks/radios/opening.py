"""Opening a radio with the driver that its address names."""

from __future__ import annotations

import importlib

from icpm.blocks.radios.radio import Radio
from icpm.blocks.radios.soapy import open_soapy
from icpm.blocks.radios.uhd import open_uhd
from icpm.errors import IcpmError
from icpm.io.endpoints import Endpoint

# For each kind of endpoint: what opens it, and the program that lists its devices.
_DRIVERS = {"soapy": (open_soapy, "SoapySDRUtil --find"), "uhd": (open_uhd, "uhd_find_devices")}


def open_radio(endpoint: Endpoint, channels: tuple[int, ...], transmit: bool) -> Radio:
    """Open and set up a radio. Whatever goes wrong becomes one line that names it."""
    opener, finder = _DRIVERS[endpoint.kind]
    try:
        module = importlib.import_module(f"gnuradio.{endpoint.kind}")
    except ImportError as error:
        raise IcpmError(
            f"this GNU Radio has no gr-{endpoint.kind} ({error}); install one that has"
        ) from None
    try:
        return opener(module, endpoint, channels, transmit)
    except IcpmError as error:
        raise type(error)(f"{endpoint.where}: {error}") from None
    except (RuntimeError, ValueError, LookupError) as error:
        raise IcpmError(
            f"cannot use {endpoint.where}: {' '.join(str(error).split())}; check the settings, "
            f"and that the device is listed by: {finder}"
        ) from None
