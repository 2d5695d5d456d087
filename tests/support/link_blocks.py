"""Running the link's blocks on arrays, and spoiling the samples in between."""

import numpy as np
import pmt
from gnuradio import blocks, channels, gr

import icpm


def samples_of(block, flowgraph=None):
    """complex64 [antenna, sample]: all that a transmitting block sends."""
    flowgraph = flowgraph or gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(block.antennas)]
    for antenna, sink in enumerate(sinks):
        flowgraph.connect((block, antenna), sink)
    assert icpm.run_flowgraph(flowgraph)
    return np.array([sink.data() for sink in sinks], np.complex64)


def through_stock_channel(samples, snr_db, gains=(1.0,), offset=0.03, clock=1.00005):
    """One antenna's samples, after GNU Radio's channel model. `offset` is in cycles a sample."""
    mixed = np.array(gains, np.complex64) @ samples
    # The level is −12 dB, and N0·Rs is half of a sample's noise.
    voltage = np.sqrt(2 * 10 ** ((-12 - snr_db) / 10))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    air = channels.channel_model(voltage, offset, clock, [1], 7)
    flowgraph.connect(blocks.vector_source_c(np.pad(mixed, (0, 64))), air, sink)
    flowgraph.run()
    return np.array(sink.data(), np.complex64)


def with_noise(samples, snr_db, seed=1):
    noise = np.random.default_rng(seed).normal(size=(*samples.shape, 2)) @ [1, 1j]
    return (samples + noise * 10 ** ((-12 - snr_db) / 20)).astype(np.complex64)


def pdu(content):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(content), list(content)))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)
