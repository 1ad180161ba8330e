"""A real JACK server, and `rtsep live` running on it."""

import ctypes.util
import importlib.util
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soxr

from tests.hosts.live.bench import RATE, Bench
from tests.hosts.live.rig import Live, missing


@pytest.fixture(scope="session")
def jack_is_installed(compiled):
    if not (shutil.which("jackd") and ctypes.util.find_library("portaudio")):
        missing("JACK and PortAudio")


@pytest.fixture(scope="session")
def compiled():
    Bench()  # compile now, so that no test waits for it against a deadline
    subprocess.run([sys.executable, "-c", "import rtsep.io.devices.callback as c; c.compile_callback()"], check=True)


@pytest.fixture
def server(jack_is_installed, monkeypatch, request):
    """The server that this process and its children find. Its parameter, if it has one, is the period."""
    from tools.soak.server import Server

    with Server(RATE, getattr(request, "param", 1024), patient=True) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        yield server


@pytest.fixture(params=["rtmidi", "supriya_midi"])
def midi_binding(request, monkeypatch, tmp_path_factory):
    """Each binding in turn for the MIDI driver's process. This one's controllers keep python-rtmidi."""
    importlib.import_module("rtmidi")
    if not importlib.util.find_spec(request.param):
        missing(request.param)
    if request.param != "rtmidi":
        folder = tmp_path_factory.mktemp("no_rtmidi")
        (folder / "rtmidi.py").write_text("raise ImportError('as on Python 3.13')")
        monkeypatch.syspath_prepend(folder)


@pytest.fixture(scope="session")
def parts(piece):
    """Three of the demo's parts at the server's rate."""
    chosen = {name: piece.parts[name] for name in ("bass", "drums", "high")}
    return {name: soxr.resample(part, piece.sample_rate, RATE).astype(np.float32) for name, part in chosen.items()}


@pytest.fixture
def probe(server, parts):
    """A JACK client that plays the parts together. PortAudio lists it as the device "probe"."""
    from tools.soak.probe import Probe

    with closing(Probe(server, sum(parts.values()))) as probe:
        yield probe


@pytest.fixture
def live(server, tmp_path):
    """Start `rtsep live` with these options in an empty folder, and wait until it plays."""
    with ExitStack() as stack:
        yield lambda *options, **more: stack.enter_context(closing(Live(options, tmp_path, **more))).playing()
