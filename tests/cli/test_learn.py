import contextlib
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.cli.clips import Clip, parse_clip
from rtsep.io.audio.writing import write_audio

RATE = 44100


@pytest.fixture
def solos(cli, piece):
    """The first five seconds of each part, as bass.wav, drums.wav, low.wav and high.wav."""
    parts = {name: part[: 5 * RATE] for name, part in piece.parts.items()}
    for name, part in parts.items():
        write_audio(f"{name}.wav", part, RATE)
    return parts


def error_db(path, truth):
    return 20 * np.log10(np.linalg.norm(soundfile.read(path)[0] - truth) / np.linalg.norm(truth))


def test_a_soundcheck_separates_what_is_played_later(cli, piece, solos):
    said = cli("learn", "flûte=high.wav", "kit=drums.wav", "-o", "duo.npz").succeeded().out
    assert re.fullmatch(
        r"flûte: pitched, one note at a time; 4\.\d s of playing, covering E5 to C6\n"
        r"kit: percussive; \d\.\d s of playing\n",
        said,
    )
    flute, kit = (piece.parts[name][6 * RATE : 8 * RATE] for name in ("high", "drums"))
    write_audio("both.wav", flute + kit, RATE)
    cli("separate", "both.wav", "-o", "out", "--model", "duo.npz").succeeded()
    assert error_db("out/flûte.wav", flute) < -10
    assert error_db("out/kit.wav", kit) < -6


def test_clips_and_ranges_reach_the_learner_as_given(cli, solos):
    write_audio("opposed.wav", np.stack([solos["low"], -solos["low"]], axis=1), RATE)
    cli("learn", "a=high.wav@0.5-2", "b=opposed.wav@-2", "a=high.wav@0:04-", "-o", "m.npz").succeeded()
    high, low = solos["high"], solos["low"]
    with pytest.warns(rtsep.RtsepWarning, match="short"):
        expected = rtsep.learn({"a": [high[RATE // 2 : 2 * RATE], high[4 * RATE :]], "b": low[: 2 * RATE]}, RATE)
    for learned, source in zip(rtsep.Model.load("m.npz"), expected, strict=True):
        np.testing.assert_array_equal(learned.templates, source.templates)


def test_clips_may_differ_in_rate_and_a_range_may_overrun(cli, solos):
    write_audio("slow.wav", solos["bass"][::4], RATE // 4)
    said = cli("learn", "bass=slow.wav", "flute=high.wav@3-9").succeeded().err
    assert "high.wav ends at 5.0 s" in said
    assert rtsep.Model.load("model.npz").names == ("bass", "flute")


def test_a_learned_noise_is_muted_out_of_a_recording(cli, piece):
    hiss = np.random.default_rng(0).normal(0, 0.02, 7 * RATE).astype(np.float32)
    music = (piece.parts["low"] + piece.parts["high"])[: 3 * RATE]
    write_audio("record.wav", hiss + np.concatenate([np.zeros(4 * RATE, np.float32), music]), RATE)
    cli("learn", "noise=record.wav@0-4", "-o", "hiss.npz").succeeded()
    words = "--model", "hiss.npz", "--sources", "noise,rest", "--mute", "noise"
    cli("upmix", "record.wav", "-o", "clean.wav", *words).succeeded()
    cleaned = soundfile.read("clean.wav")[0].mean(axis=1)
    assert cleaned[: 4 * RATE].std() < 0.5 * hiss.std()
    assert (cleaned[4 * RATE :] - music).std() < 0.7 * hiss.std()


def test_a_file_whose_name_looks_like_a_range_is_a_file(cli):
    Path("take@1-2").touch()
    assert parse_clip("a=take@1-2") == Clip("a", Path("take@1-2"))
    assert parse_clip("a=take@1-2@1:01.5-1:00:00") == Clip("a", Path("take@1-2"), 61.5, 3600)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("high.wav", "NAME=FILE"),
        ("a=none.wav", "none.wav does not exist"),
        ("a=high.wav@3", "not a time range"),
        ("a=high.wav@3-1", "ends before it starts"),
        ("a=high.wav@1:00-", "no audio in the range"),
        ("a=high.wav@1-1.1", "too short"),
        ("a=silence.wav", "silent"),
        ("a,b=high.wav", "cannot be named"),
        ("a=high.wav A=low.wav", "Two sources"),
        ("a/b=high.wav a_b=low.wav", "Two sources"),
        ("a=high.wav -o high.wav --force", "is an input"),
        ("a=high.wav -o low.wav", "--force"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(cli, solos, words, cause):
    write_audio("silence.wav", np.zeros(RATE, np.float32), RATE)
    cli("learn", *words.split()).refused(cause)
    assert not Path("model.npz").exists()


def test_a_fault_in_each_take_is_told_at_once_with_its_player(cli, piece, monkeypatch):
    class Capture:
        name, sample_rate = "the card", RATE

        def record(self, seconds, advance):
            warnings.warn("the card dropped out.", rtsep.RtsepWarning, stacklevel=1)
            return piece.parts["high"][: 6 * RATE, None].astype(np.float32)

    monkeypatch.setattr("rtsep.hosts.live.capture.open_capture", lambda *_: contextlib.nullcontext(Capture()))
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n"))
    said = cli("learn", "--live", "flute", "oboe").succeeded().err
    moments = ("take of flute: the card dropped", "play oboe", "take of oboe: the card dropped")
    assert sorted(moments, key=said.index) == list(moments)


def templates(path):
    return {source.name: source.templates.tobytes() for source in rtsep.Model.load(path)}


def test_one_player_is_replaced_or_added_and_nothing_is_lost(cli, solos):
    cli("learn", "flute=low.wav", "kit=drums.wav", "-o", "band.npz").succeeded()
    before = templates("band.npz")
    cli("learn", "--model", "band.npz", "bass=bass.wav", "-o", "low.wav").refused("--force")
    cli("learn", "--model", "band.npz", "flute=low.wav@2-2.2").refused("too short")
    cli("learn", "--model", "none.npz", "flute=high.wav").refused("none.npz")
    said = cli("learn", "--model", "band.npz", "bass=bass.wav", "flute=high.wav").succeeded().err
    after = templates("band.npz")
    assert list(after) == ["flute", "kit", "bass"]
    assert (after["kit"] == before["kit"], after["flute"] == before["flute"]) == (True, False)
    assert "band-before.npz" in said
    assert [templates(path) for path in Path().glob("band-*")] == [before]


def test_a_take_can_be_repeated_and_a_failed_repeat_keeps_the_earlier_one(cli, solos, monkeypatch):
    takes = [solos["bass"], solos["low"], solos["high"], 0 * solos["low"]]

    class Capture:
        name, sample_rate = "the card", RATE

        def record(self, seconds, advance):
            return takes.pop(0)[:, None].astype(np.float32)

    keyboard = io.StringIO("\n\nnobody\nFlute\n\nagain\n\n\n")
    keyboard.isatty = lambda: True
    monkeypatch.setattr("rtsep.hosts.live.capture.open_capture", lambda *_: contextlib.nullcontext(Capture()))
    monkeypatch.setattr("sys.stdin", keyboard)
    said = cli("learn", "--live", "flute", "oboe").succeeded().err
    assert "no take of 'nobody'" in said
    assert "The earlier take is kept" in said
    cli("learn", "flute=high.wav", "oboe=low.wav", "-o", "files.npz").succeeded()
    assert templates("model.npz") == templates("files.npz")
