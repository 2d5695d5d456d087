"""The link's blocks in flowgraphs, among stock ones, and the shipped flowgraphs that use them."""

import contextlib
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, zeromq

import icpm
from icpm.blocks.companion import sample_files
from icpm.blocks.relay import chain
from support.air import EXAMPLE, Broadcast, noisy, offsets
from support.companion import add, errors_of, new_flowgraph
from support.processes import finished, free_port, running, wait_until


def fourth_receiver(broadcast, **settings):
    save = {4: broadcast.folder / "got"}
    return icpm.file_receiver(EXAMPLE, "R4", {5: broadcast.paths[5]}, save, **settings)


@contextlib.contextmanager
def started(flowgraph):
    flowgraph.start()
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_status_goes_out_as_pmt_and_as_json_and_symbols_as_pdus(tmp_path):
    broadcast, port = Broadcast(tmp_path, 3000), free_port()
    source = blocks.vector_source_c(noisy(offsets(broadcast.mixed(), 0.02), 25), repeat=True)
    receiver = fourth_receiver(broadcast, sample_rate=2e5, status_address=str(port))
    flowgraph = chain(source, blocks.throttle(gr.sizeof_gr_complex, 1e6), receiver)
    statuses, symbols = blocks.message_debug(), blocks.message_debug()
    flowgraph.msg_connect(receiver, "status", statuses, "store")
    flowgraph.msg_connect(receiver, "symbols", symbols, "store")

    def last(store):
        return store.num_messages() and pmt.to_python(store.get_message(store.num_messages() - 1))

    with zmq.Context() as context, context.socket(zmq.SUB) as socket, started(flowgraph):
        socket.connect(f"tcp://127.0.0.1:{port}")
        socket.subscribe(b"")
        found = {}

        def both_complete():
            # Lock comes and goes each time that the recording starts again.
            latest = {"json": socket.poll(0) and socket.recv_json(), "pmt": last(statuses)}
            for form, status in latest.items():
                if status and status["complete"] and status["locked"]:
                    found[form] = status
            return len(found) == 2

        wait_until(both_complete)
        wait_until(symbols.num_messages)
    for status in found.values():
        assert status.keys() == receiver.status().keys()
        assert status["snr_db"] == pytest.approx(25, abs=0.7)
        assert status["frequency_offset_hz"] == pytest.approx(2000, abs=5)
    assert np.median(np.abs(last(symbols)[1])) == pytest.approx(1, abs=0.05)


def test_the_link_survives_small_buffers_and_a_locked_flowgraph(tmp_path):
    broadcast = Broadcast(tmp_path, 30_000)
    before = icpm.set_buffer_items(1024)
    try:
        source, receiver = (
            icpm.file_transmitter(EXAMPLE, broadcast.paths, repeat=0),
            fourth_receiver(broadcast),
        )
    finally:
        icpm.set_buffer_items(before)
    flowgraph = chain(source, blocks.throttle(gr.sizeof_gr_complex, 1e6), receiver)
    with started(flowgraph):
        wait_until(lambda: receiver.status()["chunks"])
        flowgraph.lock()
        flowgraph.unlock()
        wait_until(lambda: receiver.status()["complete"] or receiver.failure)
    assert (tmp_path / "got").read_bytes() == broadcast.paths[4].read_bytes()


def test_a_stock_zmq_source_takes_our_samples_and_we_take_a_stock_sinks(tmp_path):
    broadcast, size = Broadcast(tmp_path, 3000), gr.sizeof_gr_complex
    first, second = f"ipc://{tmp_path}/a", f"ipc://{tmp_path}/b"
    source = icpm.file_transmitter(EXAMPLE, broadcast.paths, repeat=0)
    receiver = fourth_receiver(broadcast)
    with (
        started(chain(source, icpm.sample_sink(f"zmq:{first}"))),
        started(chain(zeromq.sub_source(size, 1, first), zeromq.pub_sink(size, 1, second))),
        started(chain(icpm.sample_source(f"zmq:{second}"), receiver)),
    ):
        wait_until(lambda: receiver.status()["complete"])


def test_lock_is_lost_when_the_samples_stop_coming(tmp_path):
    broadcast, where = Broadcast(tmp_path, 3000), f"zmq:ipc://{tmp_path}/a"
    receiver, source = fourth_receiver(broadcast), icpm.file_transmitter(EXAMPLE, broadcast.paths)
    with started(chain(icpm.sample_source(where), receiver)):
        icpm.run_flowgraph(chain(source, icpm.sample_sink(where, subscribers=1)))
        wait_until(lambda: receiver.status()["frames"] == 5)
        wait_until(lambda: receiver.summary().startswith("searching"))


def test_a_disk_that_fails_is_raised_not_hung(tmp_path):
    broadcast = Broadcast(tmp_path, 3000)
    (tmp_path / "gone").mkdir()
    sink = icpm.sample_sink(f"sigmf:{tmp_path}/gone/air")
    (tmp_path / "gone").rmdir()
    with pytest.raises(icpm.IcpmError, match="no folder"):
        icpm.run_flowgraph(chain(icpm.file_transmitter(EXAMPLE, broadcast.paths), sink))


def test_companion_explains_the_wrong_files():
    flowgraph = new_flowgraph()
    add(flowgraph, "icpm_scenario", "icpm_scenario_0")
    transmitter = add(flowgraph, "icpm_file_transmitter", "tx", stbc="alamouti")
    receiver = add(flowgraph, "icpm_file_receiver", "rx", rx_antennas="2")
    for ports in zip(transmitter.sources, receiver.sinks, strict=True):
        flowgraph.connect(*ports)
    assert errors_of(flowgraph) == []
    receiver.params["receiver"].set_value("R4")
    assert "the messages that this receiver knows" in " ".join(errors_of(flowgraph))


@pytest.fixture
def program(cli, tmp_path):
    """The command line that runs a shipped flowgraph."""

    def compiled(name):
        assert cli("grc", name, "--compile", tmp_path).status == 0
        return [sys.executable, tmp_path / f"{name}.py"]

    return compiled


def assert_window_receives(command, folder, expected, *others):
    with running("xvfb-run", "-a", *command, cwd=folder) as window:
        wait_until(lambda: all((folder / name).exists() for name in expected), window, *others)
    for name, original in expected.items():
        assert (folder / name).read_bytes() == Path(original).read_bytes()


def test_the_zmq_flowgraphs_deliver_a_file(program, tmp_path):
    where = ["--where", f"zmq:{free_port()}"]
    with running(*program("zmq_tx"), *where) as tx:
        expected = {"received-x1.txt": sample_files(5)[1]}
        assert_window_receives([*program("zmq_rx"), *where], tmp_path, expected, tx)


def test_a_radio_flowgraph_stays_shut_without_a_frequency(program):
    with running(*program("soapy_tx"), "--where", "soapy:driver=bench") as tx:
        assert "needs an explicit frequency" in finished(tx, 1)[1]


def test_a_recording_goes_on_when_its_flowgraph_starts_again(tmp_path):
    source = blocks.vector_source_c([1, 2, 3])
    flowgraph = chain(source, icpm.sample_sink(f"sigmf:{tmp_path}/air"))
    flowgraph.run()
    source.set_data([4, 5])
    flowgraph.run()
    assert np.fromfile(tmp_path / "air.sigmf-data", np.complex64).tolist() == [1, 2, 3, 4, 5]
