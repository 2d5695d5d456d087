"""The link between processes: over ZMQ on loopback."""

import contextlib
import json
import threading

import numpy as np
import pytest
import zmq

from icpm.io.sockets import MAX_PART_BYTES, Publisher, SampleSubscriber, zmq_address
from support.air import EXAMPLE, Broadcast, flags, write_messages
from support.paths import GR_ICPM
from support.processes import PATIENCE_S, finished, free_port, running, wait_until

KNOWS = {1: [2, 3], 2: [3, 4, 5], 4: [5]}


def rx_arguments(files, number, where):
    own = [*flags("--message", files, KNOWS[number]), "--save", f"{number}={files[number]}.got"]
    return ["rx", EXAMPLE, "--receiver", f"R{number}", *own, "--from", where]


def assert_arrived(files, number):
    assert files[number].with_suffix(".got").read_bytes() == files[number].read_bytes()


def test_three_receivers_behind_a_simulated_channel_and_one_is_killed_and_restarted(tmp_path):
    files = write_messages(tmp_path, [20_000, 9000, 0, 150_000, 30_000])
    sent, heard = (f"zmq:ipc://{tmp_path}/a", f"zmq:{free_port()}")
    link, impairments = ["--stbc", "alamouti"], ["--frequency-offset", 0.1, "--clock-error", 100]
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(running(*GR_ICPM, *arguments, *link))

        def receiver(number):
            return start(*rx_arguments(files, number, heard), "--timeout", PATIENCE_S, "--json")

        tx = start("tx", EXAMPLE, *flags("--message", files), "--to", sent, "--repeat", 0)
        air = start("channel", "--from", sent, "--to", heard, "--snr", 22, *impairments)
        first, second, fourth = receiver(1), receiver(2), receiver(4)
        wait_until((tmp_path / "x4.got.part").exists, tx, air, fourth)
        fourth.kill()
        fourth.wait()
        assert not (tmp_path / "x4.got").exists()
        for number, process in {1: first, 2: second, 4: receiver(4)}.items():
            status = json.loads(finished(process)[0])
            assert status["frequency_offset_hz"] == pytest.approx(50_000, abs=20)
            assert_arrived(files, number)
        for process in (tx, air):
            process.terminate()
            finished(process)


def test_one_pass_reaches_a_receiver_that_was_waited_for(cli, tmp_path):
    files, where = write_messages(tmp_path, [9000] * 5), f"zmq:localhost:{free_port()}"
    sending = [*flags("--message", files), "--to", where, "--subscribers", 1]
    with running(*GR_ICPM, "tx", EXAMPLE, *sending, "--stbc", "alamouti") as tx:
        more = ["--stbc", "alamouti", "--rx-antennas", 2, "--timeout", PATIENCE_S, "--json"]
        assert cli(*rx_arguments(files, 4, where), *more).json["frames"] == 10
        finished(tx)
    assert_arrived(files, 4)


def test_a_transmitter_that_nobody_joins_says_so_and_counts_no_frames(tmp_path):
    sending = [*flags("--message", write_messages(tmp_path, [9000] * 5)), "--subscribers", 1]
    with running(*GR_ICPM, "tx", EXAMPLE, *sending, "--to", f"zmq:{free_port()}", "--json") as tx:
        assert "waiting for subscribers" in tx.stderr.readline()
        tx.terminate()
        assert json.loads(finished(tx, status=1)[0])["frames"] == 0


@contextlib.contextmanager
def publishing(messages):
    """The address of a plain ZMQ socket that sends `messages` to its first subscriber."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")

        def send():
            if socket.poll(1000 * PATIENCE_S):
                for parts in messages:
                    socket.send_multipart(parts)

        sender = threading.Thread(target=send)
        sender.start()
        yield f"zmq:tcp://127.0.0.1:{port}"
        sender.join()


def test_malformed_messages_are_counted_and_dropped(cli, tmp_path):
    broadcast = Broadcast(tmp_path, 3000)
    messages = [[piece.tobytes()] for piece in np.array_split(broadcast.sent[0], 20)]
    junk = [[b""], [b"odd"], [bytes(12)], [bytes(8), bytes(16)], [bytes(8)] * 9]
    for place, parts in enumerate(junk):
        messages.insert(3 * place, parts)
    with publishing(messages) as where:
        status = cli(*rx_arguments(broadcast.paths, 4, where), "--json").json
    assert (status["malformed_messages"], status["bad_chunks"]) == (5, 0)
    assert_arrived(broadcast.paths, 4)


def test_a_subscriber_outlives_an_oversized_message():
    publisher = Publisher(str(free_port()))
    subscriber = SampleSubscriber(publisher.address, 1)
    with contextlib.closing(publisher), contextlib.closing(subscriber):
        wait_until(publisher.subscriptions)
        publisher.send_samples(np.zeros((1, MAX_PART_BYTES), np.complex64))

        def hears_again():
            publisher.send_samples(np.ones((1, 4), np.complex64))
            return (samples := subscriber.receive(0.05)) is not None and samples.shape == (1, 4)

        wait_until(hears_again)


def test_a_live_receiver_gives_up_on_silence_and_on_a_stale_file(cli, tmp_path):
    broadcast = Broadcast(tmp_path, 100, repeat=4)
    outcome = cli(*rx_arguments(broadcast.paths, 4, f"zmq:ipc://{tmp_path}/none"), "--timeout", 0.3)
    assert outcome.status == 1
    assert "gave up after 0.3 s" in outcome.err
    broadcast.paths[5].write_bytes(b"stale")
    with publishing([[piece.tobytes()] for piece in np.array_split(broadcast.sent[0], 9)]) as where:
        outcome = cli(*rx_arguments(broadcast.paths, 4, where))
    assert outcome.status == 1
    assert "gr-icpm: stale side information" in outcome.err


def test_addresses_default_to_loopback_and_a_taken_port_is_named(cli, tmp_path):
    assert {zmq_address(text) for text in ("", "5555", ":5555", "tcp://localhost:5555")} == {
        "tcp://127.0.0.1:5555"
    }
    files = flags("--message", write_messages(tmp_path, [1] * 5))
    with contextlib.closing(Publisher(str(free_port()))) as other:
        outcome = cli("tx", EXAMPLE, *files, "--to", f"zmq:{other.address}")
    assert outcome.status == 1
    assert f"cannot listen on {other.address}" in outcome.err
