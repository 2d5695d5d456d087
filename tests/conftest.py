import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from icpm.cli.main import run_command

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test reads or fills the user's own cache of designs."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Assert exit 2 with one line, holding all of `words`, and nothing on standard output."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        assert all(word in self.err for word in words), self.err


@pytest.fixture
def cli(capfd):
    """Run a command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        status = run_command([str(argument) for argument in arguments])
        return Outcome(status, *capfd.readouterr())

    return run


def pytest_collection_modifyitems(items):
    """The installs take a minute each, and at the end of a run would leave the other core idle."""
    items.sort(key=lambda item: item.path.parent.name != "install")
