"""An output has its input's level, or a warning says why not, with a remedy that works."""

import re

import numpy as np
import pytest

from rtsep import RtsepWarning
from rtsep.files.formats import MP3
from rtsep.files.levels import level_warnings
from rtsep.files.reading import read_audio
from rtsep.files.writing import open_output, write_audio
from tests.files.media import needs_ffmpeg, noise

RATE = 44100
TONE = np.sin(0.06 * np.arange(RATE // 2), dtype=np.float32)
LOSSY = ["a.mp3", "a.ogg", "a.opus", pytest.param("a.m4a", marks=needs_ffmpeg)]

pytestmark = pytest.mark.filterwarnings("error::rtsep.RtsepWarning")


def advised_db(warning):
    return float(re.search(r"master=(\S+)", str(warning.message))[1])


@pytest.mark.parametrize("bitrate", MP3.bitrates)
def test_an_mp3_keeps_its_level_at_every_bit_rate(tmp_path, bitrate):
    with open_output(tmp_path / "a.mp3", RATE, 1, bitrate=bitrate) as write:
        write(TONE / 4)
    assert read_audio(tmp_path / "a.mp3")[0].std() == pytest.approx(TONE.std() / 4, rel=0.002)


@pytest.mark.parametrize("name", LOSSY)
@pytest.mark.parametrize("samples", [1.78 * TONE, np.clip(8 * noise(RATE // 2, 1), -0.94, 0.94)], ids=["over", "dense"])
def test_a_lossy_file_that_is_too_loud_is_never_called_intact_and_the_advice_works(tmp_path, name, samples):
    fault = "turned it down by up to 5.5 dB" if name == "a.m4a" and samples.max() > 1 else "decodes to"
    with pytest.warns(RtsepWarning, match=fault) as caught:
        write_audio(tmp_path / name, samples, RATE)
    write_audio(tmp_path / name, samples * 10 ** (advised_db(caught[0]) / 20), RATE)
    assert 0.6 < abs(read_audio(tmp_path / name)[0]).max() <= 1


@pytest.mark.parametrize("name", LOSSY)
def test_one_loud_frame_can_be_written(tmp_path, name):
    write_audio(tmp_path / name, np.float32([0.5]), RATE)
    assert (tmp_path / name).stat().st_size


def test_stems_get_one_remedy_that_counts_the_master_already_set(tmp_path):
    with pytest.warns(RtsepWarning) as caught, level_warnings(master_db=-1) as levels:
        for peak in (1.5, 2, 0.5):
            with open_output(tmp_path / f"{peak}.wav", RATE, 1, levels=levels) as write:
                write(peak * TONE)
    assert [advised_db(warning) for warning in caught] == [-7.1, -7.1]


def test_the_commands_advice_works_the_first_time(cli):
    write_audio("loud.wav", 0.99 * TONE, RATE)
    advice = re.search(r"master=\S+", cli("remix", "loud.wav", "--gain", "master=4").succeeded().err)[0]
    assert advice == "master=0.0"
    assert "Warning" not in cli("remix", "loud.wav", "--gain", advice, "--force").succeeded().err
