"""From the bytes that an editor saved to text that a YAML parser accepts."""

from __future__ import annotations

import codecs
import re

from icpm.errors import InputError

MAX_BYTES = 8 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_QUOTED = r"""(?<![^\s\[{,:])(?:"(?:[^"\\\n]|\\.){0,400}"|'(?:[^'\n]|''){0,400}')"""
_TIGHT_KEY = r"(?:^[ ]{0,64}(?:- )?|[{,][ ]?)[A-Za-z][\w-]{0,15}:(?=[^\s/\\])"
_TYPED = re.compile(
    rf"(?P<quoted>{_QUOTED})|(?P<key>{_TIGHT_KEY})|[\t\u00a0\u2007\u202f\u3000]", re.MULTILINE
)
_MATHEMATICS = re.compile(
    rf"(?P<quoted>{_QUOTED})|_\{{(?P<index>\d+)\}}|(?P<free>(?<![^\s,[])[*?](?![^\s,;\]]))"
    r"|\](?=\s{0,200}\[)"
)
_SURROGATE_PAIR = re.compile(r"\\\\|\\u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})", re.IGNORECASE)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MiB; is it a scenario?")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or Western Windows text."""
    check_size(len(data))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"not valid {encoding} text; save it as UTF-8") from None
    # Byte by byte, so that one pasted Windows character does not spoil a UTF-8 file's others.
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    text = data.decode(errors="surrogateescape").translate(western)
    for number, line in enumerate(text.splitlines(), 1):
        # Western words have accents here and there; a run of them is another script, misread.
        if re.search(r"\ufffd|[^\x00-\x7f\xa0]{3}", re.sub(r"(^|\s)#.*", "", line)):
            raise InputError(f"line {number} is in an unknown code page; save the file as UTF-8")
    return text


def tidy(text: str) -> str:
    """Mend what has one meaning but is not YAML: tabs, hard spaces and `key:value`."""
    check_size(len(text))
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)  # pasted with its Markdown fence
    is_json = text.lstrip().startswith("{")
    tabbed = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if tabbed and not is_json:
        if re.search(r"^ [ \t]*[^\s#]", text, re.MULTILINE):
            line = text.count("\n", 0, tabbed.start()) + 1
            raise InputError(f"line {line} is indented with a tab, others with spaces; use spaces")
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    if is_json:
        text = _SURROGATE_PAIR.sub(_join_surrogates, text)
    return _TYPED.sub(lambda found: found["quoted"] or (found["key"] or "") + " ", text)


def mend_mathematics(text: str) -> str:
    """For text that is not valid YAML: x_{1}, a matrix's * and ?, and rows without commas."""

    def mend(found: re.Match[str]) -> str:
        if found["quoted"]:
            return found[0]
        if found["index"]:
            return "_" + found["index"]
        return "x" if found["free"] else "],"

    return _MATHEMATICS.sub(mend, text)


def _join_surrogates(found: re.Match[str]) -> str:
    """JSON writes a character past U+FFFF as two escapes, which YAML does not join."""
    return bytes.fromhex(found[1] + found[2]).decode("utf-16-be") if found[1] else found[0]
