import errno
import os

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

from rtsep import RtsepError, RtsepWarning
from rtsep.io.atomic import whole_or_nothing
from rtsep.io.audio import wav
from rtsep.io.audio.dither import Dither
from rtsep.io.audio.reading import open_audio, read_audio
from rtsep.io.audio.writing import open_output, write_audio
from tests.io.audio.media import decoded, lag, needs_ffmpeg, noise, probed

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def tones(frames, channels):
    return (0.5 * np.sin(np.arange(frames)[:, None] * np.linspace(0.05, 0.1, channels))).astype(np.float32)


@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize(
    ("name", "depth", "subtype", "error"),
    [
        ("a.wav", None, "FLOAT", 0),
        ("a.WAV", "16", "PCM_16", 3 * 2**-16),  # a step more, for the dither
        ("a.wav", "24", "PCM_24", 2**-24),
        ("a.flac", None, "PCM_24", 2**-24),
        ("a.flac", "16", "PCM_16", 3 * 2**-16),
        ("a.ogg", None, "VORBIS", 0.15),
    ],
)
def test_libsndfile_reads_back_the_samples_to_half_a_step(tmp_path, name, depth, subtype, error, channels):
    samples = tones(20001, channels)
    write_audio(tmp_path / name, samples, 44100, depth)
    if (subtype, channels) == ("VORBIS", 5):
        samples = samples[:, [0, 2, 1, 3, 4]]  # Vorbis has the centre second
    assert soundfile.info(tmp_path / name).subtype == subtype
    assert "should be" not in soundfile.info(tmp_path / name).extra_info.replace("should be an even", "")
    np.testing.assert_allclose(soundfile.read(tmp_path / name, always_2d=True)[0], samples, atol=error, rtol=0)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "rate", "stored_rate", "bitrate"),
    [
        ("a.mp3", 44100, 44100, 64),
        ("a.mp3", 96000, 48000, 320),
        ("a.mp3", 22050, 22050, 128),
        ("a.opus", 44100, 48000, 96),
        ("a.m4a", 44100, 44100, 160),
        ("a.m4a", 30000, 32000, 96),
    ],
)
def test_a_lossy_file_has_its_bit_rate_and_lines_up_with_the_input(tmp_path, name, rate, stored_rate, bitrate):
    path, samples = tmp_path / name, noise(2 * rate, 2)
    with open_output(path, rate, 2, bitrate=bitrate) as write:
        write(samples)
    assert path.stat().st_size * 8 / 2000 == pytest.approx(bitrate, rel=0.15)
    assert int(probed(path)["streams"][0]["sample_rate"]) == stored_rate
    expected = soxr.resample(samples, rate, stored_rate)
    for heard in (decoded(path), read_audio(path)[0]):
        assert lag(heard[:, 0], expected[:, 0]) == 0
        assert 0 <= len(heard) - len(expected) <= (1024 if name == "a.m4a" else 0)


def test_a_bit_rate_that_the_sample_rate_rules_out_is_lowered_with_a_warning(tmp_path):
    with (
        pytest.warns(RtsepWarning, match="gets 64 kbit/s"),
        open_output(tmp_path / "a.mp3", 8000, 1, bitrate=320) as write,
    ):
        write(noise(8000, 1))
    assert soundfile.info(tmp_path / "a.mp3").frames == 8000


@pytest.mark.parametrize("name", ["a.mp3", "a.opus", "a.m4a", "pipe:1.m4a"])
def test_writing_needs_no_other_program(tmp_path, monkeypatch, name):
    monkeypatch.setenv("PATH", "")
    monkeypatch.chdir(tmp_path)
    write_audio(name, noise(5120, 2), 48000)
    samples = read_audio(name)[0]
    assert (samples.shape, lag(samples[:, 0], noise(5120, 2)[:, 0])) == ((5120, 2), 0)


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_dither_keeps_a_tone_below_one_step_without_distortion_and_silence_silent(tmp_path, name):
    frames, cycles, step = 2**16, 1024, 2**-15
    tone = 0.4 * step * np.sin(2 * np.pi * cycles * np.arange(frames) / frames)  # plain rounding would give zeros
    write_audio(tmp_path / name, np.pad(tone, 1000).astype(np.float32), 44100, "16")
    written = soundfile.read(tmp_path / name)[0] / step
    assert not written[:1000].any() and not written[-1000:].any()
    amplitudes = 2 * abs(np.fft.rfft(written[1000:-1000])) / frames
    assert amplitudes[cycles] == pytest.approx(0.4, abs=0.02)
    assert np.delete(amplitudes, cycles).max() < 0.02
    assert np.std(written[1000:-1000] - tone / step) == pytest.approx(0.5, abs=0.02)  # that of TPDF dither


