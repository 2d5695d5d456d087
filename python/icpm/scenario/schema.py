"""The keys of a scenario, and what each of them sets."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import (
    MAX_MESSAGES,
    MAX_PLANNED_MESSAGES,
    SNR_RANGE_DB,
    Problem,
    check_name,
)
from icpm.coding.ring_code import circulant_rows
from icpm.design.specification import CHANNEL_OBJECTIVES
from icpm.errors import InputError, check_number, quote, rename
from icpm.phy.channel_model import ChannelModel
from icpm.scenario import contents, matrices, values
from icpm.scenario.message_lists import MessageLists
from icpm.scenario.model import Scenario
from icpm.scenario.receivers import RECEIVER_KEYS as RECEIVER_KEYS
from icpm.scenario.receivers import read_receivers
from icpm.scenario.tree import LineError, Node

#: The version that is written, and the newest that is read. A file without one is version 1.
FORMAT_VERSION = 1

_Reader = tuple[str, Callable[[Node], Any]]


def _mapping(node: Node) -> tuple[int, ...] | str:
    if node.text is not None and node.text.strip()[:1].isalpha():
        return values.word(node, "mapping").replace("grey", "gray")
    return values.labels(node)


def _length(node: Node) -> int | str:
    length = values.number_or_word(node, "length")
    return length if isinstance(length, str) else values.integer(node, "length")


def _ring(node: Node) -> int:
    size = re.sub(r"^[zℤ]_?\{?(\d+)\}?$", r"\1", values.plain(node, "ring"))
    return values.integer(Node(node.line, size), "ring")


def _generators(node: Node) -> tuple[tuple[int, ...], ...]:
    """A matrix as a list of rows or as `1 -2; -2 1`. A row alone stands for its circulant."""
    text = (
        None if node.text is None else re.sub(r"[)\]]\s*,?\s*[(\[]", ";", node.lines or node.text)
    )
    rows = values.elements(node if text is None else Node(node.line, text), "`generators`", "[;\n]")
    if len(rows) == 1 and ";" in (rows[0].text or ""):  # YAML reads [1 -2; -2 1] as one item
        return _generators(rows[0])
    matrix = [
        tuple(values.integer(entry, "an entry") for entry in values.elements(row, "a generator"))
        for row in rows
    ]
    if all(
        row.text is not None and len(numbers) == 1
        for row, numbers in zip(rows, matrix, strict=True)
    ):
        matrix = [sum(matrix, ())]
    return circulant_rows(matrix[0]) if len(matrix) == 1 else tuple(matrix)


# Key → (field, reader), for the keys that set one field each.
_SCENARIO_FIELDS: dict[str, _Reader] = {
    "name": ("name", values.text),
    "description": ("description", values.text),
    "length": ("length", _length),
    "modulation": ("modulation", lambda node: values.word(node, "modulation")),
    "mapping": ("mapping", _mapping),
    "ring": ("ring", _ring),
    "generators": ("generators", _generators),
    "rotation": ("rotation", lambda node: values.degrees_or_word(node, "rotation")),
    "objective": ("objective", lambda node: values.word(node, "objective")),
    "order": ("order", lambda node: values.word(node, "order")),
    "decoding": ("decoding", lambda node: values.word(node, "decoding")),
    "snr": ("snr_db", lambda node: values.number(node, "snr", "db")),
}
_CHANNEL_FIELDS: dict[str, _Reader] = {
    "channel": ("fading", lambda node: values.word(node, "channel")),
    "k-factor": ("k_factor", lambda node: values.number(node, "k-factor")),
    "stbc": ("stbc", lambda node: values.word(node, "stbc")),
    "rx-antennas": ("rx_antennas", lambda node: values.integer(node, "rx-antennas")),
}
_MATRIX_READERS = {
    "side-information-matrix": matrices.side_information,
    "fitting-matrix": matrices.fitting,
}
KEYS = (
    *("version", "messages", "receivers", "sizes", "files", *_MATRIX_READERS),
    *("code", "codes", "code-matrix", *_SCENARIO_FIELDS, *_CHANNEL_FIELDS),
)
_KEY_OF_FIELD = {field: key for key, (field, _) in (_SCENARIO_FIELDS | _CHANNEL_FIELDS).items()}

# A choice made from outside the file reopens the choices that the file based on its own.
_CODE_KEYS = ("code", "codes", "code-matrix", "length", "mapping")
_REOPENED = {
    "length": _CODE_KEYS,
    "code": _CODE_KEYS,
    "code-matrix": _CODE_KEYS,
    "modulation": ("mapping", "rotation"),
    "ring": ("generators", *_CODE_KEYS, "modulation", "rotation"),
    "objective": ("mapping", "order", "decoding"),
    "order": ("decoding",),
}


def build(root: Node, name: str, changes: Node, folder: Path) -> Scenario:
    """The scenario that `root` describes, with the keys of `changes` put in place of its own.

    `name` serves if it has none, and `folder` is where its `files` are counted from.
    """
    _check_version(root)
    if root.pairs is None and matrices.looks_like_matrix(root):
        raise root.error(matrices.WHICH_KEY)
    given = values.keyed(root, KEYS, "`messages: 3`, or the short form (1|2,3),(2|1)")
    changed = values.keyed(changes, KEYS, "rotation=15")
    given = _with_changes(given, changed)
    try:
        files = contents.read_files(given["files"]) if "files" in given else ()
        problem, lists = _problem(given, files)
        fields: dict[str, Any] = {"name": name} | _read(_SCENARIO_FIELDS, given)
        if "snr" in changed and "snr" in given and fields.get("objective") != "error-rate":
            problem = _all_at(problem, check_number("snr", fields.pop("snr_db"), *SNR_RANGE_DB))
        if "ring" in given:
            fields.setdefault("modulation", "qam")
        if "name" in given:
            check_name(fields["name"], ("name",))
        if "sizes" in given:
            fields["sizes"] = contents.read_sizes(given["sizes"], lists)
        if files:
            fields |= {"files": files, "folder": folder}
        channel = ChannelModel(**_read(_CHANNEL_FIELDS, given))
        return Scenario(problem, _codes(given, problem), channel=channel, **fields)
    except LineError:
        raise
    except InputError as error:
        place = tuple(_KEY_OF_FIELD.get(str(part), part) for part in error.place)
        in_file = place and place[0] not in changed
        message = rename(str(error), _key_for)
        raise LineError(message, root.line_of(place) if in_file else 0) from None


def _all_at(problem: Problem, snr_db: float) -> Problem:
    receivers = tuple(replace(receiver, snr_db=snr_db) for receiver in problem.receivers)
    return Problem(problem.messages, receivers)


def _with_changes(given: dict[str, Node], changed: dict[str, Node]) -> dict[str, Node]:
    reopened = {key for change in changed for key in _REOPENED.get(change, ())}
    objective = values.word(changed["objective"], "objective") if "objective" in changed else None
    if objective not in (None, *CHANNEL_OBJECTIVES) and not given.keys() & {"sizes", "files"}:
        reopened |= {"snr", *_CHANNEL_FIELDS}
    kept = {key: node for key, node in given.items() if key not in reopened}
    return {key: node for key, node in (kept | changed).items() if not values.is_nothing(node)}


def _key_for(argument: str, value: str | None) -> str:
    """How a scenario spells an argument of `Specification` or `ChannelModel`."""
    key = _KEY_OF_FIELD.get(argument, argument)
    return f"`{key}`" if value is None else f"`{key}: {value}`"


def _check_version(root: Node) -> None:
    # Before the keys are checked: a newer file's unknown keys are no spelling mistakes.
    for key, node in root.pairs or []:
        if values.key_name(key) == "version" and values.integer(node, "version") != FORMAT_VERSION:
            raise node.error(
                f"this release reads format version {FORMAT_VERSION}, not {quote(node.text)}; "
                "upgrade gr-icpm"
            )


def _read(readers: dict[str, _Reader], given: dict[str, Node]) -> dict[str, Any]:
    return {field: read(given[key]) for key, (field, read) in readers.items() if key in given}


def _problem(given: dict[str, Node], files: tuple[str, ...]) -> tuple[Problem, MessageLists]:
    """The problem. A matrix, `files` or `sizes` can stand in for `messages`."""
    fitting: list[str] = []
    counts: dict[str, int | None] = {}
    if "messages" in given:
        counts["messages"] = values.integer(given["messages"], "messages")
    if key := _one_of(given, *_MATRIX_READERS):
        fitting = _MATRIX_READERS[key](given[key])
        counts[key] = len(fitting[0])
    counts["files"] = len(files) or None
    counts["sizes"] = contents.count_sizes(given["sizes"]) if "sizes" in given else None
    stated = [(key, count) for key, count in counts.items() if count is not None]
    if not stated:
        raise InputError("`messages` is missing or empty; add it")
    if "receivers" not in given and not fitting:
        raise InputError("`receivers` is missing or empty; add it")
    first_key, messages = stated[0]
    for key, count in stated:
        if count != messages:
            raise given[key].error(
                f"`{key}` is for {count} messages, and `{first_key}` for {messages}; "
                "give one entry for each message"
            )
    is_planned = bool(files) or "sizes" in given
    if not 1 <= messages <= (MAX_PLANNED_MESSAGES if is_planned else MAX_MESSAGES):
        raise given[first_key].error(
            f"there are {messages} messages; give 1 to {MAX_MESSAGES}, or for `gr-icpm plan` up "
            f"to {MAX_PLANNED_MESSAGES} with `sizes` or `files`"
        )
    lists = MessageLists(messages, files)
    return Problem(messages, read_receivers(given.get("receivers"), lists, fitting)), lists


def _one_of(given: dict[str, Node], *keys: str) -> str | None:
    """Which of `keys`, that say the same thing, is given."""
    present = [key for key in keys if key in given]
    if len(present) > 1:
        raise given[present[1]].error(f"`{present[0]}` and `{present[1]}` are both given; keep one")
    return present[0] if present else None


def _codes(given: dict[str, Node], problem: Problem) -> tuple[BinaryCode, ...]:
    key = _one_of(given, "code", "codes", "code-matrix")
    if key is None:
        return ()
    problem.check_fits_one_code()
    messages = problem.messages
    lists = MessageLists(messages)
    if key == "code":
        return (BinaryCode(messages, tuple(map(tuple, lists.sums(given[key])))),)
    if key == "codes" and not given[key].items:
        raise given[key].error("`codes` takes a list of codes, as in [[x1+x2], [x1, x2]]")
    codes = []
    for node in (given[key].items or []) if key == "codes" else [given[key]]:
        sums = lists.sums(node) if key == "codes" else matrices.code_sums(node, messages)
        try:
            codes.append(BinaryCode(messages, tuple(map(tuple, sums))))
        except InputError as error:
            raise node.error(str(error)) from None
    return tuple(codes)
