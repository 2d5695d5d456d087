"""YAML or JSON as a bounded tree of text, with the line of every part.

Scalars stay text until a key says what they are, so that a receiver can be called `no` and the
label `010` is not octal.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import yaml

from icpm.errors import InputError

MAX_DEPTH = 8
MAX_NODES = 50_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class LineError(InputError):
    """Bad input whose line is known. Line 0 is a value that came from no file."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(f"line {line}: {message}" if line else message)


@dataclass
class Node:
    """Exactly one of `text`, `items` and `pairs` is set."""

    line: int
    text: str | None = None
    items: list[Node] | None = None
    pairs: list[tuple[Node, Node]] | None = None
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
        return _Builder(yaml.parse(text, _Loader)).document()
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
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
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
            node.text = text if event.style else re.sub(r"^[“‘](.*)[”’]$", r"\1", text)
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


def from_python(value: object, depth: int = 0) -> Node:
    """The tree of a dictionary, so that it is read by the same rules as a file."""
    if depth > MAX_DEPTH:
        raise InputError(f"nested past the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        pairs = [(Node(0, str(key)), from_python(item, depth + 1)) for key, item in value.items()]
        return Node(0, pairs=pairs)
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple | range | np.ndarray):
        if len(value) > MAX_NODES:
            raise InputError(f"a list is past the limit of {MAX_NODES} values")
        return Node(0, items=[from_python(item, depth + 1) for item in value])
    return Node(0, "" if value is None else str(value))
