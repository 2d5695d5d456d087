import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from icpm import load_scenario
from icpm.curves.sweep import snr_values
from icpm.report.curve_plot import draw
from support.paths import GR_ICPM

EXAMPLE = "sudhakaran-2.1"


def test_json_has_a_point_for_each_snr_and_demand(cli):
    result = cli("ber", EXAMPLE, "--snr", "-6:6:6", "--exact", "--json").json
    points = result["points"]
    places = [(point["snr"], point["receiver"], point["message"]) for point in points]
    assert places == [(snr, f"R{n}", n) for snr in (-6, 0, 6) for n in range(1, 6)]
    assert points[10]["ber"] == pytest.approx(4.568e-3, rel=2e-4)
    assert load_scenario(result["scenarios"][0]["scenario"]).scheme == load_scenario(EXAMPLE).scheme


def test_no_errors_are_never_shown_as_zero(cli):
    command = ["ber", EXAMPLE, "--snr", 40, "--max-bits", 1e4]
    point = cli(*command, "--json").json["points"][0]
    assert (point["errors"], point["upper_bound"], point["ber"]) == (0, True, point["high"])
    assert cli(*command).out.count("< 3.7e-04") == 5


def test_the_table_defines_the_snr(cli):
    assert "Es/N0 is the mean energy of a time slot" in cli("ber", EXAMPLE, "--exact").out
    options = ["--exact", "--axis", "eb", "--target", 1e-3, "--bound", "union"]
    text = cli("ber", EXAMPLE, *options).out
    assert "Eb/N0 = Es/N0 -4.77 dB" in text
    assert "Eb/N0 (dB) for 0.001" in text
    assert "The union bound" in text


def test_scenarios_rules_and_baselines_combine(cli):
    options = ["--rule", "ml", "--rule", "min-distance", "--baseline", "--max-bits", 1e3]
    points = cli("ber", "paul", "paul", "--snr", 5, *options, "--json").json["points"]
    assert list(dict.fromkeys((point["scenario"], point["rule"]) for point in points)) == [
        (name + suffix, rule)
        for name in ("paul", "paul (2)")
        for rule in ("ml", "min-distance")
        for suffix in ("", ", 3 x BPSK")
    ]


def test_a_baseline_without_an_exact_curve_is_simulated_and_says_so(cli):
    options = ["--exact", "--baseline", "--channel", "rayleigh", "--snr", 5, "--json"]
    methods = [point["method"] for point in cli("ber", EXAMPLE, *options).json["points"]]
    assert methods == ["exact"] * 5 + ["simulated"] * 5


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:0.1", [tenths / 10 for tenths in range(11)]),
        ("0:5:2", [0, 2, 4]),
        ("3:1:-1", [3, 2, 1]),
        ("[−2, 4:6, 10 dB]", [-2, 4, 5, 6, 10]),
        ("7:7", [7]),
    ],
)
def test_snr_text(text, values):
    assert list(snr_values(text)) == values


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--snr 0:2:20", "START:STOP:STEP"),
        ("--snr 5:0:1", "START:STOP:STEP"),
        ("--snr 0:5:0", "cannot be read"),
        ("--snr 0:inf", "cannot be read"),
        ("--snr 1:2:3:4", "cannot be read"),
        ("--snr nan", "snr"),
        ("--snr 0:20:1e-9", "1001"),
        ("--snr 199 --axis eb", "Es/N0"),
        ("--exact --rule min-distance", "ml rule"),
        ("--exact --fec ldpc", "channel code"),
        ("--exact --modulation bpsk --channel rayleigh", "share one fade"),
        ("--bound union --fec ldpc", "channel code"),
        ("--max-bits 0", "whole number"),
        ("--time-limit -1", "time-limit"),
        ("--workers 0", "workers"),
        ("--scheduler nonsense", "no address"),
        ("--target 0.7", "--target"),
        ("-o curves.txt", ".csv"),
        ("-o missing/curves.csv", "no folder"),
        ("--plot curves.bmp", ".png"),
        ("--plot curves.png --plot-receiver R9", "R9"),
        ("--plot curves.png --overlay missing.csv", "missing.csv"),
        ("--plot curves.png --overlay ~nobody-here/curves.csv", "cannot be read"),
        ("--overlay curves.csv", "--plot"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, monkeypatch, options, word):
    monkeypatch.chdir(tmp_path)
    cli("ber", EXAMPLE, *options.split()).refused(word)
    assert not list(tmp_path.iterdir())


def test_an_interrupt_prints_and_saves_the_counts(tmp_path):
    path = tmp_path / "curves.json"
    command = [*GR_ICPM, "ber", EXAMPLE, "--snr", "30", "--max-bits", "1e15", "--json", "-o", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not path.exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 1
    assert b"interrupted" in err
    assert json.loads(out) == json.loads(path.read_text())
    assert not json.loads(out)["complete"]


def test_curves_need_no_gnu_radio():
    program = (
        "import sys; sys.modules['gnuradio'] = sys.modules['pmt'] = None;"
        "from icpm.cli.main import main; main()"
    )
    command = [sys.executable, "-c", program, "ber", "paul", "--snr", "5", "--max-bits", "100"]
    assert b"95% interval" in subprocess.run(command, capture_output=True, check=True).stdout


def test_plots_in_every_format_with_an_overlay(cli, tmp_path):
    saved = tmp_path / "exact.csv"
    cli("ber", EXAMPLE, "--exact", "-o", saved)
    starts = {"a.png": b"\x89PNG", "a.svg": b"<?xml", "a.PDF": b"%PDF"}
    plots = [word for name in starts for word in ("--plot", tmp_path / name)]
    command = ["ber", EXAMPLE, "--max-bits", 1e3, "--overlay", saved, *plots]
    assert cli(*command, "--plot-receiver", "r2").status == 0
    assert all((tmp_path / name).read_bytes().startswith(start) for name, start in starts.items())
    picture = (tmp_path / "a.svg").read_text()
    assert [word in picture for word in ("exact", "R2 (x2)", "R1 (x1)")] == [True, True, False]
    cli(*command, "--axis", "eb").refused("Eb/N0")


def test_the_figure_holds_the_points_and_names_stay_text(cli):
    names = ["$\\broken{$", "_hidden"]
    receivers = [{"name": name, "wants": [1]} for name in names]
    scenario = json.dumps({"messages": 1, "receivers": receivers, "code": "x1", "mapping": "gray"})
    rows = cli("ber", scenario, "--snr", "0,30", "--max-bits", 1e3, "--json").json["points"]
    figure = draw(rows)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    legend = [text.get_text() for each in figure.legends for text in each.get_texts()]
    assert legend == [f"{name} (x1)" for name in names] + ["no errors: upper bound"]
    line, bounds = axes.lines[:2]
    np.testing.assert_array_equal(line.get_ydata(), [rows[0]["ber"], np.nan])
    assert bounds.get_xydata().tolist() == [[30, rows[2]["high"]]]
