"""Nothing that users can rely on goes away, and nothing becomes public by accident.

Run this file to add what is new to the list. It never removes an entry.
"""

import inspect
import json
from pathlib import Path

import yaml

import icpm
from icpm.cli.main import COMMANDS, cli

ROOT = Path(__file__).parents[2]
LISTED = ROOT / "tests" / "data" / "public-surface.json"


def python_surface(name):
    """Arguments in order, since callers may pass them by position."""
    thing = getattr(icpm, name)
    if name in ("Scenario", "Scheme", "IcpmError", "InputError"):  # returned or raised, not made
        return []
    return list(inspect.signature(thing).parameters)


def surface():
    found = {f"python {name}": python_surface(name) for name in dir(icpm) if name[0] != "_"}
    for name in COMMANDS:
        options = cli.get_command(None, name).params
        found[f"command {name}"] = sorted(flag for option in options for flag in option.opts)
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[f"parameters {block['id']}"] = sorted(each["id"] for each in block["parameters"])
        for side in ("inputs", "outputs"):
            ports = [each.get("id") or each["label"] for each in block.get(side, [])]
            found[f"{side} {block['id']}"] = ports
    return found


def test_what_was_public_still_is():
    now = surface()
    for key, members in json.loads(LISTED.read_text()).items():
        if key.startswith(("command", "parameters")):
            assert set(members) <= set(now[key]), key
        else:
            assert now[key][: len(members)] == members, key


def test_what_is_public_is_listed():
    assert surface() == json.loads(LISTED.read_text())


if __name__ == "__main__":
    if LISTED.exists():
        test_what_was_public_still_is()
    lines = [f"  {json.dumps(key)}: {json.dumps(members)}" for key, members in surface().items()]
    LISTED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
