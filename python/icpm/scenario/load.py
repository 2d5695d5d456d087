"""Finding a scenario: in a file, among the examples, or in the text itself."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from icpm.errors import InputError, ScenarioError, quote, suggest
from icpm.phy.scheme import Scheme
from icpm.scenario import latex, receivers, schema, text, tree
from icpm.scenario.document import to_document
from icpm.scenario.model import Scenario

_EXAMPLES = Path(__file__).parent / "examples"

_SIGNS_OF_TEXT = r"\A\s*[({[（]|\n|: |[|∣｜]|\\(?:mid|vert)\b|\A[01x*?,; ]+;[01x*?,; ]+\Z"

Source = str | os.PathLike[str] | Mapping[str, object]
#: What blocks and functions take wherever they need a scheme.
ScenarioLike = Scenario | Scheme | Source


def example_names() -> list[str]:
    """The names of the shipped scenarios, which `load_scenario` takes in place of a file.

    >>> "sudhakaran-2.1" in icpm.example_names()
    True
    """
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def example_path(name: str) -> Path:
    if name.casefold() not in example_names():
        raise InputError(f"there is no example {quote(name)}; {suggest(name, example_names())}")
    return _EXAMPLES / f"{name.casefold()}.yaml"


def load_scenario(source: Source, **changes: object) -> Scenario:
    """Read a scenario. No search runs until its `scheme` is asked for.

    Args:
        source: A file, an example's name, YAML or JSON text, the short form `(1|2,3),(2|1)`, or
            a dictionary with a file's keys.
        **changes: Keys that replace the scenario's own, as in `rotation=15` or `k_factor=2`.

    Returns:
        The `Scenario`.

    >>> load_scenario("(1|2),(2|1)").problem.messages
    2
    """
    if isinstance(source, Scenario) and not changes:
        return source
    if isinstance(source, bytes):
        source = os.fsdecode(source)
    path = None if isinstance(source, Mapping) else _find_file(source)
    try:
        if isinstance(source, Mapping):
            root = tree.from_python(source)
        elif path is None:
            root = _parse(textwrap.dedent(str(source)))
        else:
            root = _parse(text.decode(_read(path)))
        name = "".join(filter(str.isprintable, path.stem))[:64] if path else ""
        # Files that a caller names, or that come down a pipe, are counted from where the caller is.
        is_beside = path is not None and path.is_file() and "files" not in changes
        folder = path.parent if path and is_beside else Path()
        return schema.build(root, name or "scenario", tree.from_python(changes), _absolute(folder))
    except InputError as error:
        where = "scenario" if path is None else os.fsdecode(source)  # type: ignore[arg-type]
        refusal = ScenarioError(f"{where}: {error}")
        refusal.arguments = frozenset(key.replace("_", "-") for key in changes)
        raise refusal from None


def as_scenario(scenario: ScenarioLike) -> Scenario:
    """The scenario itself, one that pins a scheme or a design, or whatever can be loaded."""
    if isinstance(scenario, Scenario):
        return scenario
    scheme = getattr(scenario, "scheme", scenario)
    if isinstance(scenario, Scheme) or isinstance(scheme, Scheme):
        origin = getattr(scenario, "specification", None)
        return load_scenario(
            to_document(cast(Scheme, scheme), origin if isinstance(origin, Scenario) else None)
        )
    return load_scenario(scenario)


def as_scheme(scenario: ScenarioLike) -> Scheme:
    """The scheme itself, that of a scenario or a design, or that of whatever can be loaded."""
    scheme = getattr(scenario, "scheme", scenario)
    return scheme if isinstance(scheme, Scheme) else as_scenario(scenario).scheme


def _find_file(source: str | os.PathLike[str]) -> Path | None:
    """The file that `source` names, or None if it is a scenario's own text."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{quote(source)} is no scenario; give a file or an example's name")
    name = os.path.expanduser(os.fsdecode(source))
    is_example = name.casefold() in example_names()
    if os.path.exists(name) and not (is_example and os.path.isdir(name)):
        return Path(name)
    if is_example:
        return example_path(name)
    if isinstance(source, str) and re.search(_SIGNS_OF_TEXT, source):
        return None
    hint = suggest(name, example_names())
    if not hint.startswith("did"):
        hint = "check the path, or list the examples with: gr-icpm examples"
    raise InputError(f"{quote(name, 200)} is neither a file nor an example; {hint}")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(text.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); give a readable file") from None


def _absolute(folder: Path) -> Path:
    try:
        return folder.absolute()
    except OSError:  # the current folder has been deleted
        return folder


def _parse(raw: str) -> tree.Node:
    if re.search(r'"format"\s*:\s*"gr-icpm plan"', raw):
        raise InputError(
            "this is a plan, which only plan, tx, rx and the file blocks take; give its scenario"
        )
    tidy = text.tidy(raw)
    if (short := _short_form(tidy)) is not None:
        return receivers.expand_short_form(short)
    try:
        return tree.parse(tidy)
    except tree.LineError as error:
        try:
            return tree.parse(text.mend_mathematics(tidy))
        except tree.LineError:
            raise error from None


def _short_form(typed: str) -> tree.Node | None:
    """The short form, if that is what the text is. As a paper sets it, it may not be YAML."""
    if len(typed) > tree.MAX_TEXT:
        return None
    bare = re.sub(r"(?:^|(?<=\s))#.*|^---(?=\s)", "", typed, flags=re.MULTILINE)
    if re.search(r":\s", bare.replace("\\:", "")):
        return None
    plain = latex.to_plain(bare).strip()
    plain = re.sub(r"(?<=[})]) ?[.,;]\Z", "", plain)
    # Papers name the set, as in R = {(1|2), (2|1)}, and shells leave quotes.
    plain = re.sub(r"\A\w{1,9} {0,9}= {0,9}", "", plain.strip("\"'“”‘’")).strip()
    if not re.match(r"\{?\s*\(", plain):
        return None
    first_line = bare.count("\n", 0, len(bare) - len(bare.lstrip())) + 1
    return tree.Node(first_line, plain)
