"""An index coding problem: who wants and who knows which messages."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from icpm.errors import InputError, check_integer, check_number, quote

#: The most messages in one index code, and in a problem that is planned as several.
MAX_MESSAGES = 64
MAX_PLANNED_MESSAGES = 2000
MAX_RECEIVERS = 256
MAX_NAME_LENGTH = 64
SNR_RANGE_DB = (-100.0, 200.0)

#: A sum of messages, as their numbers. Over a ring a number may repeat: (1, 2, 2) is x1 + 2·x2.
Sum = tuple[int, ...]


def check_name(name: object, place: tuple[str | int, ...]) -> None:
    """Names go into tables, plots and file headers, so they are one printable line."""
    if not isinstance(name, str) or not 0 < len(name.strip()) <= MAX_NAME_LENGTH:
        raise InputError(f"name {quote(name)}: give 1 to {MAX_NAME_LENGTH} characters", place)
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise InputError(f"name {quote(name)} holds a control character; remove it", place)


@dataclass(frozen=True)
class Receiver:
    """One receiver. Messages are numbered from 1.

    `wants` keeps its order, which is the priority among this receiver's demands; `knows` is
    sorted. `floor` is the least inter-set distance that a design must give each of its demands.
    `snr_db` is the receiver's own Es/N0, if that is known.
    """

    name: str
    wants: tuple[int, ...]
    knows: tuple[int, ...] = ()
    floor: float = 0.0
    snr_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "wants", tuple(self.wants))
        object.__setattr__(self, "knows", tuple(sorted(self.knows)))


@dataclass(frozen=True)
class Demand:
    """One receiver and one message that it wants."""

    receiver: Receiver
    message: int

    def __str__(self) -> str:
        return f"{self.receiver.name} (x{self.message})"


@dataclass(frozen=True)
class Problem:
    """`messages` independent messages and the receivers, highest priority first."""

    messages: int
    receivers: tuple[Receiver, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "receivers", tuple(self.receivers))
        check_integer("messages", self.messages, 1, MAX_PLANNED_MESSAGES)
        if not 1 <= len(self.receivers) <= MAX_RECEIVERS:
            raise InputError(
                f"there are {len(self.receivers)} receivers; list 1 to {MAX_RECEIVERS}",
                ("receivers",),
            )
        names = set()
        for index, receiver in enumerate(self.receivers):
            self._check_receiver(receiver, ("receivers", index))
            if receiver.name in names:
                raise InputError(
                    f"two receivers are named {receiver.name}; rename one",
                    ("receivers", index, "name"),
                )
            names.add(receiver.name)

    def _check_receiver(self, receiver: Receiver, place: tuple[str | int, ...]) -> None:
        name = receiver.name
        check_name(name, (*place, "name"))
        if not receiver.wants:
            raise InputError(f"{name} wants nothing; give it `wants`, or remove it", place)
        check_messages(receiver.wants, self.messages, f"{name} wants", (*place, "wants"))
        check_messages(receiver.knows, self.messages, f"{name} knows", (*place, "knows"))
        known = set(receiver.knows)
        for message in receiver.wants:
            if message in known:
                raise InputError(
                    f"{name} both wants and knows message {message}; remove it from one list",
                    (*place, "knows"),
                )
        for key, value, limits in [
            ("floor", receiver.floor, (0, 2 * MAX_MESSAGES**0.5)),
            ("snr", receiver.snr_db or 0.0, SNR_RANGE_DB),
        ]:
            try:
                check_number(f"the {key} of {name}", value, *limits)
            except InputError as error:
                raise InputError(str(error), (*place, key)) from None

    def check_fits_one_code(self) -> None:
        """Raise InputError if the problem is too large for anything but a plan."""
        if self.messages > MAX_MESSAGES:
            raise InputError(
                f"there are {self.messages} messages, and one index code takes at most "
                f"{MAX_MESSAGES}; split them into phases with `gr-icpm plan`",
                ("messages",),
            )

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """Every demand, in priority order."""
        return tuple(
            Demand(receiver, message) for receiver in self.receivers for message in receiver.wants
        )

    def receiver(self, key: Receiver | str | int) -> Receiver:
        """Find a receiver by its name, or by its place in the priority order counted from 1."""
        if isinstance(key, Receiver):
            return key
        text = str(key)
        exact = [each for each in self.receivers if isinstance(key, str) and each.name == key]
        folded = [each for each in self.receivers if each.name.casefold() == text.casefold()]
        if exact or (isinstance(key, str) and len(folded) == 1):
            return (exact or folded)[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.receivers):
            return self.receivers[int(text) - 1]
        names = ", ".join(each.name for each in self.receivers[:12])
        raise InputError(f"there is no receiver {quote(key)}; use one of {names}")

    def unknown(self, receiver: Receiver) -> tuple[int, ...]:
        """The messages that `receiver` does not hold, wanted or not."""
        known = set(receiver.knows)
        return tuple(m for m in range(1, self.messages + 1) if m not in known)

    def interfering(self, demand: Demand) -> tuple[int, ...]:
        """The messages that `demand` neither holds nor is about."""
        return tuple(m for m in self.unknown(demand.receiver) if m != demand.message)


def check_messages(
    listed: Iterable[int], messages: int, subject: str, place: tuple[str | int, ...]
) -> None:
    """Check that `listed` names each of its messages once, counting from 1."""
    seen = set()
    for message in listed:
        if message == 0:
            raise InputError(
                f"{subject} message 0, but messages are numbered from 1; add 1 to each number",
                place,
            )
        if message not in range(1, messages + 1):
            raise InputError(
                f"{subject} message {quote(message)}, but there are only {messages}; "
                f"use 1 to {messages}, or raise `messages`",
                place,
            )
        if message in seen:
            raise InputError(f"{subject} message {message} twice; list it once", place)
        seen.add(message)
