"""The panel of link readings, in the shipped loopback flowgraph."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from icpm.blocks.companion import sample_files

# Waits for both files, lowers the SNR until R4 alone fails, and prints the panel at both moments.
DRIVER = """
import json, time
from PyQt5 import QtWidgets
application = QtWidgets.QApplication([])
from link_loopback import link_loopback
window = link_loopback()
window.show()
window.start()

def wait_for(reading, *wanted):
    deadline = time.monotonic() + 100
    while tuple(each[reading] for each in window.status.readings().values()) != wanted:
        assert time.monotonic() < deadline, window.status.readings()
        application.processEvents()
        time.sleep(0.02)
    window.status.refresh()
    window.status.widget.grab()
    print("PANEL", json.dumps(window.status.readings()))

wait_for("Files", "x1 verified", "x4 verified")
window.set_snr(8)
wait_for("Getting through", "100%", "0%")
window.stop()
window.wait()
"""


def test_the_loopback_shows_the_channel_and_who_still_gets_through(cli, tmp_path):
    assert cli("grc", "link_loopback", "--compile", tmp_path).status == 0
    command = ["xvfb-run", "-a", sys.executable, "-c", DRIVER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=230)
    assert done.returncode == 0, done.stdout + done.stderr
    strong, weak = (json.loads(part)["R4"] for part in done.stdout.split("PANEL")[1:])
    delays_us, powers = np.array([0, 6, 18]), 10 ** (np.array([0, -4, -9]) / 10)
    spread = np.cov(delays_us, aweights=powers, bias=True) ** 0.5
    assert float(strong["Delay spread"].split()[0]) == pytest.approx(spread, rel=0.15)
    assert float(strong["Carrier offset"].split()[0]) == pytest.approx(0.05 * 250e3, rel=0.01)
    assert float(weak["EVM"][:-1]) > 2 * float(strong["EVM"][:-1])
    for message in (1, 4):
        received = tmp_path / f"received-x{message}.txt"
        assert received.read_bytes() == Path(sample_files(5)[message]).read_bytes()


def test_the_sample_files_are_the_same_everywhere_and_mend_themselves():
    Path(sample_files(5)[3]).write_text("edited")
    content = b"".join(Path(path).read_bytes() for path in sample_files(5).values())
    assert hashlib.sha256(content).hexdigest()[:16] == "b7e0f1006e3172b2"
