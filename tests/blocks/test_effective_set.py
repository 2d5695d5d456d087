"""The effective-set view, and the window that shows it behind the link."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest

import icpm
from icpm.analysis.decision_regions import DecisionRegions
from support.statistics import assert_binomial


@pytest.mark.parametrize("name", ["(1|2),(2|1)", "sudhakaran-2.1", "mahesh-2", "natarajan-16qam"])
def test_the_points_and_their_colours_are_those_of_brute_force(name):
    scheme = icpm.load_scenario(name).scheme
    values, count = range(scheme.alphabet), scheme.problem.messages
    messages = np.array(list(itertools.product(values, repeat=count)), np.uint8).T.copy()
    symbols = scheme.modulate(scheme.code.encode(messages))
    for demand, place in itertools.product(scheme.problem.demands, (0, 3, -1)):
        known = messages[[message - 1 for message in demand.receiver.knows]]
        regions = DecisionRegions(scheme, demand, known[:, place])
        same = (known == known[:, [place]]).all(axis=0)
        matches, wanted = regions.matches(known, len(symbols)), messages[demand.message - 1]
        assert matches[same].all()
        for value, points in enumerate(regions.points):
            for chosen in (same, matches):
                near = np.abs(symbols[chosen & (wanted == value), None] - points) < 1e-5
                assert near.any(axis=0).all() and near.any(axis=1).all()
            assert (regions.decide(points, 1000) == value).all()


def test_a_scheme_of_several_symbols_is_refused():
    with pytest.raises(icpm.InputError, match="one symbol a codeword"):
        icpm.effective_set_view(icpm.load_scenario("sudhakaran-2.1", modulation="bpsk"))


# Plays a recording through the window, and prints its table and what R4's view holds.
DRIVER = """
import json, time
from PyQt5 import QtCore, QtTest, QtWidgets
application = QtWidgets.QApplication(["test", "-platform", "offscreen"])
import icpm, over_the_air
window = over_the_air.over_the_air(where="sigmf:heard")
window.show()
icpm.run_flowgraph(window)
table, view, deadline = window.table.widget, window.view_r4, time.monotonic() + 120
def rows():
    return [[table.item(r, c).text() for c in range(6)] for r in range(table.rowCount())]
while not rows() or any("..." in row for row in rows()):
    assert time.monotonic() < deadline
    application.processEvents()
view.refresh()
symbols, wanted = view.shown()
wrong = int((view.regions.decide(symbols, 10) != wanted).sum())
colours = {view.widget.grab().toImage().pixel(view.widget.width() // 2, y) for y in range(280)}
QtTest.QTest.mouseClick(view.widget, QtCore.Qt.LeftButton)
print("SHOWN", json.dumps([rows(), len(symbols), wrong, len(colours), view.regions.known]))
"""


def test_the_window_shows_a_recording_with_echoes(cli, tmp_path):
    sent, heard = (f"sigmf:{tmp_path / name}" for name in ("sent", "heard"))
    pattern = ["--test-pattern", "--frames", 6, "--waveform", "ofdm"]
    assert cli("tx", "sudhakaran-2.1", *pattern, "--to", sent).status == 0
    air = ["--snr", 8, "--delays", "0,1.5sym", "--powers", "0,-3"]
    assert cli("channel", "--from", sent, "--to", heard, *air).status == 0
    assert cli("grc", "over_the_air", "--compile", tmp_path).status == 0
    command = [sys.executable, "-c", DRIVER]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    rows, dots, wrong, colours, known = json.loads(done.stdout.split("SHOWN")[1])
    assert [row[0] for row in rows] == ["R1", "R2", "R4"]
    for row in rows:  # the prediction allows for the echoes
        bits, errors = (int(cell.replace(",", "")) for cell in row[2:4])
        assert_binomial(errors, bits, float(row[5]), 0.3)
    assert_binomial(wrong, dots, float(rows[2][4]), 0.1)
    assert (dots, known) == (1000, [1])
    assert colours > 5
