"""Frames of known symbols on any waveform, with no transport above them."""

import numpy as np

from icpm.phy.ostbc import ostbc
from icpm.waveform.format1_framer import Format1Framer
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header
from icpm.waveform.registry import make_waveform
from icpm.waveform.single_carrier.layout import Layout
from support.air import POWER

#: Every kind of signal: the waveforms of format 2, and format 1.
KINDS = ["single-carrier", "ofdm", "format 1"]
FORMAT1_PAYLOAD = 8000


class Transmission:
    """Frames of random 8-PSK of these `lengths`; in format 1 they all have its one length.

    `sent` is [antenna, sample], and `signal` what one antenna hears over paths of unit gain.
    """

    def __init__(self, lengths, kind="single-carrier", stbc="none", sps=2, design=0, **settings):
        rng, self.sps, self.design = np.random.default_rng(design), sps, design
        self.layout = Layout(ostbc(stbc), FORMAT1_PAYLOAD)
        lengths = [FORMAT1_PAYLOAD] * len(lengths) if kind == "format 1" else lengths
        turns = [rng.integers(8, size=length) / 8 for length in lengths]
        self.payloads = [np.exp(2j * np.pi * each).astype(np.complex64) for each in turns]
        if kind == "format 1":
            framer, antennas = Format1Framer(self.layout, sps, -12, 1), ostbc(stbc).antennas % 8
            headers = [Format1Header(n, design, antennas, 0, 0) for n in range(len(lengths))]
            pieces = framer.frames(headers, np.array(self.payloads))
        else:
            framer = Framer(make_waveform(kind, **settings), ostbc(stbc), sps)
            header = Header(0, 0, design, note=b"a note")
            pieces = [framer.frame(header, payload) for payload in self.payloads]
        #: The sample at which each frame begins, and the last one ends.
        self.starts = np.cumsum([0] + [piece.shape[1] for piece in pieces])
        self.sent = np.hstack([*pieces, framer.finish()])
        self.signal = np.exp(2j * np.pi * rng.random(len(self.sent))) @ self.sent

    def receiver(self, antennas=1):
        return FrameReceiver(self.sps, antennas, self.layout)

    def frames(self, samples):
        return receive(self.receiver(len(np.atleast_2d(samples))), samples)

    def mer_db(self, frame):
        """The modulation error ratio of a frame of this transmission."""
        errors = frame.symbols - self.payloads[frame.header.sequence]
        return -10 * np.log10(np.mean(np.abs(errors) ** 2))

    def intact(self, frames, least_mer_db):
        """The numbers of this transmission's frames that came with so little error."""
        ours = [frame for frame in frames if frame.header.design == self.design]
        return [frame.header.sequence for frame in ours if self.mer_db(frame) > least_mer_db]


def receive(receiver, samples):
    samples = np.atleast_2d(samples).astype(np.complex64)
    return [*receiver.push(samples), *receiver.flush()]


def carrier(count, frequency, sps):
    """A tone of unit amplitude at `frequency` times the symbol rate."""
    return np.exp(2j * np.pi * frequency / sps * np.arange(count))


def interferer(count, centre, width, sps, over_db):
    """Noise that fills `width` symbol rates, or a tone if that is 0, over the signal's power."""
    baseband = np.ones(count)
    if width:
        spectrum = np.fft.fft(np.random.default_rng(7).normal(size=2 << count.bit_length()))
        spectrum[np.abs(np.fft.fftfreq(len(spectrum), 1 / sps)) > width / 2] = 0
        baseband = np.fft.ifft(spectrum)[:count]
    scale = np.sqrt(POWER * 10 ** (over_db / 10) / np.mean(np.abs(baseband) ** 2))
    return scale * baseband * carrier(count, centre, sps)
