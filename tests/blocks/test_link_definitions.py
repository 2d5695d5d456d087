"""The test pattern's, the open link's and the packets' blocks, as Companion uses them."""

import numpy as np

from icpm.curves.files import load_rows
from support.companion import add, errors_of, new_flowgraph, platform


def shown(ports):
    return [port.name for port in ports if not port.hidden]


def run(cli, flowgraph, folder):
    assert errors_of(flowgraph) == []
    platform().save_flow_graph(str(folder / "drawn.grc"), flowgraph)
    outcome = cli("grc", folder / "drawn.grc", "--run")
    assert outcome.status == 0, outcome.err
    return outcome.out


def test_packet_ports_follow_the_scenario_and_outlast_a_typo():
    flowgraph = new_flowgraph()
    scenario = add(flowgraph, "icpm_scenario", "icpm_scenario_0", example="mahesh-2")
    tx = add(flowgraph, "icpm_packet_transmitter", "tx")
    rx = add(flowgraph, "icpm_packet_receiver", "rx", receiver="R4")
    side = add(flowgraph, "icpm_pattern_side_information", "side", messages="[6, 2]")
    for _ in range(2):
        assert shown(tx.sinks) == [f"x{message}" for message in range(1, 7)]
        assert shown(rx.sinks) == ["rx", "x2", "x3", "x6"]
        assert shown(rx.sources)[:3] == ["x1", "x4", "symbols"]
        assert shown(side.sources) == ["x6", "x2"]
        scenario.params["source"].set_value("text")
        scenario.params["text"].set_value("(1|")
        flowgraph.rewrite()


def test_a_measurement_of_two_scenarios_is_printed_saved_and_recorded(cli, tmp_path):
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", example="paul")
    add(flowgraph, "icpm_scenario", "turned", example="paul-rotated-15")
    tx = add(flowgraph, "icpm_pattern_transmitter", "tx", others="[turned]", frames="2")
    files = {"output": str(tmp_path / "points.csv"), "record": str(tmp_path / "kept")}
    rx = add(flowgraph, "icpm_pattern_receiver", "rx", others="[turned]", snr_db="[5]", **files)
    flowgraph.connect(tx.sources[0], rx.sinks[0])
    assert "paul-rotated-15: 1 frames of 8-PSK" in run(cli, flowgraph, tmp_path)
    assert {(row["snr"], row["bits"]) for row in load_rows(tmp_path / "points.csv")} == {
        (5, 20_000)
    }
    assert (tmp_path / "kept.sigmf-meta").is_file()


def test_a_file_crosses_the_open_blocks(cli, tmp_path):
    (tmp_path / "x1").write_bytes(np.random.default_rng(0).bytes(3000))
    flowgraph, path = new_flowgraph(), str(tmp_path / "x1")
    add(flowgraph, "icpm_scenario", "icpm_scenario_0", source="text", text="(1|)")
    chain = [
        add(flowgraph, "blocks_file_source", "file", file=path, type="byte", repeat="False"),
        add(flowgraph, "blocks_unpack_k_bits_bb", "bits", k="8"),
        add(flowgraph, "icpm_transmitter", "tx"),
        add(flowgraph, "icpm_framer", "framer"),
        frames := add(flowgraph, "icpm_frame_receiver", "frames"),
        decoder := add(flowgraph, "icpm_decoder", "decoder"),
        counter := add(flowgraph, "icpm_error_counter", "counter", print_totals="True"),
    ]
    side = add(flowgraph, "icpm_file_side_information", "side", files=repr({1: path}))
    for place, block in enumerate(chain[1:]):
        flowgraph.connect(chain[place].sources[0], block.sinks[0])
    flowgraph.connect(frames.sources[1], decoder.sinks[1])
    flowgraph.connect(frames.sources[0], side.sinks[0])
    flowgraph.connect(side.sources[0], counter.sinks[1])
    assert "0 errors in 24000 bits" in run(cli, flowgraph, tmp_path)
