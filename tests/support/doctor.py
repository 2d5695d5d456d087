"""Asking `gr-icpm doctor`, and doing as it says."""

import json


def faults(user, *command):
    """{check: finding} of all that is not ok. `command` starts gr-icpm."""
    done = user.run(*command, "doctor", "--json", status=None)
    found = {each["check"]: each for each in json.loads(done.stdout)["checks"]}
    assert done.returncode == any(each["status"] == "problem" for each in found.values())
    return {check: each for check, each in found.items() if each["status"] != "ok"}


def apply_fix(user, fix):
    """Type `fix` into the user's shell, which keeps the variables that it exports."""
    done = user.run("bash", "-c", f"{{ {fix}; }} >&2 && env -0")
    user.environment = dict(line.split("=", 1) for line in done.stdout.split("\0") if line)
