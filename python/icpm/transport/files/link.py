"""The two ends of a broadcast of files, put together from their parts."""

from __future__ import annotations

from collections.abc import Mapping

from icpm.coding import problem
from icpm.errors import InputError, check_integer
from icpm.files import PathLike
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.format1_source import Format1Source
from icpm.transport.files.incoming import DEFAULT_MAX_BYTES, IncomingFile
from icpm.transport.files.message_file import check_paths, open_messages
from icpm.transport.files.phases import Schedule
from icpm.transport.files.plan_sink import PlanSink
from icpm.transport.files.reader_choice import SchemeReaders
from icpm.transport.files.sink import FileSink
from icpm.transport.files.source import FileSource
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings, peak_of
from icpm.transport.transmitter import Transmitter
from icpm.waveform.base import DEFAULT_LEVEL_DB
from icpm.waveform.format1_framer import Format1Framer
from icpm.waveform.frame_receiver import FrameReceiver


def transmit_files(
    what: Scheme | Schedule,
    files: Mapping[int, PathLike] | None,
    settings: LinkSettings,
    repeat: float = 1,
    level_db: float = DEFAULT_LEVEL_DB,
) -> Transmitter:
    """The transmitter of `files`, {message: path}, under a scheme or by a plan's schedule.

    It sends format 1 unless `settings` or a plan need format 2. `repeat` is the number of passes,
    0 for no end, and `level_db` the mean power in dB below full scale.
    """
    paths = check_paths("files", files)
    if isinstance(what, Schedule):
        framer = settings.framer(peak_of(*(each.coded.scheme for each in what.phases)), level_db)
        opened = open_messages(paths, sorted(what.lengths), "the plan has")
        return Transmitter(framer, FileSource(what, opened, settings.repair != "carousel", repeat))
    coded = CodedScheme(what, settings.code)
    opened = open_messages(paths, range(1, what.problem.messages + 1), "the scenario has")
    if settings.needs_format_2:
        source = FileSource(coded, opened, settings.repair == "fountain", repeat)
        return Transmitter(settings.framer(peak_of(what), level_db), source)
    form = FrameFormat(what, settings.ostbc, settings.code)
    return Transmitter(
        Format1Framer(form.layout, settings.sps, level_db, peak_of(what)),
        Format1Source(form, opened, repeat, settings.sps),
    )


def receive_files(
    what: Scheme | Schedule,
    receiver: problem.Receiver,
    cached: Mapping[int, PathLike] | None,
    save: Mapping[int, PathLike] | None,
    settings: LinkSettings,
    rx_antennas: int = 1,
    max_bytes: int = DEFAULT_MAX_BYTES,
    live: bool = False,
    threads: int | None = None,
) -> Receiver:
    """The receiver that has the files `cached`, and puts some or all that it wants at `save`.

    Both are {message: path}. No file of over `max_bytes` is accepted. `live` and `threads` are
    as for Receiver.
    """
    max_bytes = check_integer("max_bytes", max_bytes, 1, 1 << 38)
    targets = check_paths("save", save)
    _check_wanted(targets, receiver)
    files = [IncomingFile(targets[m], m, max_bytes) for m in receiver.wants if m in targets]
    known = open_messages(check_paths("cached", cached), receiver.knows, f"{receiver.name} knows")
    sink: FileSink
    if isinstance(what, Schedule):
        what.check_files(known)
        sink, format1_layout = PlanSink(what, receiver, known, files), None
    else:
        readers = SchemeReaders(what, settings, receiver, known)
        sink = FileSink(receiver.name, readers, known, files)
        format1_layout = readers.format1_layout
    frames = FrameReceiver(settings.sps, rx_antennas, format1_layout)
    return Receiver(frames, sink, settings, live, threads)


def _check_wanted(save: Mapping[int, PathLike], receiver: problem.Receiver) -> None:
    wants = ", ".join(map(str, receiver.wants[:64]))
    for message in sorted(save.keys() - set(receiver.wants)):
        raise InputError(
            f"{receiver.name} does not want message {message}; save one that it wants: {wants}"
        )
    if not save:
        raise InputError(f"say where to save a message that {receiver.name} wants: {wants}")
