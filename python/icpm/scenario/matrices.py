"""Problems and codes given as matrices, and lists of messages given as masks."""

from __future__ import annotations

import re

from icpm.errors import quote
from icpm.scenario import values
from icpm.scenario.tree import Node

#: What to say of a matrix that stands where its meaning is not plain.
WHICH_KEY = (
    "this looks like a matrix; put it under `side-information-matrix` (row i has a 1 for each "
    "message that receiver i knows) or `fitting-matrix` (1 for wanted, x for known, 0 for neither)"
)
_ENTRIES = {"0": "0", "1": "1", "false": "0", "true": "1", **dict.fromkeys("x*?×", "x")}


def looks_like_matrix(node: Node) -> bool:
    if node.items:
        return all(looks_like_matrix(item) for item in node.items)
    text = "" if node.text is None else values.plain(node, "a matrix")
    return bool(re.fullmatch(r"[01x*?×,;.()[\]\s]+", text)) and not re.search(r"x\d", text)


def rows(node: Node, what: str, allowed: str = "01") -> list[str]:
    """The rows, each a string of `allowed` entries, from lists, lines or `0 1; 1 0`."""
    if node.text is None:
        items = values.elements(node, what)
        if len(items) == 1 and items[0].text is not None:  # YAML reads [0 1; 1 0] as one item
            return rows(items[0], what, allowed)
        if any(";" in (item.text or "") for item in items):  # and [0, 1; 1, 0] as three
            return rows(
                Node(node.line, ",".join(each.text or "?" for each in items)), what, allowed
            )
    else:
        text = values.plain(Node(node.line, node.lines or node.text), what)
        parts = re.split(r"[;\n)\]]", text)
        items = [Node(node.line, part) for part in parts if part.strip(" ,([")]
    found = [row(item, what, allowed) for item in items]
    if not found or not found[0]:
        raise node.error(f"{what} is empty; give its rows, as in [[0, 1], [1, 0]]")
    for number, (item, entries) in enumerate(zip(items, found, strict=True), 1):
        if len(entries) != len(found[0]):
            raise item.error(
                f"row {number} of {what} has {len(entries)} entries and row 1 has "
                f"{len(found[0])}; give every row the same number"
            )
    return found


def row(node: Node, what: str, allowed: str = "01") -> str:
    """One row, from `[0, 1, 1]`, `0 1 1` or `011`."""
    entries = []
    for item in [node] if node.text is not None else values.elements(node, what):
        text = re.sub(r"(?<=[01])\.0*(?![\d.])", "", values.plain(item, f"an entry of {what}"))
        for word in re.findall(r"true|false|[^,\s()[\]]", text):
            if _ENTRIES.get(word, "?") not in allowed:
                raise item.error(
                    f"{quote(word)} in {what} is no entry; write each as " + " or ".join(allowed)
                )
            entries.append(_ENTRIES[word])
    return "".join(entries)


def marked(entries: str, mark: str = "1") -> tuple[int, ...]:
    """The places, counted from 1, that hold `mark`."""
    return tuple(place for place, entry in enumerate(entries, 1) if entry == mark)


def side_information(node: Node) -> list[str]:
    """The rows of a fitting matrix, for a matrix whose 1s are what each receiver knows.

    In a square matrix receiver i wants message i, so 1s all along the diagonal can only mark that.
    """
    found = rows(node, "`side-information-matrix`")
    is_square = len(found) == len(found[0])
    if is_square and all(entries[i] == "1" for i, entries in enumerate(found)):
        found = [entries[:i] + "0" + entries[i + 1 :] for i, entries in enumerate(found)]
    return [entries.replace("1", "x") for entries in found]


def fitting(node: Node) -> list[str]:
    found = rows(node, "`fitting-matrix`", "01x")
    if "x" not in "".join(found) and any(entries.count("1") > 1 for entries in found):
        raise node.error(
            "`fitting-matrix` has no x, so its 1s may be wanted or known; write x for what is "
            "known, or use `side-information-matrix`"
        )
    return found


def code_sums(node: Node, messages: int) -> list[list[int]]:
    """The coded bits of y = xL. L has a row for each message, or if it is not square, a column."""
    found = rows(node, "`code-matrix`")
    if len(found) == messages:
        found = ["".join(column) for column in zip(*found, strict=True)]
    elif len(found[0]) != messages:
        raise node.error(
            f"`code-matrix` has {len(found)} rows for {messages} messages; give a row for each "
            "message and a column for each coded bit"
        )
    return [list(marked(entries)) for entries in found]
