"""What the messages are: the `sizes` and `files` of a scenario."""

from __future__ import annotations

import re
from decimal import Decimal

from icpm.coding.problem import MAX_PLANNED_MESSAGES
from icpm.errors import quote
from icpm.scenario import values
from icpm.scenario.message_lists import MessageLists
from icpm.scenario.tree import Node

MAX_SIZE = 1 << 40
_MAX_PATH_LENGTH = 1024
_SIZE = re.compile(r"(\d[\d.,_' ]*?(?:e\+?\d{1,2})?) ?(?:([kmgt])(i)?)?(b|bytes?)?", re.IGNORECASE)


def read_files(node: Node) -> tuple[str, ...]:
    """Each message's path, with / between folders, from a list, lines, or keys by number."""
    if node.text is not None:
        parts = re.split(
            "\n" if "\n" in (node.lines or node.text) else "[,;]", node.lines or node.text
        )
        items = [Node(node.line, part) for part in parts if part.strip()]
    else:
        items = _by_message(node, "`files`", MessageLists())
    if len(items) > MAX_PLANNED_MESSAGES:
        raise node.error(f"there are {len(items)} files; list 1 to {MAX_PLANNED_MESSAGES}")
    paths: dict[str, int] = {}
    for message, item in enumerate(items, 1):
        typed = values.text(item)
        path = values.path(typed)
        if values.is_ellipsis(item) or path == "." or typed.endswith(("/", "\\")):
            raise item.error(f"{quote(typed)} in `files` is no file; name each one")
        if len(path) > _MAX_PATH_LENGTH or re.search(r"[\0-\x1f\x7f\ud800-\udfff]", path):
            raise item.error(
                f"the path {quote(typed)} is too long or holds a control character; write / "
                "between folders"
            )
        if paths.setdefault(path, message) != message:
            raise item.error(
                f"{quote(path)} is both message {paths[path]} and {message}; list each file once"
            )
    return tuple(paths)


def count_sizes(node: Node) -> int | None:
    """How many messages `sizes` lists, or None for one size that stands for all."""
    listed = len(node.pairs) if node.pairs is not None else len(_size_items(node))
    return None if node.text is not None and listed == 1 else listed


def read_sizes(node: Node, lists: MessageLists) -> tuple[int, ...]:
    """Each message's bytes, from a list, from keys by number or name, or from one for all."""
    items = _size_items(node) if node.pairs is None else _by_message(node, "`sizes`", lists)
    sizes = tuple(_size(item) for item in items)
    return sizes * lists.count if count_sizes(node) is None else sizes


def _size_items(node: Node) -> list[Node]:
    if node.text is None:
        return values.elements(node, "`sizes`")
    text = node.text.strip()
    if re.fullmatch(r"\d{1,3}(?:[, ]\d{3})+", text) and not re.search(r"[, ]0", text):
        raise node.error(
            f"{quote(text)} in `sizes` may be one size or several; put a list in brackets, or "
            "write the digits together"
        )
    # Neither 1,000 nor 1,5 MB is a list.
    separators = r";|,\s+|,(?!0|\d{1,2} ?[A-Za-z])|(?<=\w)\s+(?=[1-9])"
    return [Node(node.line, part) for part in re.split(separators, text) if part.strip()]


def _size(item: Node) -> int:
    typed = values.text(item)
    found = _SIZE.fullmatch(" ".join(typed.split())) if len(typed) < 40 else None
    digits = re.sub(r"[_' ]", "", found[1]) if found else ""
    if re.fullmatch(r"[1-9]\d{0,2}(?:,\d{3})+", digits) and found and not found[2]:
        digits = digits.replace(",", "")
    elif re.fullmatch(r"\d+,\d{1,2}", digits):
        digits = digits.replace(",", ".")
    if found and found[2] and found[4] == "b" and found[2].isupper():
        raise item.error(f"{quote(typed)} in `sizes` may be bits or bytes; write B for bytes")
    # 1.000 may be a thousand, and 000 is what YAML leaves of [1,000].
    is_grouped = found and not found[2] and re.fullmatch(r"0\d+|\d{1,3}\.\d{3}", digits)
    if found and not is_grouped and re.fullmatch(r"\d+(?:\.\d*)?(?:[eE]\+?\d+)?", digits):
        power = " kmgt".index((found[2] or " ").lower())
        size = Decimal(digits) * (1024 if found[3] else 1000) ** power
        if size <= MAX_SIZE and (power or size == int(size)):
            return round(size)
    raise item.error(
        f"{quote(typed)} in `sizes` is no size; give whole bytes up to 1 TiB with no separator "
        "for thousands, as in 250000, 250 kB or 1.5 MiB"
    )


def _by_message(node: Node, what: str, lists: MessageLists) -> list[Node]:
    """The members of a list, or the values of keys that name messages 1, 2 and so on."""
    if node.pairs is None or all(value.text == "" for _, value in node.pairs):
        return values.elements(node, what)
    found: dict[int, Node] = {}
    for key, value in node.pairs:
        listed = lists.read(key, what)
        if len(listed) != 1 or listed[0] in found:
            raise key.error(f"{quote(key.text)} in {what}: name one message a key, each once")
        found[listed[0]] = value
    for message in range(1, len(found) + 1):
        if message not in found:
            raise node.error(f"{what} has no entry for message {message}; add one")
    return [found[message] for message in sorted(found)]
