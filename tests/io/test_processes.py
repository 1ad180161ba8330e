"""What only a process of its own can show: pipes, signals and a full disk."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtsep.io.audio.wav import WavFormat, read_header

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

MONO = WavFormat(44100, 1, 4, floating=True)
PIECE = 2000  # frames: few enough for what they become to fit in a pipe


@contextmanager
def started(*words):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-m", "rtsep", *words], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def test_stems_leave_a_pipe_before_its_input_ends_and_equal_the_files(cli, song):
    as_a_stream = "--latency", "normal", "--set", "self_teach=false"
    cli("separate", "song.wav", "-o", "out", "--sources", "bass,drums", *as_a_stream).succeeded()
    with started("separate", "-", "-o", "-", "--sources", "bass,drums") as process:
        send(process, MONO.header(None) + MONO.encode(song[:PIECE]))
        format = read_header(process.stdout).format
        early = process.stdout.read1()
        assert early
        rest, _ = process.communicate(MONO.encode(song[PIECE:]))
    assert process.returncode == 0
    files = np.stack([soundfile.read(f"out/{name}.wav")[0] for name in ("bass", "drums")], axis=1)
    # Not bit for bit: kernels that this process has just compiled round differently from those in the cache.
    np.testing.assert_allclose(format.decode(early + rest), files, atol=1e-3)


def test_a_player_that_quits_ends_the_run_quietly(song):
    with started("upmix", "song.wav", "-o", "-") as process:
        process.stdout.read(1000)
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


@pytest.mark.parametrize("signals", ["SIGTERM", "SIGHUP SIGHUP"])
def test_being_stopped_leaves_no_partial_file(song, signals):
    with started("upmix", "-", "-o", "out/a.wav") as process:
        send(process, MONO.header(None) + MONO.encode(song) * 3)  # returns once most of it has been taken
        assert list(Path("out").iterdir())
        for name in signals.split():
            process.send_signal(getattr(signal, name))
        assert process.wait() == 130
        assert b"Traceback" not in process.stderr.read()
    assert not Path("out").exists()


def test_a_second_run_is_refused_the_output_until_the_first_is_killed_and_then_clears_up(cli, song):
    with started("upmix", "-", "-o", "out/a.wav") as process:
        send(process, MONO.header(None) + MONO.encode(song) * 3)
        cli("remix", "song.wav", "-o", "out/a.wav", "--force").refused("Another run", "a.wav")
    assert list(Path("out").iterdir())
    cli("remix", "song.wav", "-o", "out/a.wav").succeeded()
    assert list(Path("out").iterdir()) == [Path("out/a.wav")]


def test_a_file_redirected_to_standard_input_is_not_overwritten(song):
    with Path("song.wav").open("rb") as file:
        command = [sys.executable, "-m", "rtsep", "upmix", "-", "-o", "song.wav", "--force"]
        assert b"is an input" in subprocess.run(command, stdin=file, capture_output=True).stderr
