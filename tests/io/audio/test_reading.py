import io
import os
import struct
import subprocess
import threading
import warnings

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError, RtsepWarning
from rtsep.io.audio.reading import open_audio, read_audio
from rtsep.io.audio.wav import WavFormat, read_header
from tests.io.audio.media import needs_ffmpeg

RATE = 48000
TONES = (0.5 * np.sin(np.arange(RATE)[:, None] * [0.05, 0.11])).astype(np.float32)

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def wav_bytes(samples=TONES, subtype="FLOAT"):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, subtype, format="WAV")
    return file.getvalue()


def encoded(*options, samples=TONES):
    """What ffmpeg writes to a pipe, where it cannot go back to store a length."""
    command = ["ffmpeg", "-v", "error", "-i", "-", *options, "-"]
    return subprocess.run(command, input=wav_bytes(samples), capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    ("format", "subtype", "endian"),
    [
        *(("WAV", subtype, "FILE") for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")),
        ("WAV", "PCM_24", "BIG"),
        ("WAVEX", "PCM_24", "FILE"),
        ("WAVEX", "FLOAT", "FILE"),
        ("RF64", "PCM_16", "FILE"),
        ("W64", "PCM_16", "FILE"),
        ("AIFF", "PCM_24", "FILE"),
        ("CAF", "PCM_16", "FILE"),
        ("CAF", "ALAC_16", "FILE"),
        ("FLAC", "PCM_24", "FILE"),
        ("OGG", "VORBIS", "FILE"),
        ("OGG", "OPUS", "FILE"),
        ("MP3", "MPEG_LAYER_III", "FILE"),
    ],
)
def test_small_blocks_equal_one_read_by_libsndfile(tmp_path, format, subtype, endian):
    path = tmp_path / "ąудио 曲.bin"
    soundfile.write(path, TONES, RATE, subtype, endian, format)
    with open_audio(path) as reader:
        blocks = list(reader.blocks(1000))
    assert (reader.sample_rate, reader.channels, reader.frames) == (RATE, 2, RATE)
    assert max(map(len, blocks)) == 1000
    np.testing.assert_allclose(np.concatenate(blocks), soundfile.read(path)[0], atol=1e-5 if format == "MP3" else 1e-6)


@needs_ffmpeg
@pytest.mark.parametrize(
    "options",
    [
        ("-f", "wav"),
        ("-f", "wav", "-c:a", "pcm_s64le"),
        ("-f", "wav", "-rf64", "always"),
        ("-f", "flac"),
        ("-f", "caf"),
        ("-f", "matroska", "-c:a", "pcm_s16le"),
    ],
    ids=" ".join,
)
def test_a_file_with_no_stored_length_is_read_to_its_end(tmp_path, options):
    (tmp_path / "piped").write_bytes(encoded(*options))
    np.testing.assert_allclose(read_audio(tmp_path / "piped")[0], TONES, atol=1e-4)


@needs_ffmpeg
@pytest.mark.parametrize("order", [1, -1], ids=["dense first", "sparse first"])
def test_a_variable_rate_mp3_with_no_header_is_read_to_its_end(tmp_path, order):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, TONES.shape)
    samples = np.concatenate([noise, 0 * noise, 0 * noise][::order])
    (tmp_path / "vbr.mp3").write_bytes(encoded("-f", "mp3", "-q:a", "2", samples=samples))
    assert len(read_audio(tmp_path / "vbr.mp3")[0]) == pytest.approx(len(samples), abs=3000)


@needs_ffmpeg
def test_an_aiff_that_states_no_length_is_refused(tmp_path):
    (tmp_path / "piped").write_bytes(encoded("-f", "aiff"))
    with pytest.raises(RtsepError, match="too damaged to read"):
        read_audio(tmp_path / "piped")


@pytest.mark.parametrize(
    ("name", "playlist"),
    [
        ("a.ffconcat", "ffconcat version 1.0\nfile other.mp3\n"),
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.mp3\n#EXT-X-ENDLIST\n"),
    ],
)
def test_a_playlist_opens_no_other_file(tmp_path, name, playlist):
    soundfile.write(tmp_path / "other.mp3", TONES, RATE)
    (tmp_path / name).write_text(playlist)
    with pytest.raises(RtsepError, match="not audio"):
        read_audio(tmp_path / name)


