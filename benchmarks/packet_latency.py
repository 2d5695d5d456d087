"""The delay of UDP packets through a relay at Rs = 1 MHz, and the memory that it takes.

    python benchmarks/packet_latency.py [--seconds 10]

Two users' packets enter stock Socket PDU blocks on loopback. A Packet Transmitter sends them to a
sink that keeps to the sample rate, two Packet Receivers decode them, and Socket PDU blocks send
them on. All blocks have their defaults. Delay runs from the sender's socket to the receiver's.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import select
import socket
import struct
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

RELAY, SAMPLE_RATE, HOST = "(1|2),(2|1)", 2e6, "127.0.0.1"
TARGET_MS, PACKETS_A_SECOND, MAX_GROWTH_MB = 30, 30, 2
SIZES = (64, 200, 500, 1000, 1472)


def run_relay(pacer: str, inputs: list[int], outputs: list[int], stop: Any) -> None:
    from gnuradio import blocks, gr, network

    import icpm

    top, tx = gr.top_block(), icpm.packet_transmitter(RELAY)
    receivers = [icpm.packet_receiver(RELAY, name) for name in ("R1", "R2")]
    with tempfile.TemporaryDirectory() as folder:
        if pacer == "ZMQ sink":
            where = f"zmq:ipc://{folder}/air"
            top.connect(tx, icpm.sample_sink(where, sample_rate=SAMPLE_RATE))
            air = icpm.sample_source(where, sample_rate=SAMPLE_RATE)
        else:
            air = blocks.throttle(gr.sizeof_gr_complex, SAMPLE_RATE)
            top.connect(tx, air)
        for user, (own, wanted) in enumerate((("x2", "x1"), ("x1", "x2"))):
            entry = network.socket_pdu("UDP_SERVER", HOST, str(inputs[user]))
            leaving = network.socket_pdu("UDP_CLIENT", HOST, str(outputs[user]))
            top.connect(air, receivers[user])
            top.msg_connect(entry, "pdus", tx, own)
            top.msg_connect(entry, "pdus", receivers[user], own)
            top.msg_connect(receivers[user], wanted, leaving, "pdus")
        icpm.run_flowgraph(top, lambda: not stop.is_set())


def bound_socket() -> socket.socket:
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind((HOST, 0))
    return made


def resident_mb(process: Any) -> float:
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def exchange(users: list[socket.socket], ports: list[int], seconds: float) -> tuple[list, int]:
    """Send at random times for so long. Returns each arrival's delay in ms, and how many left."""
    random, delays, sent = np.random.default_rng(0), [], 0
    due = start = time.perf_counter()
    while (now := time.perf_counter()) < start + seconds + 1:
        if due <= now < start + seconds:
            user, packet = sent % 2, struct.pack("d", now) + random.bytes(random.choice(SIZES) - 8)
            users[user].sendto(packet, (HOST, ports[user]))
            sent, due = sent + 1, due + random.exponential(1 / PACKETS_A_SECOND)
        wait = max(due - time.perf_counter(), 0) if now < start + seconds else 0.05
        for ready in select.select(users, [], [], wait)[0]:
            (left_at,) = struct.unpack_from("d", ready.recv(2000))
            if left_at >= start:
                delays.append(1e3 * (time.perf_counter() - left_at))
    return delays, sent


def measure(pacer: str, seconds: float) -> None:
    users = [bound_socket(), bound_socket()]
    with bound_socket() as first, bound_socket() as second:
        inputs = [first.getsockname()[1], second.getsockname()[1]]
    context = multiprocessing.get_context("spawn")
    stop, outputs = context.Event(), [user.getsockname()[1] for user in users]
    relay = context.Process(target=run_relay, args=(pacer, inputs, outputs, stop))
    relay.start()
    try:
        deadline = time.monotonic() + 300
        while not exchange(users, inputs, 1)[0]:
            if not relay.is_alive() or time.monotonic() > deadline:
                raise SystemExit("the relay did not start")
        exchange(users, inputs, 2)
        delays, sent = exchange(users, inputs, seconds)
    finally:
        stop.set()
        relay.join()
    median, tail = np.percentile(delays or [np.nan], [50, 99])
    print(f"{pacer:16}{len(delays):6} of {sent:<6}{median:10.1f}{tail:10.1f}")


def memory_under_load(packets: int = 9000) -> list[float]:
    """The resident MB after each third of so many packets, the first of which fills the window."""
    import pmt
    from gnuradio import gr

    import icpm

    top, tx, rx = gr.top_block(), icpm.packet_transmitter(RELAY), icpm.packet_receiver(RELAY)
    top.connect(tx, rx)
    random, sizes = np.random.default_rng(0), []

    def keep_going() -> bool:
        for _ in range(100 - tx.status()["queued"] // 2):
            pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1472, list(random.bytes(1472))))
            for block, port in ((rx, "x2"), (tx, "x2"), (tx, "x1")):
                block.to_basic_block()._post(pmt.intern(port), pdu)
        if rx.status()["delivered"] >= packets * (len(sizes) + 1) / 3:
            sizes.append(resident_mb(multiprocessing.current_process()))
        return len(sizes) < 3

    icpm.run_flowgraph(top, keep_going)
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    seconds = parser.parse_args().seconds
    print(f"{'Paced by':16}{'Packets':^16}{'median ms':>10}{'99% ms':>10}  (target {TARGET_MS})")
    for pacer in ("stock Throttle", "ZMQ sink"):
        measure(pacer, seconds)
    sizes = ", ".join(f"{size:.1f}" for size in memory_under_load())
    print(f"MB after 3000, 6000 and 9000 packets: {sizes}  (target: within {MAX_GROWTH_MB})")


if __name__ == "__main__":
    main()
