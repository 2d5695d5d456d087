"""Choosing the reader for a frame, from what its header says."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from icpm.coding.problem import Receiver
from icpm.errors import InputError
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.files import fountain
from icpm.transport.files.chunks import CHUNK_BYTES, open_chunks
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.phases import Part, Schedule
from icpm.transport.files.readers import Format1Reader, PhaseReader, PlannedShare
from icpm.transport.pieces import PieceFormat
from icpm.transport.settings import LinkSettings
from icpm.transport.signalling import (
    Mismatch,
    announced,
    check_content,
    design_number,
    possible_codes,
)
from icpm.waveform.base import Frame
from icpm.waveform.header import Header
from icpm.waveform.single_carrier.layout import Layout

# Readers hold tables and a generation of each known file, and headers come from the air.
_KEPT_READERS = 4


class SchemeReaders:
    """The readers for whole files under `scheme`, in either format.

    Attributes:
        format1_layout: That of the format 1 frames to expect; None if `settings` rule them out.
    """

    def __init__(
        self,
        scheme: Scheme,
        settings: LinkSettings,
        receiver: Receiver,
        cached: Mapping[int, MessageFile],
    ) -> None:
        self._scheme, self._settings, self._receiver = scheme, settings, receiver
        self._format1: Format1Reader | None = None
        self.format1_layout: Layout | None = None
        CodedScheme(scheme, settings.code)  # refuses a code that does not fit the scheme
        if not settings.needs_format_2:
            form = FrameFormat(scheme, settings.ostbc, settings.code)
            self._format1, self.format1_layout = Format1Reader(form, receiver, cached), form.layout

        @lru_cache(_KEPT_READERS)
        def phase_reader(
            content: int, fec: int, design: int, phase: int, *rates: int
        ) -> PhaseReader:
            header = Header(content, fec, design, phase=phase, info_bytes=rates)
            is_fountain = check_content(header, "carousel", "fountain") == "fountain"
            coded = announced(scheme, header, settings)
            try:
                return PhaseReader(coded, None, receiver, cached, is_fountain)
            except InputError as error:
                raise Mismatch(f"a channel code that does not fit the scenario: {error}") from None

        self._phase_reader = phase_reader

    def warm_up(self) -> None:
        fountain.warm_up()
        for coded in possible_codes(self._scheme, self._settings):
            coded.decoder(self._receiver).warm_up()
        PieceFormat(CodedScheme(self._scheme)).warm_up()
        open_chunks(np.zeros((1, 1, CHUNK_BYTES), np.uint8), 1, 0)

    def reader_for(self, frame: Frame[Any]) -> Format1Reader | PhaseReader:
        """Raises Mismatch if there is none."""
        if frame.signal is None:
            if self._format1 is None:
                raise Mismatch("frame format 1; leave out the settings that only format 2 has")
            return self._format1
        header = frame.header
        fields = header.content, header.fec, header.design, header.phase
        return self._phase_reader(*fields, *header.info_bytes)


class ScheduleReaders:
    """The readers for the phases of a plan, for the receiver called `name`.

    `targets` says where each message that it decodes belongs, by (phase, message).
    """

    def __init__(
        self,
        schedule: Schedule,
        name: str,
        cached: Mapping[int, MessageFile],
        targets: Mapping[tuple[int, int], Part],
    ) -> None:
        self._schedule = schedule
        self._roles = roles = [
            next((each for each in phase.coded.scheme.problem.receivers if each.name == name), None)
            for phase in schedule.phases
        ]

        @lru_cache(_KEPT_READERS)
        def phase_reader(number: int, is_fountain: bool) -> PhaseReader:
            phase, role = schedule.phases[number - 1], roles[number - 1]
            wanted = ((number, message) for message in (role.wants if role else ()))
            own = {address[1]: targets[address] for address in wanted if address in targets}
            share = PlannedShare(number, phase, own)
            return PhaseReader(phase.coded, share, role if own else None, cached, is_fountain)

        self._phase_reader = phase_reader

    def warm_up(self) -> None:
        fountain.warm_up()
        # Kernels differ with the kind of scheme, not with its mapping or its rates.
        kinds = {
            (phase.coded.scheme.modulation_name, phase.coded.fec.name): (phase.coded, role)
            for phase, role in zip(self._schedule.phases, self._roles, strict=True)
            if role is not None
        }
        for coded, role in kinds.values():
            coded.decoder(role).warm_up()
            PieceFormat(coded).warm_up()

    def reader_for(self, frame: Frame[Any]) -> PhaseReader:
        """Raises Mismatch if there is none."""
        header, ours = frame.header, design_number(self._schedule.fingerprint)
        content = "" if frame.signal is None else check_content(header, "carousel", "fountain")
        if not content or not header.phase:
            raise Mismatch("no plan; give both ends the same plan, or the same scenario")
        if header.design != ours or header.phase > len(self._schedule.phases):
            raise Mismatch(
                f"another plan (fingerprint {header.design:06x}, not {ours:06x}); "
                "give both ends the same plan"
            )
        return self._phase_reader(header.phase, content == "fountain")
