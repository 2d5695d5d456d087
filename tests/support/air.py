"""Broadcasts, and impairments that share no code with the receiver."""

import math
from fractions import Fraction

import numpy as np
from gnuradio import blocks, channels, gr
from scipy import fft

import icpm
from icpm.transport.files.link import receive_files, transmit_files
from icpm.transport.settings import LinkSettings
from icpm.waveform.single_carrier.synchroniser import Synchroniser

EXAMPLE = "sudhakaran-2.1"
#: The mean power of what a transmitter sends by default.
POWER = 10**-1.2


def write_messages(folder, sizes, seed=0):
    """{message: path} of files of random bytes."""
    rng = np.random.default_rng(seed)
    paths = {message: folder / f"x{message}" for message in range(1, len(sizes) + 1)}
    for path, size in zip(paths.values(), sizes, strict=True):
        path.write_bytes(rng.bytes(size))
    return paths


def flags(name, paths, messages=None):
    """Such as --message 2=PATH --message 3=PATH."""
    return [word for m in messages or paths for word in (name, f"{m}={paths[m]}")]


def stock(samples, block):
    """One stream through a stock block."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_c(np.asarray(samples, np.complex64)), block, sink)
    flowgraph.run()
    return np.array(sink.data(), np.complex64)


def stock_offsets(samples, carrier=0.0, ppm=0.0, sps=2):
    """GNU Radio's channel model; `carrier` is over the symbol rate."""
    return stock(samples, channels.channel_model(0.0, carrier / sps, 1 + ppm * 1e-6))


def offsets(samples, carrier=0.0, ppm=0.0, delay=0.0, sps=2):
    """The same in the frequency domain, which is far more exact, and quicker on long streams."""
    size = 1 << 16
    size *= (len(samples) + int(delay)) // size + 2
    spectrum = np.fft.fft(samples, size) * np.exp(-2j * np.pi * np.fft.fftfreq(size) * delay)
    resized = np.zeros(round(size / (1 + ppm * 1e-6)), complex)
    half = min(size, len(resized)) // 2
    resized[:half], resized[-half:] = spectrum[:half], spectrum[-half:]
    stream = np.fft.ifft(resized)[: int((len(samples) + delay) * len(resized) / size)]
    return stream * np.exp(2j * np.pi * carrier / sps * np.arange(len(stream)))


def noisy(samples, snr_db, sps=2, seed=0):
    """Add noise for this Es/N0 at a path of unit gain."""
    shape = (*np.shape(samples)[:-1], 2 * np.shape(samples)[-1])
    noise = np.random.default_rng(seed).standard_normal(shape, np.float32).view(np.complex64)
    return (samples + noise * (POWER * sps / 2 / 10 ** (snr_db / 10)) ** 0.5).astype(np.complex64)


class Broadcast:
    """Random files of `sizes` bytes, and the samples `sent` [antenna, sample] that carry them."""

    def __init__(
        self, folder, sizes, scenario=EXAMPLE, stbc="none", fec="none", sps=2, repeat=1, **format2
    ):
        self.folder, self.sps = folder, sps
        self.scheme = icpm.load_scenario(scenario).scheme
        self.settings = LinkSettings(stbc, fec, sps, **format2)
        sizes = [sizes] * self.scheme.problem.messages if isinstance(sizes, int) else sizes
        self.paths = write_messages(folder, sizes)
        self.transmitter = transmit_files(self.scheme, self.paths, self.settings, repeat)
        self.format = getattr(self.transmitter.source, "format", None)
        self.sent = np.concatenate(list(self.transmitter.samples()), axis=1)
        self.frame_samples = self.transmitter.samples_per_frame

    def again(self, repeat=1):
        """The samples of a transmitter that is restarted with the files as they are now."""
        transmitter = transmit_files(self.scheme, self.paths, self.settings, repeat)
        return np.concatenate(list(transmitter.samples()), axis=1)

    def mixed(self, seed=0):
        """What one antenna hears over paths of unit gain and random phase."""
        return np.exp(2j * np.pi * np.random.default_rng(seed).random(len(self.sent))) @ self.sent

    def frames(self, samples):
        samples = np.atleast_2d(samples)
        synchroniser = Synchroniser(self.format.layout, self.sps, len(samples))
        return [*synchroniser.push(samples), *synchroniser.flush()]

    def receiver(self, name=1, antennas=1, settings=None, resume=False, **arguments):
        """A receiver of format 2 is told nothing but the scheme, unless `settings` are given."""
        receiver = self.scheme.problem.receiver(name)
        cached = {message: self.paths[message] for message in receiver.knows}
        save = {message: self.folder / f"got{message}" for message in receiver.wants}
        for path in [] if resume else self.folder.glob("got*"):
            path.unlink()
        settings = settings or (self.settings if self.format else LinkSettings(sps=self.sps))
        return receive_files(self.scheme, receiver, cached, save, settings, antennas, **arguments)

    def receive(self, samples, name=1, **arguments):
        samples = np.atleast_2d(samples)
        link = self.receiver(name, len(samples), **arguments)
        link.push(samples)
        link.finish()
        return link

    def assert_arrives(self, samples, name=1, **arguments):
        link = self.receive(samples, name, **arguments)
        assert link.complete, link.failure()
        for file in link.sink.files:
            assert file.path.read_bytes() == self.paths[file.message].read_bytes()
        assert not list(self.folder.glob("*.part*"))
        return link


def resampled(samples, rate_in, rate_out, offset=0.0):
    """One stream at another rate and `offset` Hz higher, by padding or cutting its spectrum."""
    ratio = Fraction(rate_out / rate_in).limit_denominator(50_000)
    blocks = len(samples) // ratio.denominator + 2
    spectrum = fft.fft(np.asarray(samples, complex), blocks * ratio.denominator)
    resized = np.zeros(blocks * ratio.numerator, complex)
    half = min(len(spectrum), len(resized)) // 2
    resized[:half], resized[-half:] = spectrum[:half], spectrum[-half:]
    stream = fft.ifft(resized)[: math.ceil(len(samples) * ratio)] * float(ratio)
    turns = offset / rate_out * np.arange(len(stream))
    return (stream * np.exp(2j * np.pi * turns)).astype(np.complex64)
