import json
import signal
import subprocess
import sys

import pytest

from icpm import load_scenario
from icpm.report.design_plot import draw
from support.brute_force import unicast_problem


def write_problem(path, problem, **keys):
    receivers = [{"wants": each.wants, "knows": each.knows} for each in problem.receivers]
    path.write_text(json.dumps({"messages": problem.messages, "receivers": receivers} | keys))
    return path


def test_json_holds_the_design_and_each_demand(cli):
    report = cli("design", "sudhakaran-2.1-open", "--json").json
    assert report["code"] == [[1], [2, 3], [4, 5]] and sorted(report["mapping"]) == list(range(8))
    assert (report["rotation"], report["proven_optimal"], report["gap"]) == (0, True, None)
    first = report["demands"][0]
    assert (first["receiver"], first["message"], first["effective_set_size"]) == ("R1", 1, 4)
    assert first["inter_set_distance"] == pytest.approx(1.8478, abs=1e-4)


def test_the_saved_file_is_pinned_and_judged_optimal(cli, tmp_path):
    saved = tmp_path / "pinned.yaml"
    first = cli(
        "design", "paul", "--objective", "max-min", "--rotation", "auto", "-o", saved, "--json"
    )
    scheme = load_scenario(saved).pinned_scheme()
    assert (list(scheme.mapping), scheme.rotation) == (
        first.json["mapping"],
        first.json["rotation"],
    )
    assert cli("design", saved, "--json").json["proven_optimal"]


def test_the_report_compares_lengths(cli):
    out = cli("design", "(1|2,3),(2|3),(3|2)", "--length", "best").out
    assert "Proven optimal over all linear codes of length 2 to 3" in out
    assert "4-PSK*" in out and "+0.00 dB" in out


def test_the_error_rate_objective_reports_its_rates(cli):
    arguments = ["--objective", "error-rate", "--snr", 6, "--channel", "awgn", "--json"]
    report = cli("design", "sudhakaran-2.1", *arguments).json
    assert report["proven_optimal"]
    assert report["demands"][0]["ber"] == pytest.approx(4.568e-3, rel=1e-3)


def test_no_time_still_gives_a_design_and_its_gap(cli):
    report = cli("design", "sudhakaran-2.2", "--time-limit", 0, "--json").json
    assert not report["proven_optimal"] and report["gap"]["db"] > 0
    assert "Not proven optimal" in cli("design", "sudhakaran-2.2", "--time-limit", 0).out


def test_a_pinned_design_below_a_floor_is_reported_and_fails(cli):
    text = "{messages: 2, receivers: [{wants: 1, floor: 1.9}], code: [x1, x2], mapping: gray}"
    outcome = cli("design", text)
    assert outcome.status == 1 and "1.4142" in outcome.out
    assert "R1 (x1) gets 1.4142 against a floor of 1.9" in outcome.err


def test_bad_options_are_refused_before_the_search(cli, tmp_path):
    cli("design", "cycle-15", "--plot", tmp_path / "plot.txt").refused(".png")
    cli("design", "cycle-15", "-o", tmp_path / "no" / "file.yaml").refused("no folder")
    cli("design", "cycle-15", "--time-limit", "nan").refused("--time-limit")
    cli("minrank", "cycle-15", "--time-limit", "-1").refused("--time-limit")


def test_the_plot_marks_each_effective_set(cli, tmp_path):
    assert cli("design", "sudhakaran-2.1", "--plot", tmp_path / "seen.png").status == 0
    assert (tmp_path / "seen.png").read_bytes().startswith(b"\x89PNG")
    panels = draw(load_scenario("sudhakaran-2.1").scheme, "$\\bad{").axes
    sizes = [[len(line.get_xdata()) for line in panel.lines] for panel in panels]
    assert sizes == [[2, 2, 4, 2]] * 3 + [[4, 4, 0, 2]] * 2


def test_minrank_reports_its_bound_and_a_code_too_long_for_a_symbol(cli, tmp_path):
    report = cli("minrank", "petersen", "--json").json
    assert report["length"] == report["lower_bound"] == len(report["code"]) == 5
    path = write_problem(tmp_path / "large.json", unicast_problem(0, 64, 0.5))
    out = cli("minrank", path, "--time-limit", 0).out
    assert "not proven" in out and "modulation: qpsk" in out


@pytest.mark.parametrize("command", ["design", "minrank"])
def test_ctrl_c_inside_the_solver_gives_the_best_so_far(tmp_path, command):
    path = write_problem(tmp_path / "hard.json", unicast_problem(0, 64, 0.85))
    arguments = [sys.executable, "-m", "icpm", command, path, "--json", "--time-limit", "1000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"searching" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 1 and b"interrupted" in err and b"Traceback" not in err
    report = json.loads(out)
    assert len(report["code"]) == report["length"] and not report["proven_optimal"]
