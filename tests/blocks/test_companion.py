"""The block definitions and the shipped flowgraphs, through Companion's own code."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import icpm
from icpm.analysis.exact import exact_error_rates
from support.companion import add, errors_of, new_flowgraph, platform
from support.paths import GR_ICPM, ROOT
from support.processes import running
from support.shell import assert_headless_rates, printed_totals
from support.statistics import assert_binomial

FLOWGRAPHS = sorted((ROOT / "apps").glob("*.grc"))
DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))


def port_names(ports):
    return [port.name for port in ports if port.domain == "stream" and not port.hidden]


@pytest.mark.parametrize("path", FLOWGRAPHS, ids=lambda path: path.stem)
def test_grcc_compiles_every_flowgraph(cli, tmp_path, path):
    assert cli("grc", path.stem, "--compile", tmp_path).status == 0
    compile((tmp_path / f"{path.stem}.py").read_text(), path.stem, "exec")


@pytest.mark.parametrize("path", DEFINITIONS, ids=lambda path: path.name)
def test_every_definition_is_documented_and_names_public_blocks(path):
    definition = yaml.safe_load(path.read_text())
    assert len(definition["documentation"]) > 80
    assert platform().blocks[definition["id"]].loaded_from == str(path)
    code = definition["templates"].get("make") or definition["templates"]["var_make"]
    made = re.findall(r"\bicpm\.(\w+)\(", code)
    assert made or "blocks.throttle(" in code
    assert set(made) <= set(dir(icpm))


def test_the_headless_flowgraph_measures_the_published_rates(cli):
    assert_headless_rates(cli("grc", "headless", "--run").out)


def test_ports_follow_the_scenario_and_are_named_for_their_messages():
    flowgraph = new_flowgraph()
    scenario = add(flowgraph, "icpm_scenario", "icpm_scenario_0", example="mahesh-2")
    receiver = add(flowgraph, "icpm_receiver", "rx", receiver="R4", rx_antennas="2")
    decoder = add(flowgraph, "icpm_decoder", "decoder", receiver="R4", snr_db="10")
    transmitter = add(flowgraph, "icpm_transmitter", "tx", stbc="ostbc3")
    assert port_names(receiver.sinks) == ["rx0", "rx1", "gains", "x2", "x3", "x6"]
    assert port_names(receiver.sources) == ["x1", "x4"]
    assert port_names(decoder.sinks) == ["symbols", "x2", "x3", "x6"]
    assert port_names(transmitter.sinks) == [f"x{m}" for m in range(1, 7)]
    assert len(transmitter.sources) == 3

    scenario.params["source"].set_value("text")
    scenario.params["text"].set_value("(1|2),(2|1),(3|1),(2|)")
    decoder.params["snr_db"].set_value("None")
    flowgraph.rewrite()
    assert port_names(receiver.sinks) == ["rx0", "rx1", "gains"]
    assert port_names(decoder.sinks) == ["symbols", "SNR"]
    assert port_names(receiver.sources) == ["x2"]
    assert port_names(transmitter.sinks) == ["x1", "x2", "x3"]


def test_mistakes_explain_themselves():
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0")
    add(flowgraph, "icpm_scenario", "typo", source="text", text="messages: 2\nrecievers: (1|2)")
    add(flowgraph, "icpm_receiver", "rx", receiver="R9", rx_antennas="9", rule="map")
    add(flowgraph, "icpm_transmitter", "tx", rotation="45", fec="turbo")
    errors = "\n".join(errors_of(flowgraph))
    assert "360/M degrees" in errors
    assert "or an alist file" in errors
    for words in ("line 2", "did you mean receivers", "1 to 8 antennas", "give the name of one"):
        assert words in errors
    assert "choose a rule" in errors


def test_a_code_rate_is_checked_on_the_canvas_and_reaches_the_program():
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0")
    for kind in ("message_source", "transmitter", "receiver", "ldpc_encoder", "ldpc_decoder"):
        block = add(flowgraph, f"icpm_{kind}", kind, fec="nr-ldpc", code_rate="{6: 1/2}")
        assert "1/100 to 9/10" in "\n".join(errors_of(flowgraph))
        block.params["code_rate"].set_value("{5: 2/3}")
        assert "1/100 to 9/10" not in "\n".join(errors_of(flowgraph))
        assert "code_rate={5: 2/3}" in block.templates.render("make")


def test_the_editor_never_searches(monkeypatch):
    searched = []
    monkeypatch.setattr(icpm.Scenario, "scheme", property(searched.append))
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", example="cycle-15")
    for path in DEFINITIONS:
        add(flowgraph, path.name.split(".")[0], f"block_{len(flowgraph.blocks)}")
    errors_of(flowgraph)
    assert not searched


def test_a_typed_scenario_stays_text_in_the_generated_program(cli, tmp_path):
    name = "'''\"\"\"); print('${ran}') #\\"
    text = yaml.safe_dump({"messages": 1, "receivers": [{"name": name, "wants": 1}]})
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", source="text", text=text)
    source = add(flowgraph, "icpm_message_source", "source", count="500")
    transmitter = add(flowgraph, "icpm_transmitter", "tx")
    decoder = add(flowgraph, "icpm_decoder", "decoder", receiver=name, snr_db="10")
    counter = add(flowgraph, "icpm_error_counter", "counter", print_totals="True")
    for first, second in ((source, transmitter), (transmitter, decoder), (decoder, counter)):
        flowgraph.connect(first.sources[0], second.sinks[0])
    flowgraph.connect(source.sources[0], counter.sinks[1])
    assert errors_of(flowgraph) == []
    platform().save_flow_graph(str(tmp_path / "drawn.grc"), flowgraph)
    outcome = cli("grc", tmp_path / "drawn.grc", "--run")
    assert outcome.out.splitlines() == ["R1 x1: 0 errors in 500 bits, error rate 0.000e+00"]


# Runs a generated Qt program, moves its controls, and prints its table once it has enough bits.
DRIVER = """
import sys, time, importlib, json
from PyQt5 import QtWidgets
application = QtWidgets.QApplication([])
name, settings = sys.argv[1], json.loads(sys.argv[2])
window = getattr(importlib.import_module(name), name)()
for variable, value in settings.items():
    getattr(window, "set_" + variable)(value)
