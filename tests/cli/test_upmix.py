import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import rtsep
from rtsep.io.audio.writing import write_audio

RATE = 44100


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def test_the_upmix_of_a_file_folds_back_to_the_input(cli, song):
    assert "Warning" not in cli("upmix", "song.wav", "-o", "out.wav").succeeded().err
    np.testing.assert_allclose(read("out.wav").mean(axis=1), song, atol=1e-5)


def test_the_upmix_of_a_pipe_is_the_processors(song):
    command = [sys.executable, "-m", "rtsep", "upmix", "-", "-o", "out.wav"]
    subprocess.run(command, input=Path("song.wav").read_bytes(), check=True, capture_output=True)
    processor = rtsep.Processor(RATE, preset="ensemble")
    expected = np.concatenate([processor.process(song), processor.flush()])[processor.latency :]
    np.testing.assert_array_equal(read("out.wav"), expected)
    np.testing.assert_allclose(expected.mean(axis=1), song, atol=1e-5)


@pytest.mark.parametrize("words", ["--preset stems", "--offline --set iterations=3"])
def test_any_run_and_any_presets_routing_give_stereo(cli, song, words):
    cli("upmix", "song.wav", *words.split()).succeeded()
    left, right = read("song-stereo.wav").T
    np.testing.assert_allclose((left + right) / 2, song, atol=1e-5)
    assert (left - right).std() > 0.01 * song.std()


def test_it_says_when_it_folds(cli, song):
    write_audio("two.wav", np.stack([song, 0.5 * song], axis=1), RATE)
    said = cli("upmix", "two.wav", "-o", "a.wav").succeeded().err
    assert "folded to mono" in said
    assert "makes up" not in said
    np.testing.assert_allclose(read("a.wav").mean(axis=1), 0.75 * song, atol=1e-5)


@pytest.mark.parametrize(
    ("gains", "late", "fault"),
    [
        ([1, 1], 4, "channel 2 is 4 samples late."),
        ([1, -1], 0, "channel 2 is inverted."),
        ([1e-3, 1], 0, "channel 1 is silent."),
        ([0, 0, 1, 0, 0, 0], 0, "channel 6 is silent."),
    ],
)
def test_a_faulty_transfer_of_mono_is_upmixed_as_the_mono_is(cli, song, gains, late, fault):
    mono = np.pad(song, (0, late))
    transfer = mono[:, None] * np.float32(gains)
    transfer[:, 1] = np.roll(transfer[:, 1], late)
    write_audio("tape.wav", transfer, RATE)
    assert fault in cli("upmix", "tape.wav", "-o", "out.wav").succeeded().err
    np.testing.assert_allclose(read("out.wav").mean(axis=1), mono, atol=1e-5)


def test_pan_and_width(cli, song):
    cli("upmix", "song.wav", "-o", "left.wav", "--mute", "bass,drums,low", "--pan", "high=-1").succeeded()
    left, right = read("left.wav").T
    assert left.any()
    assert not right.any()

    cli("upmix", "song.wav", "-o", "mono.wav", "--width", 0).succeeded()
    np.testing.assert_array_equal(*read("mono.wav").T)


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("-o a.FLAC", "a.FLAC"),
        ("-o new/deep/a.ogg", "new/deep/a.ogg"),
        ("-o new/", "new/song.wav"),
        ("-o a.mp3", "a.mp3"),
        ("-o new --name {input}-wide.flac", "new/song-wide.flac"),
        ("--format flac", "song-stereo.flac"),
    ],
)
def test_where_the_output_goes(cli, song, words, written):
    cli("upmix", "song.wav", *words.split()).succeeded()
    assert read(written).shape == (len(song), 2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("song.wav -o song.wav --force", "is an input"),
        ("song.wav -o . --force", "is an input"),
        ("song.wav -o a.wma", ".wav, .flac, .ogg, .mp3"),
        ("song.wav -o a.wav --format flac", "--format"),
        ("song.wav other.wav -o a.wav", "share one output"),
        ("song.wav other.wav -o -", "share one output"),
        ("song.wav --layout 7.1", "give stereo, quad, 5.1"),
        ("song.wav --layout 5.1 -o a.mp3", "holds up to 2 channels"),
        ("song.wav --rear drums=1", "Add --layout"),
        ("song.wav --layout quad --rear drums=2", "from 0 to 1"),
        ("missing.wav -o a.wav", "missing.wav does not exist"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(cli, song, words, cause):
    cli("upmix", *words.split()).refused(cause)
    assert [path.name for path in Path().iterdir()] == ["song.wav"]
    np.testing.assert_array_equal(read("song.wav"), song)
