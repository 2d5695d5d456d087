"""Lists and sums of messages, in the ways that people write them. No word is ever passed over."""

from __future__ import annotations

import posixpath
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from icpm.coding.problem import MAX_MESSAGES, MAX_PLANNED_MESSAGES
from icpm.errors import quote, suggest
from icpm.scenario import values
from icpm.scenario.sequences import ELLIPSIS, expand
from icpm.scenario.tree import Node

_MESSAGE = r"\{?(?:[xw]_?)?\{?(\d{1,9})(?:\.0+)?\}?"
_BEFORE_MESSAGE = r"(?=(?:[xw]_?)?\d)"
_LIST_SEPARATORS = r"(?:[,;&\s]|\band\b)+"
_SUM_SEPARATORS = r"[+⊕^,\s]+"


class MessageLists:
    """Reads the messages in a list, by number or by the name of their file.

    Args:
        count: How many messages the scenario has, if that is known yet.
        files: The path of each message, if the scenario gives them.
    """

    def __init__(self, count: int = MAX_PLANNED_MESSAGES, files: Sequence[str] = ()) -> None:
        self.count = count
        self._files = files
        # A file answers to its path, and to its last part and either in any case, where unique.
        self._by_name: dict[str, int] = {}
        bases = [posixpath.basename(path) for path in files]
        for names in (map(_folded, bases), map(_folded, files), bases, files):
            listed = [unicodedata.normalize("NFC", name) for name in names]
            uses = Counter(listed)
            self._by_name |= {name: m for m, name in enumerate(listed, 1) if uses[name] == 1}

    def read(self, node: Node, what: str, separators: str = _LIST_SEPARATORS) -> list[int]:
        """Messages from `3`, `x3`, `2, 3`, `2-5`, `2, ..., 5`, `a.jpg`, or a list."""
        terms: list[int | None] = []
        items = [node] if node.text is not None else values.elements(node, what)
        for item in items:
            if item.text is None:
                raise item.error(f"{what} takes a flat list, such as [1, 2]")
            if len(items) == 1 and self._named(item, what) is None and values.is_empty_set(item):
                return []
            for term in self._terms(item, what, separators):
                terms.append(term)
                if len(terms) > 2 * MAX_PLANNED_MESSAGES:
                    raise item.error(f"{what} lists more messages than there are; shorten it")
        return expand(terms, node, what, max(self.count, MAX_MESSAGES) + 1)

    def _terms(self, item: Node, what: str, separators: str) -> Iterator[int | None]:
        text = (item.text or "").strip()
        if (named := self._named(item, what)) is not None:
            yield named
        elif text.isdecimal() and len(text) < 10:
            yield int(text)
        elif self._files and len(parts := _split_names(text)) > 1:
            for part in parts:
                yield from self._terms(Node(item.line, part), what, separators)
        else:
            for word in _words(item, what, separators):
                yield from self._in_word(Node(item.line, word), what)

    def _in_word(self, word: Node, what: str) -> Sequence[int | None]:
        text = word.text or ""
        if (named := self._named(word, what)) is not None:
            return [named]
        if text == "...":
            return [ELLIPSIS]
        if found := re.fullmatch(rf"{_MESSAGE}(?:-{_MESSAGE})?", text):
            first, last = int(found[1]), int(found[2] or found[1])
            if first <= last:
                # Whatever lies past the last message is refused later, by the number typed.
                return [*range(first, min(last, self.count + 1)), last]
            raise word.error(f"the range {quote(text)} in {what} runs backwards; turn it round")
        if text not in ("-", "~") and values.is_empty_set(word):
            return []
        if not self._files:
            remedy = "write its number, as in 3 or x3"
        elif not (remedy := suggest(text, self._files)).startswith("did"):
            remedy = "write its number, or its path as in `files`"
        raise word.error(f"{quote(text)} in {what} is no message; {remedy}")

    def _named(self, item: Node, what: str) -> int | None:
        """The message whose file `item` names."""
        if not self._files or not item.text:
            return None
        text = unicodedata.normalize("NFC", values.path(item.text))
        message = self._by_name.get(text) or self._by_name.get(_folded(text))
        number = message and re.fullmatch(_MESSAGE, text.casefold())
        if number and int(number[1]) != message and 1 <= int(number[1]) <= self.count:
            raise item.error(
                f"{quote(text)} in {what} may be message {int(number[1])}, or the file that is "
                f"message {message}; write w{int(number[1])} or w{message}"
            )
        return message

    def sums(self, node: Node) -> list[list[int]]:
        """A code's coded bits, from `[x1, x2+x3]`, `[[1], [2, 3]]` or `y1 = x1, y2 = x2 ⊕ x3`."""
        items = values.elements(node, "the code", r"[,;\n]")
        if values.is_bit_matrix(node, self.count):
            raise node.error(
                "the code holds only 0s and 1s; list the messages of each coded bit, as in "
                "[x1, x2+x3], or give the matrix L, a row for each message, under `code-matrix`"
            )
        sums: list[list[int]] = []
        for index, item in enumerate(items[: 4 * MAX_MESSAGES]):
            if values.is_ellipsis(item):
                sums += self._uncoded_between(sums, items[index + 1 : index + 2], item)
            else:
                sums.append(self._sum(item, len(sums) + 1))
        if len(items) > 4 * MAX_MESSAGES:
            raise node.error(f"the code has {len(items)} sums; give 1 to {MAX_MESSAGES}")
        return sums

    def _sum(self, item: Node, position: int | None) -> list[int]:
        if item.text is not None:
            name = position or r"\d+"
            text = re.sub(rf"^y_?{name} *= *", "", values.plain(item, "a coded bit"))
            if re.search(r"-|(?:^|[+⊕^]) *[+⊕^]|[+⊕^]$", text):
                raise item.error(f"{quote(item.text)}: put one + between the messages of a sum")
            item = Node(item.line, text)
        return self.read(item, "the code", _SUM_SEPARATORS)

    def _uncoded_between(
        self, before: list[list[int]], after: list[Node], ellipsis: Node
    ) -> list[list[int]]:
        """The coded bits that x1, ..., x4 leaves out. Between sums there is no one pattern."""
        last = self._sum(after[0], None) if after else []
        if not before or len(before[-1]) != 1 or len(last) != 1:
            raise ellipsis.error(
                "an ellipsis among coded bits is read only between single messages, as in "
                "x1, ..., x4; write the sums out"
            )
        run: list[int] = []
        for terms in before:
            run = [*run, *terms] if len(terms) == 1 else []
        numbers = expand([*run, ELLIPSIS, *last], ellipsis, "the code", MAX_MESSAGES)
        return [[message] for message in numbers[len(run) : -1]]


