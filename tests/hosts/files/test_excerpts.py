"""IN@START-END in the file commands."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsep.io.audio.reading import read_audio
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import TIME_REFERENCE, Tags
from rtsep.io.audio.writing import open_output, write_audio
from rtsep.io.excerpts import excerpt_of

RATE = 44100


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    path, samples = tmp_path_factory.mktemp("a@b") / "ramp.flac", np.linspace(0, 0.9, 2 * RATE, dtype=np.float32)
    write_audio(path, samples, RATE)
    return path, read_audio(path)[0]


@settings(max_examples=20)
@given(st.integers(0, 1999), st.integers(1, 3000))
def test_a_range_is_exact_to_the_frame_and_its_name_reads_back(ramp, start_ms, length_ms):
    (path, whole), start, stop = ramp, start_ms / 1000, (start_ms + length_ms) / 1000
    assert np.array_equal(read_audio(f"{path}@0:{start}-{stop}")[0], whole[round(start * RATE) : round(stop * RATE)])
    excerpt = excerpt_of(f"{path}@{start}-{stop}")
    assert excerpt_of(f"{path}{excerpt.suffix}") == excerpt


def test_each_range_gets_its_own_stems_with_the_timecode_of_its_start(cli, song):
    with open_output("take.wav", RATE, 1, tags=Tags({TIME_REFERENCE: ["1000"]})) as write:
        write(song)
    cli("separate", "t*.wav@0.25-0:00.75", "take.wav@-0.5", "-o", "out").succeeded()
    assert sorted(path.name for path in Path("out").iterdir()) == ["take@0-0.5", "take@0.25-0.75"]
    stems = list(Path("out/take@0.25-0.75").iterdir())
    np.testing.assert_allclose(sum(soundfile.read(stem)[0] for stem in stems), song[11025:33075], atol=1e-5)
    assert read_tags(stems[0]).timecode() == 1000 + 11025


def test_another_range_is_another_input(cli, song):
    cli("upmix", "song.wav@0-0.5", "-o", "wide.wav").succeeded()
    assert soundfile.info("wide.wav").frames == RATE // 2
    assert "Skipped" in cli("upmix", "song.wav@-0.5", "-o", "wide.wav", "--skip-existing").succeeded().err
    cli("upmix", "song.wav@0.5-", "-o", "wide.wav", "--skip-existing").refused("another input")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("remix song.wav@0-0.5 --mute bass -o song.wav --force", "is an input"),
        ("remix song.wav@0-0.5 --mute bass -o song.mkv", "cannot become a video"),
        ("separate song.wav@5-", "no audio in the range"),
        ("separate song.wav@5", "not a time range"),
        ("upmix song.wav@5-2", "ends before it starts"),
        ("detect none.wav@0-1", "none.wav does not exist"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(cli, song, words, cause):
    cli(*words.split()).refused(cause)
    assert [path.name for path in Path().iterdir()] == ["song.wav"]