@given(st.lists(st.integers(0, 300), max_size=4), st.integers(0, 9))
def test_dither_does_not_depend_on_the_blocks_and_leaves_16_bit_audio_alone(cuts, seed):
    samples, dither = noise(300, 2), Dither(16, seed)
    whole = Dither(16, seed).process(samples)
    np.testing.assert_array_equal(np.concatenate([*map(dither.process, np.split(samples, sorted(cuts)))]), whole)
    np.testing.assert_array_equal(dither.process(whole), whole)


def test_one_long_ogg_write_does_not_crash(tmp_path):
    write_audio(tmp_path / "a.ogg", np.zeros(3_000_000, np.float32), 44100)
    assert soundfile.info(tmp_path / "a.ogg").frames == 3_000_000


def test_a_file_too_large_for_riff_becomes_rf64(tmp_path):
    format, frames = wav.WavFormat(48000, 2, 4, floating=True), 2**29 + 3
    with (tmp_path / "a.wav").open("wb") as file:  # sparse: it takes no room
        assert file.write(format.header(frames)) == len(format.header(0))
        file.seek((frames - 1) * format.frame_bytes, os.SEEK_CUR)
        file.write(format.encode(np.float32([[0.25, -0.5]])))
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    assert soundfile.read(tmp_path / "a.wav", start=frames - 1)[0].tolist() == [[0.25, -0.5]]
    with open_audio(tmp_path / "a.wav") as reader:
        assert reader.frames == frames


def test_the_writer_turns_to_rf64_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(wav, "MAX_RIFF_BYTES", 1000)
    write_audio(tmp_path / "a.wav", tones(500, 2), 8000)
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    np.testing.assert_array_equal(soundfile.read(tmp_path / "a.wav")[0], tones(500, 2))


@pytest.mark.parametrize(("name", "depth"), [("a.wav", "16"), ("a.wav", "24"), ("a.flac", "24")])
def test_clipping_is_reported_and_does_not_wrap_or_rescale(tmp_path, name, depth):
    with pytest.warns(RtsepWarning, match=r"6\.1 dB over full scale and was clipped"):
        write_audio(tmp_path / name, np.float32([2, -2, 1, 0.5]), 8000, depth)
    np.testing.assert_allclose(soundfile.read(tmp_path / name)[0], [1, -1, 1, 0.5], atol=1e-4)


def test_float_keeps_a_peak_over_full_scale_and_says_so(tmp_path):
    with pytest.warns(RtsepWarning, match="clip in a player"):
        write_audio(tmp_path / "a.wav", np.float32([2]), 8000)
    assert soundfile.read(tmp_path / "a.wav")[0] == [2]


@pytest.mark.parametrize(
    ("name", "channels", "depth", "cause"),
    [
        ("a.wma", 1, None, "End its name with"),
        ("a.mp3", 3, None, "up to 2 channels"),
        ("a.flac", 1, "float", "24 or 16"),
        ("a.ogg", 1, "16", "no depth"),
        ("a.flac", 9, None, "up to 8 channels"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, channels, depth, cause):
    with pytest.raises(RtsepError, match=cause):
        write_audio(tmp_path / name, tones(10, channels), 8000, depth)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3", "a.m4a"])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, name):
    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt), open_output(tmp_path / name, 8000, 1) as write:
        write(tones(100, 1))
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(RtsepError, match="Free some space"), whole_or_nothing(tmp_path / "a"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert not list(tmp_path.iterdir())


def test_a_link_is_written_through_and_a_pipe_is_not_replaced(tmp_path):
    (tmp_path / "link.wav").symlink_to("real.wav")
    write_audio(tmp_path / "link.wav", tones(10, 1), 8000)
    assert (tmp_path / "link.wav").is_symlink()
    assert soundfile.info(tmp_path / "real.wav").frames == 10

    os.mkfifo(tmp_path / "pipe.wav")
    with pytest.raises(RtsepError, match="a pipe"):
        write_audio(tmp_path / "pipe.wav", tones(10, 1), 8000)


@pytest.mark.parametrize("short_by", [1, 10000], ids=["at the very end", "midway"])
@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3", "a.opus", "a.m4a"])
def test_running_out_of_room_is_noticed_and_leaves_nothing(tmp_path, name, short_by):
    resource = pytest.importorskip("resource")
    hiss = np.random.default_rng(0).uniform(-0.5, 0.5, 100_000).astype(np.float32)
    write_audio(tmp_path / name, hiss, 44100)
    size = (tmp_path / name).stat().st_size
    (tmp_path / name).unlink()

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - short_by, usual[1]))
    try:
        with pytest.raises(RtsepError, match="space"):
            write_audio(tmp_path / name, hiss, 44100)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not list(tmp_path.iterdir())
