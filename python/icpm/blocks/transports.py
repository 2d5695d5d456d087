"""Samples to and from recordings, pipes, ZMQ sockets and radios, with a port for each antenna."""

from __future__ import annotations

import logging
from typing import Any

from icpm.blocks.radios import RadioSink, RadioSource
from icpm.blocks.sample_sinks import PipeSink, RecordingSink, ZmqSink
from icpm.blocks.sample_sources import RecordingSource, ZmqSource
from icpm.errors import InputError, check_integer
from icpm.io.endpoints import Endpoint
from icpm.phy.ostbc import MAX_RX_ANTENNAS


def open_source(endpoint: Endpoint, antennas: int | None = None) -> Any:
    """A block that is a SampleSource. With `antennas` None it takes as many as there are."""
    if antennas is not None:
        antennas = check_integer("rx_antennas", antennas, 1, MAX_RX_ANTENNAS)
    if endpoint.is_radio:
        return RadioSource(endpoint, antennas)
    return (RecordingSource if endpoint.is_recording else ZmqSource)(endpoint, antennas)


def open_sink(endpoint: Endpoint, antennas: int, subscribers: int = 0, paced: bool = True) -> Any:
    """A block that is a SampleSink. Over ZMQ it keeps to the sample rate if `paced`."""
    antennas = check_integer("antennas", antennas, 1, MAX_RX_ANTENNAS)
    if endpoint.kind == "zmq":
        return ZmqSink(endpoint, antennas, subscribers, paced)
    if subscribers:
        raise InputError(
            f"only ZMQ has subscribers to wait for, not {endpoint.kind}; leave them out"
        )
    if endpoint.is_radio:
        return RadioSink(endpoint, antennas)
    is_pipe = endpoint.is_pipe or endpoint.is_standard_output
    return (PipeSink if is_pipe else RecordingSink)(endpoint, antennas)


def _announced(block: Any) -> Any:
    """Log what was chosen for the user, at the level that Python shows unasked."""
    for text in block.notes():
        logging.getLogger("icpm").warning("%s", text)
    return block


def sample_source(where: str, antennas: int = 1, **settings: Any) -> Any:
    """A block that takes samples from a recording, a pipe, another process or a radio.

    Given a `symbol_rate`, it resamples to `sps` samples a symbol. Otherwise its output is at
    `sample_rate`. A recording starts over in every run of its flowgraph.

    Args:
        where: sigmf:PATH or file:PATH for a SigMF recording or archive, an I/Q WAV file, raw
            samples or a FIFO; file:- for standard input; zmq:ADDRESS; soapy:ARGS or uhd:ARGS.
        antennas: 1 (default) to 8.
        **settings: Any of those below. Rates and frequencies are in Hz.
        sample_rate: That of the recording or radio. By default the recording's own, one that suits
            the radio, or 1e6. With no `symbol_rate`, a radio that lacks it runs at another, and
            is resampled.
        symbol_rate: The transmitter's. By default `sample_rate` over `sps`.
        sps: Samples a symbol at the output, 2 (default) to 64.
        frequency: The carrier, which a radio must be given. A recording that states another centre
            is shifted to it.
        offset: How far above `frequency`, or the recording's centre, the signal sits; 0 by default.
        datatype: A recording's type by SigMF's name, such as "cu8" or "ci16_le". By default what
            its metadata, header or suffix says, or else a guess from the samples.
        gain: A radio's, in dB; by default the driver's choice.
        bandwidth: The width of a radio's analogue filter; by default one that suits the signal.
        antenna: A radio's connector, such as "RX2"; by default the driver's choice.
        channels: A radio's channel for each antenna; by default 0, 1 and so on.
        clock_source: A radio's reference, such as "external"; by default the driver's choice.
        lo_offset: How far above the carrier to tune a radio's oscillator; 0 by default.

    Ports:
        Out: complex samples with full scale at 1, a stream for each antenna.

    Returns:
        The block. `sample_rate` is its output's rate, `describe()` says what it takes the samples
        to be, and `status()` has the rates, the offset and the count of `overflows`.

    >>> from gnuradio import blocks, gr
    >>> np.full(2 * 20480, 128, np.uint8).tofile("capture.cu8")
    >>> source = icpm.sample_source("file:capture.cu8", sample_rate=2.048e6, symbol_rate=500e3)
    >>> source.describe()
    'cu8 (by its name) at 2.048 MS/s, with 500 ksym/s at the centre'
    >>> flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    >>> flowgraph.connect(source, sink)
    >>> icpm.run_flowgraph(flowgraph), source.sample_rate, len(sink.data())
    (True, 1000000.0, 10000)
    """
    if antennas is not None:
        antennas = check_integer("antennas", antennas, 1, MAX_RX_ANTENNAS)
    return _announced(open_source(Endpoint.from_settings(where, settings), antennas))


def sample_sink(where: str, antennas: int = 1, subscribers: int = 0, **settings: Any) -> Any:
    """A block that sends samples to a recording, a pipe, other processes or a radio.

    Given a `symbol_rate`, it takes `sps` samples a symbol and resamples them to `sample_rate`.
    A recording appears when the flowgraph stops. A radio's flowgraph ends only once the last
    sample has been transmitted, and fails if the radio takes none for 10 s. A pipe that its reader
    closes ends the flowgraph.

    Args:
        where: sigmf:PATH; file:PATH for raw samples, a FIFO, or by the suffix .wav or .sigmf a WAV
            file or SigMF archive; file:- for standard output; zmq:ADDRESS; soapy:ARGS or uhd:ARGS.
        antennas: 1 (default) to 8.
        subscribers: Over ZMQ, how many must join before anything is sent; 0 by default.
        **settings: Any of those below. Rates and frequencies are in Hz.
        sample_rate: That of the recording or radio, or the pace over ZMQ. By default one that suits
            the radio, or `sps` times `symbol_rate`, or 1e6. With no `symbol_rate` it is the input's
            rate, and a radio that lacks it runs at another.
        symbol_rate: By default `sample_rate` over `sps`.
        sps: Samples a symbol at the input, 2 (default) to 64.
        frequency: What a radio must be given to tune to, and a recording states as its centre.
        offset: How far above `frequency` to put the signal; 0 by default.
        datatype: A recording's type by SigMF's name, such as "ci8". By default that of the suffix,
            "ci16_le" in a WAV file, or else "cf32_le". Integers clip at 1.
        gain: A radio's, in dB; by default its lowest.
        bandwidth, antenna, channels, clock_source, lo_offset: As for `sample_source`.

    Ports:
        In: complex samples with full scale at 1, a stream for each antenna.

    Returns:
        The block. `status()` has the rates, the offset, `samples_sent` and a radio's `underruns`.

    >>> import wave
    >>> from gnuradio import blocks, gr
    >>> sink = icpm.sample_sink("file:air.wav", sample_rate=2.4e6, symbol_rate=500e3)
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(blocks.vector_source_c([0.5] * 1000), sink)
    >>> icpm.run_flowgraph(flowgraph), sink.status()["samples_sent"]
    (True, 1000)
    >>> with wave.open("air.wav") as written:
    ...     written.getframerate(), written.getnframes()
    (2400000, 2400)
    """
    return _announced(open_sink(Endpoint.from_settings(where, settings), antennas, subscribers))
