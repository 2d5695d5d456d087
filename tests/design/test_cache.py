import json

import pytest

from icpm import load_scenario
from icpm.design import designer

OPEN = "sudhakaran-2.1-open"


@pytest.fixture
def searches(tmp_path, monkeypatch):
    """An empty cache, and a list that grows with each search."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    calls, complete = [], designer.complete
    monkeypatch.setattr(designer, "complete", lambda *a, **k: calls.append(a) or complete(*a, **k))
    return calls


def test_a_design_is_searched_for_once(searches):
    assert load_scenario(OPEN).scheme == load_scenario(OPEN, name="other").scheme
    assert len(searches) == 1
    assert load_scenario(OPEN, rotation=10).scheme.rotation == 10
    assert len(searches) == 2


def reversed_mapping(text):
    entry = json.loads(text)
    return json.dumps(entry | {"mapping": entry["mapping"][::-1]})


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:20],
        lambda _: "",
        lambda _: "[1]",
        lambda _: "[" * 10**5,
        reversed_mapping,
    ],
)
def test_a_damaged_entry_is_replaced(searches, tmp_path, damage):
    scheme = load_scenario(OPEN).scheme
    (entry,) = tmp_path.rglob("*.json")
    entry.write_text(damage(entry.read_text()))
    assert load_scenario(OPEN).scheme == scheme == load_scenario(OPEN).scheme
    assert len(searches) == 2


def test_a_cache_that_cannot_be_written_costs_only_time(searches, tmp_path):
    (tmp_path / "gr-icpm").write_text("a file where the folder should be")
    assert load_scenario(OPEN).scheme == load_scenario(OPEN).scheme
    assert len(searches) == 2
