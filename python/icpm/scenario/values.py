"""Numbers, lists of messages and sums, in the ways that people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from icpm.coding.problem import MAX_MESSAGES
from icpm.errors import quote, suggest
from icpm.scenario.tree import Node, key_name

_NOTHING = {"", "~", "-", "null", "none", "nothing", "∅", "ø", "φ", "ϕ"}
_MESSAGE = r"(?:[xw]_?)?\{?(\d{1,9})(?:\.0+)?\}?"
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_DASHES = str.maketrans("−–—", "---")


def plain(node: Node, what: str) -> str:
    """A scalar in lower case, with look-alike digits, dashes and spaces made plain."""
    if node.text is None:
        raise node.error(f"{what} takes one value, not a list; remove the brackets")
    text = node.text.replace("º", "°").replace("˚", "°")
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip().casefold()


def is_nothing(node: Node) -> bool:
    return node.text is not None and plain(node, "") in _NOTHING - {"none"}


def word(node: Node, what: str) -> str:
    return re.sub(r"[\s_]+", "-", plain(node, what))


def number(node: Node, what: str, unit: str = "") -> float:
    text = plain(node, what)
    found = re.fullmatch(rf"({_NUMBER}) ?(?:{unit})?", text) if len(text) < 50 else None
    if found is None:
        raise node.error(f"{what} is {quote(node.text)}; give a number")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", found[1]):
        raise node.error(f"the comma in {quote(node.text)} is ambiguous; use a decimal point")
    return float(found[1].replace(",", "."))


def integer(node: Node, what: str) -> int:
    value = number(node, what)
    if not value.is_integer() or abs(value) > 1e15:
        raise node.error(f"{what} is {quote(node.text)}; give a whole number of a sensible size")
    return int(value)


def number_or_word(node: Node, what: str, unit: str = "") -> float | str:
    return word(node, what) if plain(node, what)[:1].isalpha() else number(node, what, unit)


def elements(node: Node, what: str, separators: str = r"[,;\s]+") -> list[Node]:
    """The members of a list, of a set in braces, or of text such as `2, 3` or `(2, 3)`."""
    if node.items is not None:
        return node.items
    if node.pairs is not None:
        if any(value.text != "" for _, value in node.pairs):
            raise node.error(f"{what} takes a list, such as [1, 2]")
        return [key for key, _ in node.pairs]
    text = plain(node, what)
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        text = text[1:-1]
    return [Node(node.line, part.strip()) for part in re.split(separators, text) if part.strip()]


def messages(node: Node, what: str, separators: str = r"[,;\s]+") -> list[int]:
    """Message numbers from `3`, `x3`, `X_3`, `2, 3`, `2-5`, or a list of these."""
    found: list[int] = []
    for item in [node] if node.text is not None else elements(node, what):
        if item.text is None:
            raise item.error(f"{what} takes a flat list, such as [1, 2]")
        text = re.sub(r" ?(?:-|\.\.\.?) ?", "-", plain(item, what))
        for part in elements(Node(item.line, text), what, separators):
            found += _messages_in(part, what)
    return found


def _messages_in(part: Node, what: str) -> list[int]:
    text = part.text or ""
    if text in _NOTHING:
        return []
    found = re.fullmatch(rf"{_MESSAGE}(?:-{_MESSAGE})?", text)
    if found:
        first, last = int(found[1]), int(found[2] or found[1])
        if first <= last <= first + MAX_MESSAGES:
            return list(range(first, last + 1))
    raise part.error(f"{quote(text)} in {what} is no message; write its number, as in 3 or x3")


def sums(node: Node) -> list[list[int]]:
    """A code's coded bits, from `[x1, x2+x3]`, `[[1], [2, 3]]` or `y1 = x1, y2 = x2 ⊕ x3`."""
    found = []
    for index, item in enumerate(elements(node, "the code", r"[,;\n]"), 1):
        if item.text is not None:
            text = re.sub(rf"^y_?{index} ?= ?", "", plain(item, "a coded bit"))
            if re.search(r"-|(?:^|[+⊕^]) *[+⊕^]|[+⊕^]$", text):
                raise item.error(f"{quote(item.text)}: put one + between the messages of a sum")
            item = Node(item.line, text)
        found.append(messages(item, "the code", r"[+⊕^,\s]+"))
    if any(0 in terms for terms in found) and all(set(terms) <= {0, 1} for terms in found):
        raise node.error(
            "the code holds only 0s and 1s; list the messages of each coded bit, numbered from 1, "
            "as in [x1, x2+x3]"
        )
    return found


def labels(node: Node) -> tuple[int, ...]:
    """A mapping's labels, in decimal or all as bit strings of the code's length."""
    items = elements(node, "the mapping")
    bits = (len(items) - 1).bit_length()
    texts = [plain(item, "a label") for item in items]
    if bits and all(re.fullmatch(f"[01]{{{bits}}}", text) for text in texts):
        return tuple(int(text, 2) for text in texts)
    return tuple(integer(item, "a label of the mapping") for item in items)


def keyed(node: Node, keys: Sequence[str], example: str) -> dict[str, Node]:
    """The values of a mapping by key, in any case. An unknown or repeated key is an error."""
    if node.pairs is None:
        raise node.error(f"expected keys and values, as in {example}")
    found: dict[str, Node] = {}
    last = ""
    for key, value in node.pairs:
        name = key_name(key)
        if last in ("wants", "knows") and value.text == "" and re.fullmatch(_MESSAGE, name):
            # YAML reads `{knows: 2, 3}` as a key 3 with no value.
            found[last] = Node(found[last].line, items=[*elements(found[last], last), key])
            continue
        if name not in keys:
            raise key.error(f"unknown key {quote(key.text or '')}; {suggest(name, keys)}")
        if name in found:
            raise key.error(
                f"`{name}` is given twice, first on line {found[name].line}; keep one "
                "(each receiver starts with its own dash)"
            )
        found[name], last = value, name
    return found
