"""gr-icpm grc --new: tidy flowgraphs that compile, run and count the right errors."""

import json
import runpy
import subprocess
import sys

import pytest
import yaml

import icpm
from icpm.analysis.exact import exact_error_rates
from support.companion import platform
from support.paths import ROOT
from support.statistics import assert_binomial

TWELVE = ",".join(["(1|2),(2|1),(3|),(1|3)"] * 3)
RING = "{messages: 2, receivers: '(1|2),(1,2|)', ring: 5, generators: [1, 2]}"
NAMES = ["snr", "__import__('os').abort()", "'''\"\"\"); ${x} #\\", "<b>Ünï", "self.snr, count"]


def run_headless(path, count):
    """The counters of the generated program, which runs in this process."""
    _, program = platform().load_and_generate_flow_graph(str(path), str(path.parent))
    flowgraph = runpy.run_path(program)[path.stem](count=count)
    icpm.run_flowgraph(flowgraph)
    blocks = yaml.safe_load(path.read_text())["blocks"]
    return [getattr(flowgraph, b["name"]) for b in blocks if b["id"] == "icpm_error_counter"]


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        ("(1|)", ""),
        (TWELVE, "--channel rayleigh --stbc alamouti"),
        ("natarajan-16qam", ""),
        ("mahesh-2", "--channel rician --k-factor 3 --stbc ostbc3 --rx-antennas 2"),
    ],
    ids=["one receiver", "twelve receivers", "ring", "several wants"],
)
def test_it_measures_what_run_does(cli, tmp_path, scenario, options):
    path, options = tmp_path / "drawn.grc", ["--snr", 4, *options.split()]
    assert cli("grc", "--new", scenario, "-o", path, "--headless", *options).status == 0
    rows = cli("run", scenario, "--symbols", 20_000, "--json", *options).json["demands"]
    for counter, row in zip(run_headless(path, 20_000), rows, strict=True):
        assert counter.bits == row["bits"]
        assert_binomial(counter.errors, counter.bits, row["exact_ber"], 1e-3, cluster=3)


def test_a_ring_whose_size_is_no_power_of_two(tmp_path):
    counters = run_headless(icpm.write_flowgraph(RING, tmp_path / "z5.grc", 40, headless=True), 99)
    assert [(counter.bits, counter.errors) for counter in counters] == [(297, 0)] * 3


def test_a_loaded_scenario_is_written_into_the_flowgraph(tmp_path):
    scenario = icpm.load_scenario("paul", rotation=30)
    path = icpm.write_flowgraph(scenario, tmp_path / "turned.grc", 6, headless=True)
    rates = exact_error_rates(scenario.scheme, icpm.ChannelModel(), 6)[:, 0]
    for counter, rate in zip(run_headless(path, 20_000), rates, strict=True):
        assert_binomial(counter.errors, counter.bits, rate, 1e-3)


def test_names_stay_text(tmp_path, capfd):
    receivers = [{"name": name, "wants": 1} for name in NAMES]
    document = {"name": '"); abort() #', "messages": 1, "receivers": receivers}
    (file := tmp_path / "it's ${a} file.yaml").write_text(yaml.safe_dump(document))
    run_headless(icpm.write_flowgraph(file, tmp_path / "named.grc", 40, headless=True), 10)
    printed = [line.split(" x1: ")[0] for line in capfd.readouterr().out.splitlines()]
    assert set(NAMES) <= set(printed)
    path = icpm.write_flowgraph(file, tmp_path / "window_of.grc")
    _, program = platform().load_and_generate_flow_graph(str(path), str(tmp_path))
    with open(program, encoding="utf-8") as code:
        compile(code.read(), program, "exec")


@pytest.mark.parametrize("stem", ["2 nd-try", "random", "numpy", "scenario", "class", "é", "max"])
def test_any_file_name_gives_a_program_that_hides_no_module(tmp_path, stem):
    path = icpm.write_flowgraph("(1|)", tmp_path / f"{stem}.grc", headless=True)
    _, program = platform().load_and_generate_flow_graph(str(path), str(tmp_path))
    assert program.startswith(str(tmp_path / "flowgraph"))


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("--new paul", "-o FILE.grc"),
        ("--new paul -o paul.yaml", ".grc"),
        ("--new paul -o no/folder.grc", "no folder"),
        ("--new pual -o a.grc", "paul"),
        ("--new paul -o a.grc --snr 999", "--snr"),
        ("--new paul -o a.grc --fec turbo", "ldpc"),
        ("live --snr 3", "--new"),
    ],
)
def test_bad_options(cli, tmp_path, monkeypatch, arguments, word):
    monkeypatch.chdir(tmp_path)
    cli("grc", *arguments.split()).refused(word)
    assert list(tmp_path.iterdir()) == []


def test_no_block_overlaps_another_and_no_wire_passes_behind_one(tmp_path):
    long_name = "the receiver with quite a long name"
    tall = {"messages": 14, "code": "x1+x2", "name": long_name, "receivers": [
        {"name": long_name, "wants": 1, "knows": list(range(2, 15))},
        {"wants": 2, "knows": [1, 3, 4, 5, 6]},
    ]}  # fmt: skip
    smooth = icpm.ChannelModel("rician", 3, "ostbc8", 8, 0.01)
    paths = [
        icpm.write_flowgraph("(1|)", tmp_path / "one.grc"),
        icpm.write_flowgraph(TWELVE, tmp_path / "twelve.grc"),
        icpm.write_flowgraph("natarajan-64-5", tmp_path / "ring.grc", headless=True),
        icpm.write_flowgraph("(1,2,3|4),(4|1)", tmp_path / "wants.grc", 9, smooth, fec="ldpc"),
        icpm.write_flowgraph(json.dumps(tall), tmp_path / "tall.grc"),
        *sorted((ROOT / "apps").glob("*.grc")),
    ]
    command = ["xvfb-run", "-a", sys.executable, "-m", "support.canvas", *paths]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.split("REPORT")[1]) == {path.name: [] for path in paths}


def test_each_message_keeps_its_code_rate(cli, tmp_path):
    options = "--headless", "--snr", 20, "--fec", "nr-ldpc", "--code-rate", "1=3/4, 2=1/4"
    assert cli("grc", "--new", "(1|2),(2|1)", "-o", tmp_path / "rates.grc", *options).status == 0
    first, second = run_headless(tmp_path / "rates.grc", 3 * 6912)
    assert (first.errors, second.errors, first.bits) == (0, 0, 3 * second.bits)
