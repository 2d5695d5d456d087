"""The test drivers of soapy_radios.cpp, and what they played and logged."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np


@functools.cache
def _build():
    folder = tempfile.TemporaryDirectory()
    source, library = Path(__file__).with_name("soapy_radios.cpp"), f"{folder.name}/libradios.so"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC"]
    subprocess.run(["g++", *flags, source, "-lSoapySDR", "-o", library], check=True)
    return folder, ctypes.CDLL(library)


def plugin_path():
    """Register the drivers in this process. Another finds them by this SOAPY_SDR_PLUGIN_PATH."""
    return _build()[0].name


class Radio:
    """A radio of one profile, whose air is a file in `folder`."""

    def __init__(self, profile, folder, **arguments):
        plugin_path()
        self.air = folder / f"{profile}.air"
        more = "".join(f",{key}={value}" for key, value in arguments.items())
        self.where = f"soapy:driver=test_{profile},path={self.air}{more}"

    def log(self):
        path = Path(f"{self.air}.log")
        return [line.split() for line in path.read_text().splitlines()] if path.exists() else []

    def setting(self, name, channel=0):
        """The last value that it was given, or None."""
        values = [line[2] for line in self.log() if line[:2] == [name, str(channel)]]
        return None if not values else values[-1] if values[-1].isalpha() else float(values[-1])

    def count(self, event):
        return self.log().count([event])

    def played(self, antennas=1):
        return np.fromfile(self.air, np.complex64).reshape(-1, antennas).T
