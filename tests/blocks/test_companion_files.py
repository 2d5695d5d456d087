"""A flowgraph and the files that it names: no wire is lost, and the folder does not matter."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import icpm
from support.companion import add, errors_of, new_flowgraph, platform
from support.shell import printed_totals

SCENARIO = "messages: 4\nreceivers: (3,4|1,2),(1|)"
FAULTS = {
    "typo": lambda path: path.write_text(SCENARIO.replace("receivers", "recievers")),
    "missing": Path.unlink,
    "empty": lambda path: path.write_text(""),
    "other names": lambda path: path.write_text("messages: 4\nreceivers: [{name: a, wants: 1}]"),
}


def saved_wires(path):
    return sorted(map(tuple, yaml.safe_load(path.read_text())["connections"]))


def resave(flowgraph, path):
    flowgraph.rewrite()
    platform().save_flow_graph(str(path), flowgraph)
    return saved_wires(path)


def with_decoders(path):
    """Add the blocks that `--new` leaves out, with a wire at every port."""
    flowgraph = platform().make_flow_graph(str(path))
    for key, settings in [
        ("icpm_index_encoder", {}),
        ("icpm_ldpc_encoder", {}),
        ("icpm_decoder", {"receiver": "R1"}),
        ("icpm_decoder", {"receiver": "R1", "snr_db": "3", "output": "llrs"}),
        ("icpm_ldpc_decoder", {"receiver": "R1", "snr_db": "3"}),
    ]:
        block = add(flowgraph, key, f"part{len(flowgraph.blocks)}", scenario="scenario", **settings)
        for port in [port for port in block.active_ports() if port.domain == "stream"]:
            kind = "blocks_null_source" if port.is_sink else "blocks_null_sink"
            other = flowgraph.new_block(kind)
            other.params["id"].set_value(f"b{len(flowgraph.blocks)}")
            other.params["type"].set_value(port.dtype)
            flowgraph.connect(port, next(iter(other.ports())))
    return resave(flowgraph, path)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "problem.yaml").write_text(SCENARIO)
    model = icpm.ChannelModel(rx_antennas=2)
    with_decoders(icpm.write_flowgraph(folder / "problem.yaml", folder / "drawn.grc", 9, model))
    return folder


@pytest.fixture
def project(drawn, tmp_path):
    """A copy, in a folder that is not the working one."""
    folder = shutil.copytree(drawn, tmp_path / "moved")
    return folder / "drawn.grc", folder / "problem.yaml"


@pytest.mark.parametrize("fault", FAULTS)
def test_an_open_flowgraph_keeps_its_wires_while_the_scenario_is_broken(project, fault):
    path, scenario = project
    wires, flowgraph = saved_wires(path), platform().make_flow_graph(str(path))
    assert errors_of(flowgraph) == []
    FAULTS[fault](scenario)
    assert errors_of(flowgraph) != []
    assert resave(flowgraph, path) == wires
    scenario.write_text(SCENARIO)
    assert errors_of(flowgraph) == []
    assert resave(flowgraph, path) == wires


@pytest.mark.parametrize("fault", ["typo", "other names"])
@pytest.mark.parametrize("has_counts", [True, False])
def test_so_does_one_that_is_opened_and_saved_meanwhile(project, fault, has_counts):
    path, scenario = project
    if not has_counts:  # as the first release saved it
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if "port_counts" not in line))
    wires = saved_wires(path)
    FAULTS[fault](scenario)
    assert resave(platform().make_flow_graph(str(path)), path) == wires
    flowgraph = platform().make_flow_graph(str(path))
    scenario.write_text(SCENARIO)
    assert errors_of(flowgraph) == []
    assert resave(flowgraph, path) == wires


def test_and_one_whose_scenario_block_is_disabled_or_cannot_be_imported(project, monkeypatch):
    path, _ = project
    wires, flowgraph = saved_wires(path), platform().make_flow_graph(str(path))
    flowgraph.get_block("scenario").state = "disabled"
    assert resave(flowgraph, path) == wires
    for name in ("icpm.blocks", "icpm.blocks.companion", "gnuradio.icpm"):
        monkeypatch.setitem(sys.modules, name, None)
    assert resave(platform().make_flow_graph(str(path)), path) == wires


def test_a_new_receiver_takes_a_name_that_the_scenario_has():
    flowgraph = new_flowgraph()
    text = "messages: 2\nreceivers: [{name: bus, wants: 1, knows: 2}]"
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", source="text", text=text)
    receiver = add(flowgraph, "icpm_receiver", "rx")
    assert receiver.params["receiver"].get_evaluated() == "bus"
    assert all("not connected" in error for error in errors_of(flowgraph))


def test_a_program_finds_its_files_and_its_python_from_anywhere(cli, tmp_path, monkeypatch):
    project, elsewhere = tmp_path / "project", tmp_path / "elsewhere"
    for folder, text in ((project, "(1|)"), (elsewhere, "a decoy")):
        folder.mkdir()
        (folder / "problem.yaml").write_text(text)
    (project / "repeat.alist").write_text("3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n")
    monkeypatch.chdir(project)
    options = "-o", "coded.grc", "--headless", "--snr", 30, "--fec", "repeat.alist"
    assert cli("grc", "--new", "problem.yaml", *options).status == 0
    monkeypatch.chdir(elsewhere)
    assert cli("grc", "../project/coded.grc", "--compile", ".").status == 0
    # Without its site packages, this Python has neither GNU Radio nor gr-icpm.
    command = [sys.executable, "-S", "-E", "coded.py", "-n", "50"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert printed_totals(done.stdout) == {("R1", 1): (0, 50)}, done.stderr
    environment = os.environ | {"ICPM_RESTARTED": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "gr-icpm grc FILE.grc --run" in done.stderr
