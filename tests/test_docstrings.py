"""Every `>>>` example in the source runs, and every public name is documented in full."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import icpm

SOURCE = Path(icpm.__file__).parent
MODULES = sorted(
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCE.rglob("*.py")
    if re.search(r"^ *>>> ", path.read_text(), re.MULTILINE)
)
PUBLIC = [name for name in dir(icpm) if not name.startswith("_")]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    """Each docstring starts in an empty folder, with its module's names, `icpm` and `np`."""
    module = importlib.import_module(name)
    found = doctest.DocTestFinder().find(module, extraglobs={"icpm": icpm, "np": np})
    docstrings = [each for each in found if each.examples]
    assert docstrings, "an example is written where doctest does not look"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    for index, docstring in enumerate(docstrings):
        folder = tmp_path / str(index)
        folder.mkdir()
        monkeypatch.chdir(folder)
        runner.run(docstring, out=report.append)
    assert runner.failures == 0, "".join(report)


def parameters_of(thing):
    try:
        return [name for name in inspect.signature(thing).parameters if name[0] != "_"]
    except ValueError:  # an exception that takes only its text
        return []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_each_parameter_and_has_an_example(name):
    thing = getattr(icpm, name)
    text = thing.__doc__ or ""
    entries = re.findall(r"^\s*\**(\w+(?:, \w+)*)(?: \(.*?\))?: ", text, re.MULTILINE)
    documented = {word for entry in entries for word in entry.split(", ")}
    assert [each for each in parameters_of(thing) if each not in documented] == []
    assert ">>>" in text