window.show()
window.start()
table = window.table.widget
def rows():
    return [[table.item(row, column).text() for column in range(table.columnCount())]
            for row in range(table.rowCount())]
deadline = time.monotonic() + 120
while not rows() or any(int(row[2].replace(",", "")) < 50_000 or "..." in row for row in rows()):
    assert time.monotonic() < deadline, rows()
    application.processEvents()
    time.sleep(0.02)
window.stop()
window.wait()
print("TABLE", json.dumps(rows()))
"""


def run_window(cli, folder, name, **settings):
    assert cli("grc", name, "--compile", folder).status == 0
    program = Path(name).stem
    command = ["xvfb-run", "-a", sys.executable, "-c", DRIVER, program, json.dumps(settings)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr
    return printed_totals(done.stdout), json.loads(done.stdout.split("TABLE")[1])


@pytest.mark.parametrize(
    ("name", "settings", "example", "model"),
    [
        ("live", {"fading": "rayleigh"}, "sudhakaran-2.1", icpm.ChannelModel("rayleigh")),
        ("ostbc_rician", {"k_factor": 3}, "paul", icpm.ChannelModel("rician", 3, "ostbc4")),
    ],
)
def test_live_windows_measure_the_exact_rates(cli, tmp_path, name, settings, example, model):
    totals, table = run_window(cli, tmp_path, name, snr=7, rotation=20, **settings)
    scheme = icpm.load_scenario(example, rotation=20).scheme
    rates = exact_error_rates(scheme, model, 7)[:, 0]
    assert len(totals) >= 2
    for (_, message), counts in totals.items():
        assert_binomial(*counts, rates[message - 1], 1e-3, cluster=model.ostbc.symbols)
    for row in table:
        assert float(row[5]) == pytest.approx(rates[int(row[1][1:]) - 1], rel=1e-3)


def test_the_coded_window_shows_what_side_information_buys(cli, tmp_path):
    totals, _ = run_window(cli, tmp_path, "qam_ldpc")
    assert totals["R1", 2][0] == 0
    assert totals["R3", 2][0] > totals["R3", 2][1] / 20


def test_a_new_window_has_a_row_for_each_demand(cli, tmp_path):
    path = icpm.write_flowgraph("mahesh-2", tmp_path / "drawn.grc", 7, "rayleigh")
    _, table = run_window(cli, tmp_path, path)
    scheme = icpm.load_scenario("mahesh-2").scheme
    rates = exact_error_rates(scheme, icpm.ChannelModel("rayleigh"), 7)[:, 0]
    for row, demand, rate in zip(table, scheme.problem.demands, rates, strict=True):
        assert row[:2] == [demand.receiver.name, f"x{demand.message}"]
        assert_binomial(*(int(cell.replace(",", "")) for cell in (row[3], row[2])), rate, 1e-3)


def test_the_editor_opens_a_copy_with_the_blocks_found(tmp_path):
    environment = os.environ | {"HOME": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    with running(
        "xvfb-run", "-a", *GR_ICPM, "grc", "live", cwd=tmp_path, env=environment
    ) as editor:
        log = ""
        while not ("Loading" in log and log.endswith(">>> Done\n")):
            line = editor.stdout.readline()
            assert line, log
            log += line
    assert str(ROOT / "grc") in log
    assert "not found" not in log
    assert (tmp_path / "live.grc").read_bytes() == (ROOT / "apps" / "live.grc").read_bytes()
