"""What a codec or its tags would change about the audio is undone."""

import os
import threading

import numpy as np
import pytest
from mutagen import id3, mp4

from rtsep import RtsepWarning
from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.writing import write_audio
from tests.io.audio.media import ffmpeg, lag, needs_ffmpeg, noise

RATE = 44100

pytestmark = [needs_ffmpeg, pytest.mark.filterwarnings("error::rtsep.RtsepWarning")]


@pytest.mark.parametrize("format", ["adts", "mp2"])
def test_a_stream_that_starts_narrow_gets_its_highest_rate_and_most_channels(tmp_path, format):
    jingle = ffmpeg(f"-f lavfi -i aevalsrc=0.1*sin(2000*t):s=32000:d=0.5 -f {format} -")
    song = ffmpeg(f"-f lavfi -i aevalsrc=0|0.1*sin(2000*t):s=48000:d=0.5 -f {format} -")
    (tmp_path / "all").write_bytes(jingle + song)
    samples, rate = read_audio(tmp_path / "all")
    assert (rate, len(samples) / rate) == (48000, pytest.approx(1, abs=0.1))
    np.testing.assert_allclose(samples[5000:20000].std(axis=0), [0.0707, 0.0707], atol=0.002)
    np.testing.assert_allclose(samples[-15000:-5000].std(axis=0), [0, 0.0707], atol=0.002)

    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[jingle + song], daemon=True).start()
    with pytest.warns(RtsepWarning, match="changed to a higher rate or more channels"):
        assert read_audio(pipe)[0].shape[1] == 1


def test_one_stray_frame_does_not_widen_a_stream(tmp_path):
    song = ffmpeg("-f lavfi -i sine=r=48000:d=0.3 -ac 2 -f ac3 -")
    (tmp_path / "a.ac3").write_bytes(song + ffmpeg("-f lavfi -i sine=r=48000 -ac 6 -frames 1 -f ac3 -") + song)
    assert read_audio(tmp_path / "a.ac3")[0].shape[1] == 2


def test_ac3_is_read_without_its_playback_compression(tmp_path):
    plain = ffmpeg("-f lavfi -i aevalsrc=0.25*sin(2000*t):s=48000:d=0.5:c=stereo -b:a 640k -f ac3 -")
    frames = [f"{int.from_bytes(plain[at : at + 2560]):020480b}" for at in range(0, len(plain), 2560)]
    quiet = [bits[:71] + "1" + "11000000" + bits[72:-26] + bits[-18:] for bits in frames]  # a range word of -12 dB
    (path := tmp_path / "a.ac3").write_bytes(b"".join(int(bits, 2).to_bytes(2560) for bits in quiet))
    assert np.frombuffer(ffmpeg("-i", path, "-f f32le -"), np.float32).max() < 0.1
    assert read_audio(path)[0][2000:-2000].max() == pytest.approx(0.25, abs=0.01)


def test_a_voice_note_in_opus_keeps_its_rate(tmp_path):
    write_audio(tmp_path / "a.opus", noise(16000, 1), 16000)
    samples, rate = read_audio(tmp_path / "a.opus")
    assert (rate, len(samples), lag(samples[:, 0], noise(16000, 1)[:, 0])) == (16000, 16000, 0)


@pytest.mark.parametrize("tail", [bytes(3000), b"LYRICSBEGININD0000210000021LYRICS200TAG" + bytes(125)], ids=len)
def test_padding_and_tags_after_an_mp3_are_not_called_damage(tmp_path, tail):
    write_audio(path := tmp_path / "a.mp3", noise(10 * RATE, 1), RATE)
    path.write_bytes(path.read_bytes() + tail)
    assert len(read_audio(path)[0]) == 10 * RATE


def test_damage_in_the_middle_is_stepped_over_with_a_warning(tmp_path):
    write_audio(path := tmp_path / "a.m4a", noise(RATE, 1), RATE)
    data = path.read_bytes()
    path.write_bytes(data[:6000] + b"\xaa" * 1000 + data[7000:])
    with pytest.warns(RtsepWarning, match="damaged"):
        assert 0.8 * RATE < len(read_audio(path)[0]) < RATE


def figures(delay, padding, length):
    return f" 00000000 {delay:08X} {padding:08X} {length:016X}" + " 00000000" * 8


def itunes_mp3(folder, header, length):
    """A second of noise, with a tag that states this length."""
    write_audio(folder / "a.wav", noise(RATE, 1), RATE)
    ffmpeg("-i", folder / "a.wav", f"-write_xing {int(header != 'none')} -id3v2_version 0", path := folder / "a.mp3")
    if header == "Xing":  # blank the part that LAME adds to it
        data = path.read_bytes()
        start = data.index(b"Lav")
        path.write_bytes(data[:start] + bytes(36) + data[start + 36 :])
    tag = id3.ID3()
    tag.add(id3.COMM(lang="eng", desc="iTunSMPB", text=figures(576, -(576 + length) % 1152 + 1152, length)))
    tag.save(path)
    return path


@pytest.mark.parametrize("header", ["none", "Xing", "LAME"])
def test_an_mp3_with_itunes_figures_is_gapless(tmp_path, header):
    samples = read_audio(itunes_mp3(tmp_path, header, RATE))[0]
    assert (len(samples), lag(samples[:, 0], noise(RATE, 1)[:, 0])) == (RATE, 0)


@pytest.mark.parametrize("header", ["none", "Xing", "LAME"])
def test_figures_copied_from_a_shorter_file_lose_no_audio(tmp_path, header):
    assert len(read_audio(itunes_mp3(tmp_path, header, RATE // 2))[0]) >= RATE


def test_an_m4a_with_itunes_figures_loses_its_padding(tmp_path):
    write_audio(path := tmp_path / "a.m4a", noise(RATE, 1), RATE)
    movie = mp4.MP4(path)
    movie["----:com.apple.iTunes:iTunSMPB"] = [figures(1024, -RATE % 1024, RATE).encode()]
    movie.save()
    samples = read_audio(path)[0]
    assert (len(samples), lag(samples[:, 0], noise(RATE, 1)[:, 0])) == (RATE, 0)
