"""Each channel keeps its speaker. ffmpeg makes the inputs, and judges the outputs."""

import numpy as np
import pytest

from rtsep import RtsepError, RtsepWarning
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.writing import open_output
from tests.io.audio.media import decoded, ffmpeg, needs_ffmpeg, probed

RATE = 48000
LAYOUTS = {
    "3.0": "FL FR FC",
    "2.1": "FL FR LFE",
    "4.0": "FL FR FC BC",
    "quad": "FL FR BL BR",
    "5.1": "FL FR FC LFE BL BR",
    "5.1(side)": "FL FR FC LFE SL SR",
    "6.1": "FL FR FC LFE BC SL SR",
    "7.1": "FL FR FC LFE BL BR SL SR",
}

pytestmark = [needs_ffmpeg, pytest.mark.filterwarnings("error::rtsep.RtsepWarning")]


def tones(channels):
    """Half a second in which channel n has 10 (n + 3) Hz: low enough for an LFE channel."""
    return (0.3 * np.sin(2 * np.pi * np.arange(RATE // 2)[:, None] * 10 * (np.arange(channels) + 3) / RATE)).astype("f")


def channel_numbers(samples):
    """Which of the tones each channel holds, or None."""
    peaks = abs(np.fft.rfft(samples, RATE, axis=0)).argmax(axis=0)
    return [round(peak / 10) - 3 if level > 0.01 else None for peak, level in zip(peaks, samples.std(0), strict=True)]


def write(path, name):
    layout = tuple(LAYOUTS[name].split())
    with open_output(path, RATE, len(layout), layout=layout) as append:
        append(tones(len(layout)))
    return layout


@pytest.mark.parametrize(
    ("name", "format"),
    [
        *((name, "opus") for name in ("3.0", "5.1", "6.1", "7.1")),
        *(("5.1", format) for format in ("ogg", "m4a")),
        *(("5.1(side)", format) for format in ("wav", "flac")),
        ("quad", "ogg"),
        ("4.0", "m4a"),
        ("2.1", "flac"),
    ],
)
def test_a_layout_is_written_and_read_as_ffmpeg_does(tmp_path, name, format):
    ours, theirs = tmp_path / f"ours.{format}", tmp_path / f"theirs.{format}"
    layout = write(ours, name)
    assert probed(ours)["streams"][0]["channel_layout"] == name
    assert channel_numbers(decoded(ours)) == list(range(len(layout)))
    ffmpeg("-i", ours, "-mapping_family 1" if format == "opus" else "", theirs)  # or ffmpeg 5 shuffles 6.1
    with open_audio(theirs) as reader:
        assert reader.layout == layout
        assert channel_numbers(reader.read()) == list(range(len(layout)))


def test_a_caf_in_the_order_of_film_is_put_in_order(tmp_path):
    write(tmp_path / "a.wav", "5.1")
    data = ffmpeg("-i", tmp_path / "a.wav", tmp_path / "a.caf") or (tmp_path / "a.caf").read_bytes()
    (tmp_path / "a.caf").write_bytes(data.replace(b"\0\x79\0\6", b"\0\x7b\0\6", 1))  # now L C R Ls Rs LFE
    with open_audio(tmp_path / "a.caf") as reader:
        assert reader.layout == tuple(LAYOUTS["5.1(side)"].split())
        assert channel_numbers(reader.read()) == [0, 2, 1, 5, 3, 4]


def test_a_layout_that_ogg_lacks_is_filled_out_or_refused(tmp_path):
    with pytest.warns(RtsepWarning, match="silent channels are added"):
        write(tmp_path / "a.ogg", "2.1")
    assert channel_numbers(decoded(tmp_path / "a.ogg")) == [0, 1, None, 2, None, None]
    with (
        pytest.raises(RtsepError, match="no layout"),
        open_output(tmp_path / "b.ogg", RATE, 3, layout=("FL", "FR", "TC")),
    ):
        pass
