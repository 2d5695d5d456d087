"""Finding a scenario: in a file, among the examples, or in the text itself."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path

from icpm.errors import InputError, ScenarioError, quote, suggest
from icpm.phy.scheme import Scheme
from icpm.scenario import schema, text, tree
from icpm.scenario.model import Scenario

_EXAMPLES = Path(__file__).parent / "examples"

Source = str | os.PathLike[str] | Mapping[str, object]
#: What blocks and functions take wherever they need a scheme.
ScenarioLike = Scenario | Scheme | Source


def example_names() -> list[str]:
    """The names of the shipped scenarios."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def example_path(name: str) -> Path:
    if name.casefold() not in example_names():
        raise InputError(f"there is no example {quote(name)}; {suggest(name, example_names())}")
    return _EXAMPLES / f"{name.casefold()}.yaml"


def load_scenario(source: Source, **changes: object) -> Scenario:
    """Read a scenario. No search runs until its `scheme` is asked for.

    `source` is a file, an example's name, YAML or JSON text, the short form `(1|2,3),(2|1)`, or
    a dictionary. Keyword arguments replace keys of the scenario, as in `rotation=15`.

    >>> load_scenario("(1|2),(2|1)").problem.messages
    2
    """
    path = None if isinstance(source, Mapping) else _find_file(source)
    try:
        if isinstance(source, Mapping):
            root = tree.from_python(source)
        elif path is None:
            root = _parse(textwrap.dedent(str(source)))
        else:
            root = _parse(text.decode(_read(path)))
        name = "".join(filter(str.isprintable, path.stem))[:64] if path else ""
        return schema.build(root, name or "scenario", tree.from_python(changes))
    except InputError as error:
        where = "scenario" if path is None else os.fspath(str(source))
        refusal = ScenarioError(f"{where}: {error}")
        refusal.arguments = frozenset(key.replace("_", "-") for key in changes)
        raise refusal from None


def as_scenario(scenario: Scenario | Source) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def as_scheme(scenario: ScenarioLike) -> Scheme:
    return scenario if isinstance(scenario, Scheme) else as_scenario(scenario).scheme


def _find_file(source: str | os.PathLike[str]) -> Path | None:
    """The file that `source` names, or None if it is a scenario's own text."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{quote(source)} is no scenario; give a file or an example's name")
    name = os.path.expanduser(source)
    is_example = name.casefold() in example_names()
    if os.path.exists(name) and not (is_example and os.path.isdir(name)):
        return Path(name)
    if is_example:
        return example_path(name)
    if isinstance(source, str) and (
        source.lstrip()[:1] in ("(", "{") or "\n" in source or ": " in source
    ):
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


def _parse(raw: str) -> tree.Node:
    # The papers' set braces around the short form would make YAML take its brackets for keys.
    root = tree.parse(re.sub(r"\A\s*\{\s*(\([^:]*\))\s*\}\s*\Z", r"\1", text.tidy(raw)))
    if root.text is not None and root.text.startswith("("):
        return schema.expand_short_form(root)
    return root
