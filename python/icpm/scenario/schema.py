"""The keys of a scenario, and what each of them sets."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver, check_name
from icpm.coding.ring_code import circulant_rows
from icpm.errors import InputError, quote, rename
from icpm.phy.channel_model import ChannelModel
from icpm.scenario import values
from icpm.scenario.model import Scenario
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
    text = None if node.text is None else re.sub(r"[)\]]\s*,?\s*[(\[]", ";", node.text)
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


def _text(node: Node) -> str:
    if node.text is None:
        raise node.error("expected text; put it in quotes")
    return node.text.strip()


# Key → (field, reader), for the keys that set one field each.
_SCENARIO_FIELDS: dict[str, _Reader] = {
    "name": ("name", _text),
    "description": ("description", _text),
    "length": ("length", _length),
    "modulation": ("modulation", lambda node: values.word(node, "modulation")),
    "mapping": ("mapping", _mapping),
    "ring": ("ring", _ring),
    "generators": ("generators", _generators),
    "rotation": (
        "rotation",
        lambda node: values.number_or_word(node, "rotation", "°|deg|degrees?"),
    ),
    "objective": ("objective", lambda node: values.word(node, "objective")),
    "order": ("order", lambda node: values.word(node, "order")),
    "snr": ("snr_db", lambda node: values.number(node, "snr", "db")),
}
_CHANNEL_FIELDS: dict[str, _Reader] = {
    "channel": ("fading", lambda node: values.word(node, "channel")),
    "k-factor": ("k_factor", lambda node: values.number(node, "k-factor")),
    "stbc": ("stbc", lambda node: values.word(node, "stbc")),
    "rx-antennas": ("rx_antennas", lambda node: values.integer(node, "rx-antennas")),
}
KEYS = ("version", "messages", "receivers", "code", "codes", *_SCENARIO_FIELDS, *_CHANNEL_FIELDS)
_KEY_OF_FIELD = {field: key for key, (field, _) in (_SCENARIO_FIELDS | _CHANNEL_FIELDS).items()}
RECEIVER_KEYS = ("name", "wants", "knows", "floor")

# A choice made from outside the file reopens the choices that the file based on its own.
_REOPENED = {
    "length": ("code", "codes", "mapping"),
    "code": ("codes", "length", "mapping"),
    "modulation": ("mapping", "rotation"),
    "ring": ("generators", "code", "codes", "length", "modulation", "mapping", "rotation"),
    "objective": ("mapping", "order", "snr", *_CHANNEL_FIELDS),
}


def build(root: Node, name: str, changes: Node) -> Scenario:
    """The scenario that `root` describes, with the keys of `changes` put in place of its own."""
    _check_version(root)
    given = values.keyed(root, KEYS, "`messages: 3`, or the short form (1|2,3),(2|1)")
    changed = values.keyed(changes, KEYS, "rotation=15")
    for key in changed:
        for reopened in _REOPENED.get(key, ()):
            given.pop(reopened, None)
    given = {key: node for key, node in (given | changed).items() if not values.is_nothing(node)}
    for key in ("messages", "receivers"):
        if key not in given:
            raise InputError(f"`{key}` is missing or empty; add it")
    try:
        problem = Problem(
            values.integer(given["messages"], "messages"), _receivers(given["receivers"])
        )
        fields: dict[str, Any] = {"name": name} | _read(_SCENARIO_FIELDS, given)
        if "ring" in given:
            fields.setdefault("modulation", "qam")
        if "name" in given:
            check_name(fields["name"], ("name",))
        channel = ChannelModel(**_read(_CHANNEL_FIELDS, given))
        return Scenario(problem, _codes(given, problem.messages), channel=channel, **fields)
    except LineError:
        raise
    except InputError as error:
        place = tuple(_KEY_OF_FIELD.get(str(part), part) for part in error.place)
        in_file = place and place[0] not in changed
        message = rename(str(error), _key_for)
        raise LineError(message, root.line_of(place) if in_file else 0) from None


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


def _codes(given: dict[str, Node], messages: int) -> tuple[BinaryCode, ...]:
    if "code" in given and "codes" in given:
        raise given["codes"].error("`code` and `codes` are both given; keep one")
    if "code" in given:
        return (BinaryCode(messages, _sums(given["code"])),)
    if "codes" not in given:
        return ()
    if not given["codes"].items:
        raise given["codes"].error("`codes` takes a list of codes, as in [[x1+x2], [x1, x2]]")
    codes = []
    for node in given["codes"].items:
        sums = _sums(node)
        try:
            codes.append(BinaryCode(messages, sums))
        except InputError as error:
            raise node.error(str(error)) from None
    return tuple(codes)


def _sums(node: Node) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(terms) for terms in values.sums(node))


def _receivers(node: Node) -> tuple[Receiver, ...]:
    if node.pairs is not None:
        if any(values.key_name(key) in RECEIVER_KEYS for key, _ in node.pairs):
            raise node.error("start each receiver with a dash, as in `- {wants: 1, knows: 2}`")
        return tuple(_receiver(entry, _text(key)) for key, entry in node.pairs)
    entries: list[Node] = []
    for item in [node] if node.items is None else node.items:
        entries += short_form(item) if item.text is not None else [item]
    return tuple(_receiver(entry, f"R{place}") for place, entry in enumerate(entries, 1))


def _receiver(node: Node, default_name: str) -> Receiver:
    given = values.keyed(node, RECEIVER_KEYS, "{wants: [1], knows: [2, 3]}")
    nothing = Node(node.line, "")
    return Receiver(
        name=_text(given.get("name", nothing)) or default_name,
        wants=tuple(values.messages(given.get("wants", nothing), "`wants`")),
        knows=tuple(values.messages(given.get("knows", nothing), "`knows`")),
        floor=0.0
        if values.is_nothing(given.get("floor", nothing))
        else values.number(given["floor"], "floor"),
    )


def short_form(node: Node) -> list[Node]:
    """One entry for each bracket of the literature's `(1|2,3),(2|1)`: wants, then knows."""
    text, bracket = values.plain(node, "receivers"), r"\(([^()|]*)(?:\|([^()|]*))?\)"
    rest = re.sub(rf"{bracket}|[,;.\s]", "", text)
    # Some authors write (1; 2, 3) for (1|2, 3), which must not pass for three wanted messages.
    rest = rest or "".join(re.findall(r"\([^()|]*;[^()|]*\)", text)[:1])
    if rest or "(" not in text:
        raise node.error(
            f"cannot read {quote(rest or text)} as receivers; write each as (wants|knows), as in "
            "(1|2,3),(2|1), or as `- {wants: [1], knows: [2, 3]}`"
        )
    return [
        Node(
            node.line,
            pairs=[
                (Node(node.line, key), Node(node.line, part))
                for key, part in zip(("wants", "knows"), parts, strict=True)
            ],
        )
        for parts in re.findall(bracket, text)
    ]


def expand_short_form(node: Node) -> Node:
    """The whole scenario that the short form stands for; its messages end at the highest named."""
    entries = short_form(node)
    named = {
        message
        for entry in entries
        for _, listed in entry.pairs or []
        for message in values.messages(listed, "a receiver")
    }
    highest = max([1, *named])
    digits = [int(digit) for digit in str(highest)]
    # Papers with few messages drop the commas, as in (1|23),(2|13), which leaves wide gaps.
    if highest > max(11, 2 * len(named)) and digits == sorted(set(digits)):
        raise node.error(
            f"{highest} may be one message or {len(digits)}; put commas between messages, or "
            "write a file with `messages` and `receivers`"
        )
    pairs = [
        (Node(node.line, "messages"), Node(node.line, str(highest))),
        (Node(node.line, "receivers"), Node(node.line, items=entries)),
    ]
    return Node(node.line, pairs=pairs)
