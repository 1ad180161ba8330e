"""Making test files with ffmpeg, and asking it what is in ours."""

import io
import json
import os
import shlex
import shutil
import subprocess

import numpy as np
import pytest

from rtsep.io.audio.wav import read_header

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg") and not os.environ.get("CI"), reason="needs ffmpeg")


def ffmpeg(*parts):
    """Text is split into words, and a path is one word. Return what ffmpeg writes to standard output."""
    words = [word for part in parts for word in (shlex.split(part) if isinstance(part, str) else [part])]
    return subprocess.run(
        ["ffmpeg", "-nostdin", "-v", "error", "-y", *words], stdout=subprocess.PIPE, check=True
    ).stdout


def probed(path, *options):
    command = ["ffprobe", "-v", "error", "-show_format", "-show_streams", *options, "-of", "json", path]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def decoded(path, options=""):
    stream = io.BytesIO(ffmpeg("-i", path, options, "-c:a pcm_f32le -f wav -"))
    return read_header(stream).format.decode(stream.read())


def noise(frames, channels, seed=0):
    return np.random.default_rng(seed).uniform(-0.25, 0.25, (frames, channels)).astype(np.float32)


def lag(later, earlier):
    """By how many frames the first signal follows the second."""
    size = 1 << (len(later) + len(earlier)).bit_length()
    peak = int(np.fft.irfft(np.fft.rfft(later, size) * np.fft.rfft(earlier, size).conj()).argmax())
    return peak if peak < len(later) else peak - size
