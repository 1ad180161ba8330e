"""Files joined end to end are read whole, and no audio is dropped without a word."""

import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepWarning
from rtsep.io.audio.joins import part_ranges
from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.tags import Cover, Tags
from rtsep.io.audio.writing import open_output, write_audio
from tests.io.audio.media import ffmpeg, lag, needs_ffmpeg, noise

RATE = 48000
TAGS = Tags({"title": ["A part"]}, (Cover(bytes(range(256)) * 80, "image/png"),))
ID3V1 = b"TAG" + bytes(125)
XING = b"\xff\xfb\x90\0" + bytes(17) + b"Info\0\0\0\x0f\0\0\0\1\0\0\0\x40"
PIECES = [XING, ID3V1, b"ID3\3\0\0\0\0\0\x10", b"\xff" * 2000, b"\0\0\0\x08ftyp", b"\x1aE\xdf\xa3\x84B\x86\x81\1"]

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def written(path, samples, rate=RATE):
    with open_output(path, rate, samples.shape[1], tags=TAGS) as write:
        write(samples)
    return path.read_bytes()


@pytest.mark.parametrize("format", ["mp3", "flac", "ogg", "opus", "wav", pytest.param("m4a", marks=needs_ffmpeg)])
def test_joined_files_give_what_they_give_apart(tmp_path, monkeypatch, capfd, format):
    if format != "m4a":
        monkeypatch.setenv("PATH", "")
    parts = [tmp_path / f"{index}.{format}" for index in range(3)]
    contents = [written(path, noise(9001 + 1000 * index, 2, seed=index)) for index, path in enumerate(parts)]
    (tmp_path / f"all.{format}").write_bytes((ID3V1 if format == "mp3" else b"").join(contents))
    expected = np.concatenate([read_audio(path)[0] for path in parts])
    np.testing.assert_allclose(read_audio(tmp_path / f"all.{format}")[0], expected, atol=1e-6)
    assert capfd.readouterr().err == ""


@needs_ffmpeg
@pytest.mark.parametrize("format", ["aiff", "au", "caf", "w64", "mka", "wma"])
def test_joined_files_of_other_programs_give_what_they_give_apart(tmp_path, format):
    ffmpeg("-f lavfi -i anoisesrc=d=0.2", part := tmp_path / f"a.{format}")
    (tmp_path / f"all.{format}").write_bytes(2 * part.read_bytes())
    np.testing.assert_array_equal(read_audio(tmp_path / f"all.{format}")[0], np.tile(read_audio(part)[0], (2, 1)))


@pytest.mark.parametrize("between", [b"", bytes(3000), ID3V1 + bytes(7)], ids=["nothing", "zeros", "a tag and zeros"])
def test_mp3s_without_tags_are_told_apart_through_padding(tmp_path, capfd, between):
    write_audio(tmp_path / "a.mp3", noise(9000, 1), RATE)
    (tmp_path / "all.mp3").write_bytes(3 * ((tmp_path / "a.mp3").read_bytes() + between))
    np.testing.assert_array_equal(
        read_audio(tmp_path / "all.mp3")[0], np.tile(read_audio(tmp_path / "a.mp3")[0], (3, 1))
    )
    assert capfd.readouterr().err == ""


def test_an_mp3_that_was_cut_short_does_not_swallow_the_next(tmp_path):
    song = noise(RATE, 1, seed=1)
    (tmp_path / "all.mp3").write_bytes(
        written(tmp_path / "a.mp3", noise(RATE, 1))[:-8000] + written(tmp_path / "b.mp3", song)
    )
    with pytest.warns(RtsepWarning, match="truncated"):
        samples = read_audio(tmp_path / "all.mp3")[0]
    np.testing.assert_array_equal(samples[-RATE:], read_audio(tmp_path / "b.mp3")[0])


@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=20), max_size=12).map(b"".join))
def test_any_bytes_give_parts_that_are_in_order_and_inside_the_file(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "any").write_bytes(data)
    bounds = [0, *(bound for part in part_ranges(path) for bound in (part.start, part.stop)), len(data)]
    assert bounds == sorted(bounds)


def test_parts_that_differ_get_the_highest_rate_and_the_most_channels(tmp_path):
    jingle, song = noise(12000, 1), noise(24000, 2)
    (tmp_path / "all.mp3").write_bytes(written(tmp_path / "a.mp3", jingle, 24000) + written(tmp_path / "b.mp3", song))
    samples, rate = read_audio(tmp_path / "all.mp3")
    assert (rate, samples.shape) == (RATE, (RATE, 2))
    np.testing.assert_array_equal(*samples[:24000].T)
    assert lag(samples[:, 1], song[:, 1]) == 24000


@needs_ffmpeg
def test_an_mp3_with_no_header_between_two_with_one_is_read(tmp_path):
    first = written(tmp_path / "a.mp3", noise(RATE, 2))
    (tmp_path / "all.mp3").write_bytes(first + ffmpeg("-i", tmp_path / "a.mp3", "-vn -f mp3 -") + first)
    assert len(read_audio(tmp_path / "all.mp3")[0]) == pytest.approx(3 * RATE, abs=3000)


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
