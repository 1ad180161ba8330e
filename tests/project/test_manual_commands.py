"""The manual's file commands run as written, on made-up files of the names they use."""

import itertools
import re
import shlex
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
import soxr

import rtsep
from tests.io.audio.media import ffmpeg, needs_ffmpeg
from tests.project.manual import PAGES, blocks, command_lines

RATE = 8000
FILE_COMMANDS = ("separate", "upmix", "remix", "notes", "learn", "detect", "plot", "evaluate", "presets")
EXAMPLES = {
    shlex.join(words): words
    for page in PAGES
    for words in command_lines("\n".join(blocks(page, "sh", "bash", "shell")))
    if words[0] in FILE_COMMANDS and not {"-", "--live"} & set(words)  # pipes and devices have tests of their own
}


@pytest.fixture(scope="module")
def parts(piece):
    return [soxr.resample(part, piece.sample_rate, RATE) for part in piece.parts.values()]


def make_audio(path, samples, seconds):
    Path(path).parent.mkdir(exist_ok=True)
    soundfile.write(path, np.resize(samples, (seconds * RATE, *samples.shape[1:])), RATE, format="WAV")


def make_model(path, words, parts):
    values = [value for flag, value in itertools.pairwise(words) if flag in ("--sources", "--mute", "--gain", "--pan")]
    named = [name.partition("=")[0] for value in values for name in value.split(",")]
    names = dict.fromkeys(named if "--sources" in words else ["violin", "cello", *named])
    clips = {name: part[: 6 * RATE] for name, part in zip(names, itertools.cycle(parts)) if name != "rest"}
    rtsep.learn(clips, RATE).save(path)


@pytest.mark.filterwarnings("ignore::rtsep.RtsepWarning")
@pytest.mark.parametrize(
    "words",
    [
        pytest.param(words, id=line, marks=[needs_ffmpeg] if re.search(r"m4a|mkv|mp4", line) else [])
        for line, words in EXAMPLES.items()
    ],
)
def test_the_example_runs(cli, parts, words):
    if words[0] in ("separate", "upmix", "remix") and words[1].isalpha():  # a folder
        make_audio(f"{words[1]}/01.wav", sum(parts), 2)
    for flag, word in itertools.pairwise(words):
        if flag in ("-o", "--save-model", "--name"):
            continue
        if audio := re.search(r"[^=]+\.(wav|flac|mp3|m4a|aiff|ogg)\b", word):
            samples = np.stack([sum(parts)] * 2, axis=1) if "--channel" in words else sum(parts)
            make_audio(audio[0], samples, 100 if "@" in word or "--start" in words else 2)
        elif word.endswith((".mkv", ".mp4")):
            make_audio("sound.wav", sum(parts), 2)
            ffmpeg("-f lavfi -i color=s=16x16:d=2 -i sound.wav -map 0 -map 1 -map 1 -c:v mpeg4", word)
        elif word.endswith(".npz"):
            make_model(word, words, parts)
        elif word.endswith(".toml"):
            Path(word).touch()
        elif word.endswith(".mid"):
            mido.MidiFile(tracks=[mido.MidiTrack([mido.Message("control_change", control=20)])]).save(word)
    if words[0] == "evaluate":
        for folder, (index, part) in itertools.product(words[1:3], enumerate(parts[:2])):
            make_audio(f"{folder}/{index}.wav", part, 2)
    cli(*words).succeeded()
