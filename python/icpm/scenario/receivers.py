"""A scenario's receivers: as entries, in the literature's short form, or as a matrix's rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from icpm.coding.problem import MAX_RECEIVERS, Receiver
from icpm.errors import quote
from icpm.scenario import matrices, values
from icpm.scenario.message_lists import MessageLists
from icpm.scenario.tree import Node, key_name

RECEIVER_KEYS = ("name", "wants", "knows", "floor", "snr", "wants-mask", "knows-mask")
_BRACKET = r"\(([^()|]*)(?:\|([^()|]*))?\)"


def read_receivers(
    node: Node | None, lists: MessageLists, fitting: Sequence[str] = ()
) -> tuple[Receiver, ...]:
    """The receivers under `node`. With the rows of a `fitting` matrix, it only adds to those."""
    entries = _entries(node) if node else [(Node(0, pairs=[]), "")] * len(fitting)
    if node and len(entries) > MAX_RECEIVERS:
        raise node.error(f"there are {len(entries)} receivers; list 1 to {MAX_RECEIVERS}")
    if node and fitting and len(entries) != len(fitting):
        raise node.error(
            f"there are {len(entries)} receivers for {len(fitting)} rows; give one for each row"
        )
    own_messages = len(fitting) == lists.count and "1" not in "".join(fitting)
    receivers = []
    for place, (entry, name) in enumerate(entries, 1):
        given = values.keyed(entry, RECEIVER_KEYS, "{wants: [1], knows: [2, 3]}")
        wants, knows = (_messages(given, key, lists) for key in ("wants", "knows"))
        if fitting:
            row = fitting[place - 1]
            if knows or (wants and "1" in row):
                raise entry.error("the matrix already lists these messages; remove them here")
            wants = wants or matrices.marked(row) or ((place,) if own_messages else ())
            knows = matrices.marked(row, "x")
        numbers = {key: node for key, node in given.items() if not values.is_nothing(node)}
        receivers.append(
            Receiver(
                name=("name" in given and values.text(given["name"])) or name or f"R{place}",
                wants=wants,
                knows=knows,
                floor=values.number(given["floor"], "floor") if "floor" in numbers else 0.0,
                snr_db=values.number(given["snr"], "snr", "db") if "snr" in numbers else None,
            )
        )
    return tuple(receivers)


def _entries(node: Node) -> list[tuple[Node, str]]:
    """Each receiver's keys, and the name that it is listed under, if any."""
    if node.pairs is not None:
        if any(key_name(key) in RECEIVER_KEYS for key, _ in node.pairs):
            raise node.error("start each receiver with a dash, as in `- {wants: 1, knows: 2}`")
        return [(entry, values.text(key)) for key, entry in node.pairs]
    if matrices.looks_like_matrix(node) and "(" not in (node.text or ""):
        raise node.error(matrices.WHICH_KEY)
    entries: list[Node] = []
    for item in [node] if node.items is None else node.items:
        entries += short_form(item) if item.text is not None else [item]
    return [(entry, "") for entry in entries]


def _messages(given: dict[str, Node], key: str, lists: MessageLists) -> tuple[int, ...]:
    """`wants` or `knows`, from its list or from its mask."""
    node, mask = given.get(key), given.get(f"{key}-mask")
    if mask is not None:
        entries = matrices.row(mask, f"`{key}-mask`")
        if node is not None:
            raise mask.error(f"`{key}` and `{key}-mask` are both given; keep one")
        if len(entries) != lists.count:
            raise mask.error(
                f"`{key}-mask` has {len(entries)} entries for {lists.count} messages; give a 0 or "
                "1 for each"
            )
        return matrices.marked(entries)
    if node is None:
        return ()
    if _is_mask(node, lists.count):
        raise node.error(
            f"`{key}` looks like a 0 or 1 for each message; give that under `{key}-mask`, or list "
            "the messages themselves, numbered from 1"
        )
    return tuple(lists.read(node, f"`{key}`"))


def _is_mask(node: Node, messages: int) -> bool:
    texts = [item.text or "?" for item in node.items or [node]]
    entries = re.sub(r"[,\s()[\]]", "", " ".join(texts))
    words = re.findall(r"\w+", " ".join(texts))
    is_listed = len(words) == len(entries) or len(words) == 1
    return is_listed and len(entries) == messages > 1 and set(entries) <= {"0", "1"}


def short_form(node: Node) -> list[Node]:
    """One entry for each bracket of the literature's `(1|2,3),(2|1)`: wants, then knows."""
    text = values.plain(node, "receivers")
    if text[:1] + text[-1:] == "{}":
        text = text[1:-1]
    between = re.sub(_BRACKET, " ", text)
    if re.search(values.DOTS, between):
        raise node.error(
            "an ellipsis between receivers does not say what each of them knows; write them all out"
        )
    rest = re.sub(r"[,;.&\s]|\band\b", "", between)
    # Some authors write (1; 2, 3) for (1|2, 3), which must not pass for three wanted messages.
    brackets = [found[0] for found in re.finditer(_BRACKET, text)]
    rest = rest or next((each for each in brackets if ";" in each and "|" not in each), "")
    if rest or not brackets:
        raise node.error(
            f"cannot read {quote(rest or text)} as receivers; write each as (wants|knows), as in "
            "(1|2,3),(2|1), or as `- {wants: [1], knows: [2, 3]}`"
        )
    if len(brackets) > MAX_RECEIVERS:
        raise node.error(f"there are {len(brackets)} receivers; list 1 to {MAX_RECEIVERS}")
    return [_bracket(node.line, bracket[1:-1]) for bracket in brackets]


def _bracket(line: int, text: str) -> Node:
    wants, bar, knows = text.partition("|")
    # Others write the pair of sets (x1, {x2, x3}).
    if not bar and (pair := re.fullmatch(r"(\{[^{}]*\}|[^{},]*) ?, *(\{[^{}]*\})", text.strip())):
        wants, knows = pair.groups()
    parts = {"wants": wants, "knows": knows}
    return Node(line, pairs=[(Node(line, key), Node(line, part)) for key, part in parts.items()])


def expand_short_form(node: Node) -> Node:
    """The whole scenario that the short form stands for; its messages end at the highest named."""
    entries, lists = short_form(node), MessageLists()
    named = {
        message
        for entry in entries
        for _, listed in entry.pairs or []
        for message in lists.read(listed, "a receiver")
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
