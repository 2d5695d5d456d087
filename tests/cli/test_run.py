import json
import signal
import subprocess
import sys

import pytest

from icpm.blocks.experiment import run_experiment
from support.paths import GR_ICPM
from support.statistics import assert_binomial


def test_the_table_has_a_row_for_each_demand(cli):
    lines = cli("run", "mahesh-2", "--symbols", "1e3").out.splitlines()
    rows = [line.split() for line in lines if line.startswith("R") and line[1].isdigit()]
    assert [row[:2] for row in rows[3:5]] == [["R4", "x1"], ["R4", "x4"]]
    assert [row[4] for row in rows] == ["1000"] * 7


def test_distances_gains_and_exact_rates_are_the_published_ones(cli):
    rows = cli("run", "sudhakaran-2.1", "--snr", 6, "--symbols", 10, "--json").json["demands"]
    column = {key: [row[key] for row in rows[::2]] for key in rows[0]}
    assert column["inter_set_distance"] == pytest.approx([1.8478, 1.4142, 0.7654], abs=5e-5)
    assert column["coding_gain_db"] == pytest.approx([19.49, 17.16, 11.83], abs=5e-3)
    assert column["exact_ber"] == pytest.approx([4.568e-3, 4.496e-2, 2.727e-1], rel=1e-3)


def test_the_seed_alone_decides_the_counts(cli):
    def errors(seed):
        result = cli(
            "run", "paul", "--channel", "rayleigh", "--symbols", 3e5, "--seed", seed, "--json"
        )
        return [row["errors"] for row in result.json["demands"]]

    assert errors(1) == errors(1) != errors(2)


@pytest.mark.parametrize(
    "options",
    [
        "mahesh-2 --stbc alamouti --symbols 2001 --snr 3",
        "tartu-l1 --stbc ostbc3 --channel rayleigh --doppler 0.01 --symbols 2002 --snr 3",
        "natarajan-16qam --stbc ostbc3 --channel rayleigh --fec ldpc --symbols 13000 --snr 1",
    ],
)
def test_receivers_that_take_turns_count_the_same(cli, monkeypatch, options):
    together = cli("run", *options.split(), "--json").json
    assert any(row["errors"] for row in together["demands"])
    monkeypatch.setattr("icpm.blocks.experiment._MOST_THREADS", 9)
    monkeypatch.setattr("icpm.blocks.experiment._TURN_CODEWORDS", 700)
    assert cli("run", *options.split(), "--json").json == together


def test_python_gets_what_the_command_prints(cli):
    result = run_experiment("paul", 5, "rayleigh", symbols=999, seed=3)
    options = "run", "paul", "--snr", 5, "--channel", "rayleigh", "--symbols", 999, "--seed", 3
    assert cli(*options, "--json").json == result.as_dict()
    assert cli(*options).out == f"{result}\n"


def test_a_long_run_of_many_receivers_counts_for_all_before_it_is_stopped(monkeypatch):
    monkeypatch.setattr("icpm.blocks.experiment._MOST_THREADS", 8)
    monkeypatch.setattr("icpm.blocks.experiment._TURN_CODEWORDS", 1000)
    result = run_experiment("paul", symbols=10**9, progress=lambda done: done < 1.5e-6)
    assert not result.complete
    assert all(1000 <= row["bits"] <= 2000 for row in result.demands)


def test_a_problem_alone_is_designed_and_run(cli):
    rows = cli("run", "(1,3|2),(2|1),(1|)", "--snr", 60, "--symbols", 99, "--json").json["demands"]
    assert [(row["message"], row["bits"], row["errors"]) for row in rows] == [
        (message, 99, 0) for message in (1, 3, 2, 1)
    ]


def test_a_channel_code_removes_the_errors(cli):
    arguments = "run", "natarajan-16qam", "--snr", 11, "--symbols", 20_000, "--json"
    assert cli(*arguments).json["demands"][-1]["errors"] > 1000
    for row in cli(*arguments, "--fec", "ldpc").json["demands"]:
        assert (row["bits"], row["errors"]) == (20_000, 0)


def test_names_are_not_markup(cli):
    scenario = "{messages: 1, receivers: [{name: '[bold]:smile:[/]', wants: 1}]}"
    assert "[bold]:smile:[/]" in cli("run", scenario, "--symbols", 1).out


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--snr nan", "--snr"),
        ("--symbols 0", "--symbols"),
        ("--seed -1", "--seed"),
        ("--rx-antennas 9", "1 to 8"),
        ("--stbc ostbc9", "alamouti"),
        ("--k-factor 2", "rician"),
        ("--rotation 45", "45"),
        ("--fec turbo", "ldpc"),
    ],
)
def test_bad_options(cli, options, word):
    cli("run", "paul", *options.split()).refused(word)


def test_ctrl_c_prints_what_was_counted():
    command = [*GR_ICPM, "run", "sudhakaran-2.1", "--symbols", "2e9", "--snr", "6", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if line.startswith("running") and " 0%" not in line)
        run.send_signal(signal.SIGINT)
        out, err = run.communicate(timeout=60)
    result = json.loads(out)
    assert (run.returncode, result["complete"]) == (1, False)
    assert "interrupted" in err
    for row in result["demands"]:
        assert_binomial(row["errors"], row["bits"], row["exact_ber"], 1e-3)


def test_the_demo_shows_what_the_optimal_mapping_buys(cli):
    optimal, plain = (each["demands"] for each in cli("demo", "--json").json["designs"])
    distances = optimal[0]["inter_set_distance"], plain[0]["inter_set_distance"]
    assert distances == pytest.approx((1.8478, 1.4142), abs=5e-5)
    for row in optimal + plain:
        assert_binomial(row["errors"], row["bits"], row["exact_ber"], 1e-3, cluster=2)
    assert f"{plain[0]['ber'] / optimal[0]['ber']:.1f} times" in cli("demo").out


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from icpm.cli.main import run_command; run_command(['--help']); "
        "sys.exit(', '.join({'numpy', 'numba', 'gnuradio', 'rich'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "demo" in done.stdout
