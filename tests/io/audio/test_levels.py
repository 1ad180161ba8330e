"""An output has its input's level, or is lower by just enough not to clip."""

import io
import re
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest

from rtsep import RtsepWarning
from rtsep.io.audio.formats import MP3
from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.wav import read_header
from rtsep.io.audio.writing import open_output, write_audio
from tests.io.audio.media import ffmpeg, needs_ffmpeg, noise

RATE = 44100
TONE = np.sin(0.06 * np.arange(RATE // 2), dtype=np.float32)
LOSSY = ["a.mp3", "a.ogg", "a.opus", "a.m4a"]

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def stated_gain(message):
    return 10 ** (-float(re.search(r"Lowered .* by (\S+) dB", str(message))[1]) / 20)


@pytest.mark.parametrize("bitrate", MP3.bitrates)
def test_an_mp3_keeps_its_level_at_every_bit_rate(tmp_path, bitrate):
    with open_output(tmp_path / "a.mp3", RATE, 1, bitrate=bitrate) as write:
        write(TONE / 4)
    assert read_audio(tmp_path / "a.mp3")[0].std() == pytest.approx(TONE.std() / 4, rel=0.002)


@pytest.mark.parametrize("name", LOSSY)
@pytest.mark.parametrize("samples", [1.78 * TONE, np.clip(8 * noise(RATE // 2, 1), -0.94, 0.94)], ids=["over", "dense"])
def test_a_lossy_file_is_lowered_until_it_decodes_under_full_scale(tmp_path, name, samples):
    with (
        pytest.warns(RtsepWarning, match="Lowered"),
        open_output(tmp_path / name, RATE, 1, may_lower=lambda: True) as w,
    ):
        w(samples)
    assert 0.8 < abs(read_audio(tmp_path / name)[0]).max() <= 1


@pytest.mark.parametrize("name", LOSSY)
def test_one_loud_frame_can_be_written(tmp_path, name):
    write_audio(tmp_path / name, np.float32([0.5]), RATE)
    assert (tmp_path / name).stat().st_size


@pytest.fixture
def loud(cli, song):
    samples = np.tanh(song / song.std()) * np.float32(0.98)
    write_audio("loud.wav", samples, RATE)
    return samples


@pytest.mark.parametrize(
    "words",
    [
        "upmix loud.wav -o out.flac",
        "upmix loud.wav -o out.wav",
        "remix loud.wav -o out.wav --depth 16 --gain bass=6",
        pytest.param("upmix loud.mkv -o out.mkv", marks=needs_ffmpeg),
    ],
)
def test_a_mix_that_goes_over_is_lowered_whole_by_just_enough(cli, loud, words):
    command, source, _, output, *options = words.split()
    if source.endswith("mkv"):
        ffmpeg("-f lavfi -i color=s=16x16:d=1 -i loud.wav -c:v mpeg4 -c:a pcm_f32le loud.mkv")
    gain = stated_gain(cli(*words.split()).succeeded().err)
    cli(command, source, "-o", "own.wav", *options[2:], "--gain", "master=0").succeeded()
    written = read_audio(output)[0]
    np.testing.assert_allclose(written, gain * read_audio("own.wav")[0], atol=1e-4)
    assert 0.988 < abs(written).max() <= 1


def test_stems_are_lowered_alike(cli, loud):
    words = "separate", "loud.wav", "--gain", "bass=12", "--gain", "other=12"
    gain = stated_gain(cli(*words, "-o", "out", "--format", "flac").succeeded().err)
    cli(*words, "-o", "own", "--gain", "master=0").succeeded()
    lowered, own = (
        np.hstack([read_audio(path)[0] for path in sorted(Path(each).iterdir())]) for each in ("out", "own")
    )
    np.testing.assert_allclose(lowered, gain * own, atol=1e-6)
    assert 0.988 < abs(lowered).max() <= 1


@pytest.mark.parametrize("words", ["--gain master=6", "--preset up.toml", "--preset map.toml --automation up.mid"])
def test_a_master_gain_that_the_user_gave_is_obeyed(cli, loud, words):
    Path("up.toml").write_text("[mixer]\nmaster = 6")
    Path("map.toml").write_text('[midi]\nmap = [{ cc = 7, control = "master" }]')
    mido.MidiFile(tracks=[mido.MidiTrack([mido.Message("control_change", control=7, value=127)])]).save("up.mid")
    assert "over full scale" in cli("remix", "loud.wav", "-o", "out.wav", *words.split()).succeeded().err
    assert read_audio("out.wav")[0].std() > 1.6 * loud.std()


def test_an_input_at_full_scale_comes_back_unchanged(cli):
    write_audio("full.wav", np.sign(TONE), RATE, "16")
    assert "Warning" not in cli("remix", "full.wav", "-o", "out.wav", "--depth", 16).succeeded().err
    np.testing.assert_array_equal(read_audio("out.wav")[0], read_audio("full.wav")[0])


def test_a_pipe_is_limited_only_where_it_would_clip(cli):
    write_audio("in.wav", samples := np.r_[TONE / 4, 2 * TONE, TONE / 4] / 2.01, RATE)
    command = [sys.executable, "-m", "rtsep", "remix", "in.wav", "-o", "-", "--depth", "24", "--gain", "master=6"]
    run = subprocess.run(command, capture_output=True, check=True)
    assert re.search(rb"limiter .* 6\.0 dB", run.stderr)
    written = read_header(stream := io.BytesIO(run.stdout)).format.decode(stream.read())[:, 0]
    for quiet in (slice(len(TONE)), slice(-len(TONE) // 2, None)):
        np.testing.assert_allclose(written[quiet], 10**0.3 * samples[quiet], atol=1e-5)
    assert (written[len(TONE) : -len(TONE)] - TONE).std() < 0.03  # clipped, it would be nearly square