@needs_ffmpeg
@pytest.mark.parametrize(
    "name", ["-take:1.m4a", "concat:a|b", "pipe:0", "%d.m4a", os.fsdecode(b"caf\xe9.m4a")], ids=ascii
)
def test_m4a_is_read_with_no_other_program_whatever_its_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(encoded("-f", "ipod", "-movflags", "empty_moov", "-c:a", "alac"))
    monkeypatch.setenv("PATH", "")
    with open_audio(name) as reader:
        np.testing.assert_allclose(reader.read(), TONES, atol=1e-4)
        assert reader.share_of(RATE // 2) == pytest.approx(0.5, abs=0.05)


@needs_ffmpeg
@pytest.mark.parametrize("format", ["wav", "flac", "au"])
def test_a_named_pipe_is_read(tmp_path, format):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[encoded("-f", format)], daemon=True)
    writer.start()
    np.testing.assert_allclose(read_audio(tmp_path / "pipe")[0], TONES, atol=1e-4)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_recorders_placeholder_size_is_not_believed(tmp_path, size):
    format = WavFormat(RATE, 2, 4, floating=True)
    (tmp_path / "a.wav").write_bytes(format.header(None)[:-4] + struct.pack("<I", size) + format.encode(TONES))
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav")[0], TONES)


def test_tags_after_the_samples_are_not_played(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes() + b"LIST\x10\0\0\0" + b"\x7f" * 16)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav")[0], TONES)


@pytest.mark.parametrize("name", ["a.wav", "a.rf64", "a.w64", "a.aiff", "a.caf", "a.flac", "a.ogg", "a.mp3"])
def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, name):
    path = tmp_path / name
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, (2 * RATE, 2)), RATE)
    whole = read_audio(path)[0]
    os.truncate(path, path.stat().st_size * 2 // 3)
    with pytest.warns(RtsepWarning, match="truncated"):
        held = read_audio(path)[0]
    assert RATE < len(held) < len(whole)
    np.testing.assert_allclose(held, whole[: len(held)], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"Dear diary,\n" * 50, "is not audio"),
        (wav_bytes()[:30], "damaged WAV"),
        (wav_bytes(TONES[:0]), "no samples"),
        (b"RIFF\x3c\0\0\0" + wav_bytes(TONES[:0], "PCM_16")[8:] + b"LIST\x10\0\0\0" + bytes(16), "no samples"),
    ],
    ids=["missing", "empty", "text", "half a header", "header only", "header and tags"],
)
@pytest.mark.parametrize("name", ["take.wav", "take.raw", "take.au", "take.mp3"])
def test_what_is_not_audio_is_refused_with_its_name_and_the_cause(tmp_path, capfd, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(RtsepError, match=f"{name} .*{cause}"):
        read_audio(tmp_path / name)
    assert capfd.readouterr().err == ""


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(RtsepError, match="is a folder"):
        read_audio(tmp_path)


def test_samples_that_are_not_finite_become_silence(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(np.array([0.5, np.nan, np.inf, -np.inf])))
    with pytest.warns(RtsepWarning, match="NaN"):
        assert read_audio(tmp_path / "a.wav")[0].ravel().tolist() == [0.5, 0, 0, 0]


def test_peeking_loses_nothing_and_a_range_is_cut_exactly(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes())
    with open_audio(tmp_path / "a.wav") as reader:
        np.testing.assert_array_equal(reader.peek(20000), TONES[:20000])
        np.testing.assert_array_equal(reader.read(0.25, 0.75), TONES[12000:36000])


@pytest.mark.parametrize("channel", [None, 2])
def test_a_file_can_be_read_again_from_its_start_in_the_same_way(tmp_path, channel):
    (tmp_path / "a.wav").write_bytes(wav_bytes())
    expected = TONES[:, [1]] if channel else TONES.mean(axis=1, keepdims=True)
    with open_audio(tmp_path / "a.wav", channel=channel) as reader:
        reader.fold_to_mono()
        start = next(reader.blocks(1000))
        with reader.reopened() as again:
            np.testing.assert_allclose(again.read(), expected, atol=1e-7)
        np.testing.assert_allclose(np.concatenate([start, reader.read()]), expected, atol=1e-7)


def test_a_pipe_cannot_be_read_again(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[wav_bytes(TONES[:100])], daemon=True).start()
    with open_audio(tmp_path / "pipe") as reader, pytest.raises(RtsepError, match="twice"), reader.reopened():
        pass


@given(st.dictionaries(st.integers(12, 43), st.integers(0, 255), max_size=6), st.integers(0, 200))
def test_any_damage_to_a_wav_header_gives_a_usable_format_or_none(damage, length):
    data = bytearray(wav_bytes(TONES[:40], "PCM_16"))
    for position, value in damage.items():
        data[position] = value
    header = read_header(io.BytesIO(data[:length]))
    assert data.startswith(header.raw)
    if header.format:
        with warnings.catch_warnings(action="error"):
            assert header.format.decode(bytes(header.format.frame_bytes)).shape == (1, header.format.channels)
