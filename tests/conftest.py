"""Fixtures for every package's tests."""

import signal
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import settings

from rtsep.cli.app import run
from rtsep.cli.synth import piece as demo_piece
from rtsep.io import console
from rtsep.io.audio.writing import write_audio

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A run in the background or under nohup ignores these, and so would the commands that the tests stop with them.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path_factory, monkeypatch):
    """No test reads or adds to the user's saved shows."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))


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
        out, err = capsys.readouterr()
        return Outcome(status, out, err.replace(console.COMPILING + "\n", ""))  # which only a cold cache prints

    return command


@dataclass(frozen=True)
class Piece:
    sample_rate: int
    parts: dict[str, np.ndarray]
    mixture: np.ndarray


@pytest.fixture(scope="session")
def piece():
    """The demo's 16 seconds with their true parts: bass, drums, low and high. Copy before changing them."""
    parts = demo_piece.parts()
    return Piece(demo_piece.SAMPLE_RATE, parts, sum(parts.values()))


@pytest.fixture
def song(cli, piece):
    """The piece's second second, written to song.wav in the folder where `cli` runs."""
    samples = piece.mixture[piece.sample_rate : 2 * piece.sample_rate]
    write_audio("song.wav", samples, piece.sample_rate)
    return samples
