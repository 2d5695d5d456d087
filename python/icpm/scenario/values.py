"""Words, numbers, lists and keys, in the ways that people write them."""

from __future__ import annotations

import math
import posixpath
import re
from collections.abc import Sequence

from icpm.errors import quote, suggest
from icpm.scenario import latex
from icpm.scenario.sequences import ELLIPSIS, expand
from icpm.scenario.tree import Node, key_name

#: An ellipsis, once `plain` has made dots of its other forms.
DOTS = r"\.(?: ?\.)+"
_NOTHING = {"", "~", "-", "null", "nothing", "∅", "ø", "φ", "ϕ"}
_EMPTY_SETS = {*_NOTHING, "none", "{}", "--", "/0", "0/"}  # the last two are ∅ from a PDF
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_MAX_LABELS = 1 << 16


def text(node: Node) -> str:
    """A scalar as it was typed."""
    if node.text is None:
        raise node.error("expected text; put it in quotes")
    return node.text.strip()


def plain(node: Node, what: str) -> str:
    """A scalar in lower case, with LaTeX and look-alike digits, dashes and spaces made plain."""
    if node.text is None:
        raise node.error(f"{what} takes one value, not a list; remove the brackets")
    return latex.to_plain(node.text).strip().casefold()


def path(typed: str) -> str:
    """One spelling of a path on every system."""
    return posixpath.normpath(typed.strip().replace("\\", "/"))


def is_nothing(node: Node) -> bool:
    return node.text is not None and plain(node, "") in _NOTHING


def is_empty_set(node: Node) -> bool:
    return node.text is not None and plain(node, "").strip("{ }") in _EMPTY_SETS


def is_ellipsis(node: Node) -> bool:
    return node.text is not None and bool(re.fullmatch(DOTS, plain(node, "")))


def is_bit_matrix(node: Node, messages: int) -> bool:
    """Whether a code is written in 0s and 1s, which no list of messages could be."""
    items = [leaf for item in node.items or [node] for leaf in item.items or [item]]
    joined = " ".join("?" if item.text is None else plain(item, "") for item in items)
    if not re.fullmatch(r"(?:[01,;()[\]\s]|\.0*)+", joined):
        return False
    words = re.findall(r"[01]+", re.sub(r"\.0*", "", joined))
    return words.count("1") > 1 or any(not 1 <= int(word[:9]) <= messages for word in words)


def word(node: Node, what: str) -> str:
    return re.sub(r"[\s_]+", "-", plain(node, what))


def number(node: Node, what: str, unit: str = "", wanted: str = "a number") -> float:
    text = plain(node, what)
    found = re.fullmatch(rf"({_NUMBER}) ?(?:{unit})?", text) if len(text) < 50 else None
    if found is None:
        raise node.error(f"{what} is {quote(node.text)}; give {wanted}")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", found[1]):
        raise node.error(f"the comma in {quote(node.text)} is ambiguous; use a decimal point")
    return float(found[1].replace(",", "."))


def integer(node: Node, what: str) -> int:
    value = number(node, what)
    if not value.is_integer() or abs(value) > 1e15:
        raise node.error(f"{what} is {quote(node.text)}; give a whole number of a sensible size")
    return int(value)


def number_or_word(node: Node, what: str) -> float | str:
    return word(node, what) if plain(node, what)[:1].isalpha() else number(node, what)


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


def degrees_or_word(node: Node, what: str) -> float | str:
    """An angle in degrees. One in radians is refused with its value in degrees."""
    typed = re.sub(r"[\s*·]", "", plain(node, what))
    if not re.search(r"pi|π|rad", typed):
        if typed == "auto":
            return typed
        return number(node, what, "°|deg|degrees?", "a number of degrees, such as 22.5, or auto")
    figure = r"(\d{1,9}(?:\.\d{1,20})?)"
    found = re.fullmatch(rf"{figure}?(pi|π)?(?:/{figure})?(?:rad|radians?)?", typed)
    degrees = 22.5
    if found and (found[1] or found[2]) and float(found[3] or 1):
        degrees = float(found[1] or 1) / float(found[3] or 1) * (180 if found[2] else 180 / math.pi)
    remedy = f"write {degrees:.6g}" if found else "give a number, such as 22.5"
    raise node.error(f"{what} is {quote(node.text)}, but takes degrees, not radians; {remedy}")


def labels(node: Node) -> tuple[int, ...]:
    """A mapping's labels, in decimal or all as bit strings of the code's length."""
    items = elements(node, "the mapping")
    if any(map(is_ellipsis, items)):
        terms = [ELLIPSIS if is_ellipsis(item) else integer(item, "a label") for item in items]
        return tuple(expand(terms, node, "the mapping", _MAX_LABELS))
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
    continued: list[Node] = []
    for key, value in node.pairs:
        name = key_name(key)
        if last in ("wants", "knows") and value.text == "" and not re.fullmatch("[a-z-]+", name):
            # YAML reads `{knows: 2, 3}` as a key 3 with no value.
            if not continued:
                listed = found[last]
                continued = [listed] if listed.text is not None else [*elements(listed, last)]
                found[last] = Node(listed.line, items=continued)
            continued.append(key)
            continue
        if name not in keys:
            raise key.error(f"unknown key {quote(key.text or '')}; {suggest(name, keys)}")
        if name in found:
            raise key.error(
                f"`{name}` is given twice, first on line {found[name].line}; keep one "
                "(each receiver starts with its own dash)"
            )
        found[name], last, continued = value, name, []
    return found
