"""Running programs as a user outside the checkout would."""

import contextlib
import os
import re
import subprocess
from pathlib import Path

from support.statistics import assert_binomial


class User:
    """Someone with an empty home folder and only the system's programs on PATH."""

    def __init__(self, home, **environment):
        self.home = Path(home)
        self.home.mkdir(exist_ok=True)
        self.environment = {
            "HOME": str(home),
            "PATH": "/usr/local/bin:/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "PIP_CONFIG_FILE": os.devnull,
            **{name: str(value) for name, value in environment.items()},
        }
        self._prefix = []

    def run(self, *command, status=0):
        done = subprocess.run(
            [*self._prefix, *map(str, command)],
            cwd=self.home,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=200,
            check=False,
        )
        assert status in (None, done.returncode), done.stdout + done.stderr
        return done

    @contextlib.contextmanager
    def unable_to_write(self, folder):
        self.run("chmod", "-R", "a-w", folder)
        if os.geteuid() == 0:  # root ignores permissions until it gives up that right
            self._prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
        try:
            self.run("touch", Path(folder) / "probe", status=1)
            yield
        finally:
            self._prefix = []
            self.run("chmod", "-R", "u+w", folder)


def printed_totals(output):
    """{(receiver, message): (errors, bits)} from the lines that error counters print."""
    lines = re.findall(r"^(\w+) x(\d+): (\d+) errors in (\d+) bits", output, re.MULTILINE)
    return {(name, int(x)): (int(errors), int(bits)) for name, x, errors, bits in lines}


def assert_headless_rates(output):
    """The headless flowgraph is Example 2.1 over Alamouti and Rayleigh fading at 10 dB."""
    totals = printed_totals(output)
    for demand, rate in {("R1", 1): 7.23e-3, ("R2", 2): 3.06e-2, ("R4", 4): 1.52e-1}.items():
        assert totals[demand][1] == 1_000_001
        assert_binomial(*totals[demand], rate, 0.01, cluster=2)
