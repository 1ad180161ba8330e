"""With one name, the rest of the line-up is worked out from the file."""

import numpy as np
import pytest
import soundfile

from rtsep.evaluation import si_sdr
from rtsep.io.audio.writing import write_audio


@pytest.fixture
def played(cli, piece):
    def write(*names):
        parts = {name: piece.parts[name][: 6 * piece.sample_rate] for name in names}
        write_audio("in.wav", sum(parts.values()), piece.sample_rate)
        return parts

    return write


@pytest.mark.parametrize(
    ("name", "part", "lineup"), [("cello", "low", "cello, line_2"), ("Flute", "high", "line_1, Flute")]
)
def test_one_name_takes_its_line_out_of_a_duet(cli, played, name, part, lineup):
    parts = played("low", "high")
    said = cli("remix", "in.wav", "-o", "out.wav", "--mute", name).succeeded().err
    assert f"Taking in.wav for {lineup}." in said
    assert "Warning" not in said
    del parts[part]
    assert si_sdr(*parts.values(), soundfile.read("out.wav")[0]) > 10


@pytest.mark.parametrize("name", ["guitar", "piano", "organ"])
def test_a_named_player_of_chords_does_not_share_with_other(cli, played, name):
    played("bass", "drums", "low", "high")
    said = cli("separate", "in.wav", "-o", "out", "--only", name).succeeded().err
    (lineup,) = (line for line in said.splitlines() if line.startswith("Taking"))
    assert "bass, drums" in lineup
    assert "other" not in lineup
    total = soundfile.read(f"out/{name}.wav")[0] + soundfile.read(f"out/no_{name}.wav")[0]
    np.testing.assert_allclose(total, soundfile.read("in.wav")[0], atol=1e-5)


@pytest.mark.parametrize("name", ["drums", "bass", "guitar", "vocals"])
def test_an_instrument_that_does_not_play_is_reported(cli, played, name):
    played("low", "high")
    assert f"in.wav seems to have no {name}" in cli("remix", "in.wav", "--mute", name).succeeded().err


@pytest.mark.parametrize("words", ["--mute 2", "--mute instrumental", "--mute flute --sources flute,clarinet"])
def test_sources_that_are_given_or_numbered_are_not_chosen_again(cli, song, words):
    write_audio("in.wav", np.tile(song, 2), 44100)
    assert "Taking" not in cli("remix", "in.wav", *words.split()).succeeded().err
