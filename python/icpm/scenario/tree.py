"""YAML or JSON as a bounded tree of text, with the line of every part.

Scalars stay text until a key says what they are, so that a receiver can be called `no` and the
label `010` is not octal.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import yaml

from icpm.errors import InputError, quote

MAX_DEPTH = 8
#: Room for 64 receivers that each list 2,000 messages.
MAX_NODES = 200_000
#: The characters in one value, which may be a whole matrix or the short form.
MAX_TEXT = 1 << 20

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class LineError(InputError):
    """Bad input whose line is known. Line 0 is a value that came from no file."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(f"line {line}: {message}" if line else message)


@dataclass
class Node:
    """Exactly one of `text`, `items` and `pairs` is set.

    YAML folds text that runs over several lines into one. `lines` then has it as it was typed.
    """

    line: int
    text: str | None = None
    items: list[Node] | None = None
    pairs: list[tuple[Node, Node]] | None = None
    lines: str | None = None
    size: int = field(default=1, repr=False)

    def error(self, message: str) -> LineError:
        return LineError(message, self.line)

    def line_of(self, place: tuple[str | int, ...]) -> int:
        """The line of the deepest part of `place` that exists."""
        if place and self.items and isinstance(place[0], int) and place[0] < len(self.items):
            return self.items[place[0]].line_of(place[1:])
        for index, (key, value) in enumerate(self.pairs or []):
            if place and place[0] in (index, key_name(key)):
                return value.line_of(place[1:]) if place[1:] else key.line
        return self.line


def key_name(key: Node) -> str:
    return re.sub(r"[\s_]+", "-", (key.text or "").strip().casefold())


def parse(text: str) -> Node:
    try:
        return _Builder(text).document()
    except yaml.MarkedYAMLError as error:
        # For an unclosed bracket or quote, the place where it opened is the useful one.
        opened = re.search("flow|quoted|simple key", error.context or "")
        mark = (error.context_mark if opened else None) or error.problem_mark
        raise LineError(
            f"not valid YAML or JSON ({error.problem}); check the brackets, quotes and indentation",
            mark.line + 1 if mark else 0,
        ) from None
    except (yaml.YAMLError, UnicodeError):
        bad = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, bad.start()) + 1 if bad else 0
        raise LineError("holds a character that is not text; remove it", line) from None


class _Builder:
    def __init__(self, text: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _Loader)
        self._lines = re.split("[\n\x85\u2028\u2029]", text)
        self._anchors: dict[str, Node] = {}
        self._nodes = 0

    def document(self) -> Node:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if node.text == "":
                    continue
                if root is not None:
                    raise node.error("a second document starts here; keep one scenario a file")
                root = node
        if root is None:
            raise InputError("empty; a scenario needs `messages` and `receivers`")
        return root

    def _node(self, event: Any, depth: int) -> Node:
        node, before = Node(event.start_mark.line + 1), self._nodes
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self._anchors:
            raise node.error("an alias names no earlier anchor; quote text that starts with *")
        self._nodes += self._anchors[event.anchor].size if is_alias else 1
        if self._nodes > MAX_NODES:
            raise node.error(f"past the limit of {MAX_NODES} values, aliases included; shorten it")
        if is_alias:
            return self._anchors[event.anchor]
        if depth > MAX_DEPTH:
            raise node.error(f"nested past the limit of {MAX_DEPTH} levels; remove brackets")
        if event.tag:
            raise node.error("YAML tags are not read; remove it, or quote text that starts with !")
        if isinstance(event, yaml.ScalarEvent):
            text = event.value
            if len(text) > MAX_TEXT:
                raise node.error(
                    f"one value is past the limit of {MAX_TEXT} characters; shorten it"
                )
            node.text = text if event.style else re.sub(r"^[“‘](.*)[”’]$", r"\1", text)
            start, end = event.start_mark, event.end_mark
            if start and end and not event.style and end.line > start.line:
                lines = self._lines[start.line : end.line + 1]
                lines[0], lines[-1] = lines[0][start.column :], lines[-1][: end.column]
                node.lines = "\n".join(lines)
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            if isinstance(event, yaml.SequenceStartEvent):
                node.items = children
            else:
                node.pairs = list(zip(children[::2], children[1::2], strict=True))
        node.size = self._nodes - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node


def from_python(value: object) -> Node:
    """The tree of a dictionary, so that it is read by the same rules as a file."""
    counter = itertools.count(1)

    def convert(value: object, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise InputError(f"nested past the limit of {MAX_DEPTH} levels")
        if next(counter) > MAX_NODES:
            raise InputError(f"past the limit of {MAX_NODES} values; shorten it")
        if isinstance(value, np.ndarray):
            array = np.asarray(value)  # a row of an np.matrix would be a matrix again
            value = array[()] if array.ndim == 0 else array
        if isinstance(value, Mapping):
            pairs = [(Node(0, _text_of(key)), convert(value[key], depth + 1)) for key in value]
            return Node(0, pairs=pairs)
        if isinstance(value, str | bytes | bytearray) or not isinstance(value, Iterable):
            return Node(0, _text_of(value))
        items = [convert(item, depth + 1) for item in value]
        if isinstance(value, set | frozenset):  # in the order of numbers, whatever their type
            items.sort(key=lambda item: (len(item.text or ""), item.text or ""))
        return Node(0, items=items)

    return convert(value, 0)


def _text_of(value: object) -> str:
    if isinstance(value, bytes | bytearray | os.PathLike):
        return os.fsdecode(bytes(value) if isinstance(value, bytearray) else value)
    if value is None or value is Ellipsis:
        return "" if value is None else "..."
    try:
        return str(float(value) if isinstance(value, Fraction) else value)
    except (ValueError, OverflowError):  # an integer of thousands of digits
        return quote(value)
