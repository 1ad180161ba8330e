"""Fixtures for every package's tests."""

from dataclasses import dataclass

import pytest
from hypothesis import settings

from rtsep.cli.app import run

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def succeeded(self):
        assert self.status == 0, self.err
        return self

    def refused(self, *words):
        """Check for a failure reported in one line that holds all of `words`."""
        assert self.status == 1
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder: `cli("separate", path, "-o", "out").succeeded()`."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        capsys.readouterr()
        status = run([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return command
