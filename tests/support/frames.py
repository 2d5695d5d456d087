"""Format 2 with no waveform: a source's frames go straight to a sink, less those that are lost."""

from dataclasses import replace

import numpy as np

import icpm
from icpm.phy.chain import CodedScheme
from icpm.transport.files.incoming import IncomingFile
from icpm.transport.files.message_file import open_messages
from icpm.transport.files.reader_choice import SchemeReaders
from icpm.transport.files.sink import FileSink
from icpm.transport.files.source import FileSource
from icpm.transport.settings import LinkSettings
from icpm.waveform.base import Frame
from icpm.waveform.header import Header, SignalField
from support.air import write_messages


def frames_of(source, snr=100.0):
    """What a perfect waveform would hand over."""
    batches = (pair for batch in source.batches() for pair in zip(*batch, strict=True))
    for number, (header, symbols) in enumerate(batches):
        header = Header.from_bytes(replace(header, sequence=number % 65536).to_bytes())
        snrs, signal = np.full(len(symbols), snr, np.float32), SignalField(0, 1, 0, 0, 0)
        yield Frame(header, symbols, snrs, 0.0, snr, 0.0, 0.0, signal=signal)


def feed(sink, frames):
    """Until the sink is complete, or the frames end."""
    for frame in frames:
        assert sink.mismatch(frame) == ""
        sink.deliver([frame], sink.decode([frame]))
        if sink.complete:
            break
    sink.finish()
    return sink


class Files:
    """Files of `sizes` bytes for a scenario, of whose first receiver `sink` is the end."""

    def __init__(self, folder, sizes, scenario="(1|2),(2|1)", **settings):
        self.scheme = icpm.load_scenario(scenario).scheme
        self.settings, self.saved = LinkSettings(**settings), folder / "got"
        self.paths = write_messages(folder, sizes)

    def source(self, repeat=0):
        files = open_messages(self.paths, self.paths, "")
        coded = CodedScheme(self.scheme, self.settings.code)
        return FileSource(coded, files, self.settings.repair == "fountain", repeat)

    def frames(self, repeat=0):
        return frames_of(self.source(repeat))

    def sink(self, **arguments):
        receiver = self.scheme.problem.receivers[0]
        cached = open_messages({m: self.paths[m] for m in receiver.knows}, receiver.knows, "")
        readers = SchemeReaders(self.scheme, LinkSettings(), receiver, cached)
        return FileSink("R1", readers, cached, [IncomingFile(self.saved, 1, **arguments)])

    def assert_saved(self):
        assert self.saved.read_bytes() == self.paths[1].read_bytes()
        assert not list(self.saved.parent.glob("got.*"))
        self.saved.unlink()
