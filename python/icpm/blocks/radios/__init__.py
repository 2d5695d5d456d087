"""Radios, through GNU Radio's UHD and Soapy blocks."""

from icpm.blocks.radios.console import driver_console
from icpm.blocks.radios.sink import RadioSink
from icpm.blocks.radios.source import RadioSource

__all__ = ["RadioSink", "RadioSource", "driver_console"]
