"""Of files joined end to end, no audio is dropped without a word."""

import struct
import warnings

import numpy as np
import pytest
import soundfile

from rtsep import RtsepError, RtsepWarning
from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.tags import Cover, Tags
from rtsep.io.audio.writing import open_output
from tests.io.audio.media import ffmpeg, lag, needs_ffmpeg, noise

RATE = 48000
TAGS = Tags({"title": ["A part"]}, (Cover(bytes(range(256)) * 80, "image/png"),))
ID3V1 = b"TAG" + bytes(125)

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def written(path, samples, rate=RATE):
    with open_output(path, rate, samples.shape[1], tags=TAGS) as write:
        write(samples)
    return path.read_bytes()


def read_joined(path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*joined from several files")
        return read_audio(path)


@pytest.mark.parametrize("format", ["mp3", "flac", "ogg", "opus"])
def test_every_part_of_a_joined_stream_is_read(tmp_path, capfd, format):
    parts = [noise(30001 + 1000 * index, 2, seed=index) for index in range(3)]
    contents = [written(tmp_path / f"a.{format}", part) for part in parts]
    (tmp_path / f"all.{format}").write_bytes((ID3V1 if format == "mp3" else b"").join(contents))
    samples, start = read_joined(tmp_path / f"all.{format}")[0], 0
    for index, part in enumerate(parts):
        assert lag(samples[:, 0], part[:, 0]) == pytest.approx(start, abs=3500 * index)  # the encoders' padding stays
        start += len(part)
    assert len(samples) >= start
    assert capfd.readouterr().err == ""


@needs_ffmpeg
@pytest.mark.parametrize("format", ["wav", "m4a", "aiff", "au", "w64", "mka", "wma"])
def test_joined_files_that_state_their_lengths_are_read_whole_or_warned_of(tmp_path, format):
    ffmpeg("-f lavfi -i anoisesrc=d=0.5", part := tmp_path / f"a.{format}")
    (tmp_path / f"all.{format}").write_bytes(2 * part.read_bytes())
    first = read_audio(part)[0]
    with warnings.catch_warnings(record=True, action="always") as caught:
        samples = read_audio(tmp_path / f"all.{format}")[0]
    np.testing.assert_array_equal(samples[:20000], first[:20000])
    assert len(samples) >= 2 * len(first) - 2048 or "joined" in str(caught[0].message)


@needs_ffmpeg
def test_joined_cafs_are_refused(tmp_path):
    ffmpeg("-f lavfi -i anoisesrc=d=0.5", part := tmp_path / "a.caf")
    (tmp_path / "all.caf").write_bytes(2 * part.read_bytes())
    with pytest.raises(RtsepError, match="joined"):
        read_audio(tmp_path / "all.caf")


def test_parts_that_differ_get_the_highest_rate_and_the_most_channels(tmp_path):
    jingle, song = noise(12000, 1), noise(24000, 2)
    (tmp_path / "all.mp3").write_bytes(written(tmp_path / "a.mp3", jingle, 24000) + written(tmp_path / "b.mp3", song))
    samples, rate = read_joined(tmp_path / "all.mp3")
    assert (rate, samples.shape[1]) == (RATE, 2)
    np.testing.assert_array_equal(*samples[:24000].T)
    assert lag(samples[:, 1], song[:, 1]) == pytest.approx(24000, abs=5000)


@pytest.mark.parametrize("fault", ["stale size", "another rate"])
def test_audio_past_the_stated_end_is_warned_of(tmp_path, fault):
    path = tmp_path / "a.wav"
    soundfile.write(path, noise(RATE, 1), RATE)
    data = path.read_bytes()
    more = data[44:] if fault == "stale size" else data.replace(struct.pack("<I", RATE), struct.pack("<I", 44100), 1)
    path.write_bytes(data + more)
    with pytest.warns(RtsepWarning, match=r"goes on past the 1\.000 s"):
        read_audio(path)


@pytest.mark.parametrize("tail", [bytes(50000), ID3V1, b"ID3\3" + b"\x7f" * 50000], ids=["zeros", "ID3v1", "ID3v2"])
def test_padding_and_tags_after_a_wav_are_not_warned_of(tmp_path, tail):
    (tmp_path / "a.wav").write_bytes(written(tmp_path / "a.wav", noise(100, 1)) + tail)
    assert len(read_audio(tmp_path / "a.wav")[0]) == 100