def _folded(name: str) -> str:
    return values.plain(Node(0, name), "a file name")


def _split_names(text: str) -> list[str]:
    """File names may hold spaces, so commas and semicolons are tried first."""
    inner = text[1:-1] if text[:1] + text[-1:] in ("()", "[]", "{}") else text
    return [part.strip() for part in re.split("[,;]", inner) if part.strip()]


def _words(item: Node, what: str, separators: str) -> list[str]:
    """The messages, ranges (2-5) and ellipses (...) in a text."""
    text = re.sub(r"\s+", " ", values.plain(item, what))
    if found := re.search(r"[xw]_\{[^{}]{0,40}\}", text):
        raise item.error(f"{quote(found[0])} in {what} is no message; give each one number")
    text = re.sub(r"\b([xw]) (?=\d)", r"\1", text).replace(",~", ",")
    text = re.sub(values.DOTS, "...", text)
    text = re.sub(rf"(?<=\d) ?(?:--?|~|:|to) ?{_BEFORE_MESSAGE}", "-", text)
    # Dots with no comma beside them are a range, unless spaces alone separate the messages.
    space = "" if re.search(rf"\d {_BEFORE_MESSAGE}", text) else " ?"
    text = re.sub(rf"(?<=\d){space}\.\.\.{space}{_BEFORE_MESSAGE}", "-", text)
    words = values.elements(Node(item.line, text.replace("...", " ... ")), what, separators)
    return [word.text or "" for word in words]
