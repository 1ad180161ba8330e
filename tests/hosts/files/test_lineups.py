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
def test_muting_an_instrument_that_does_not_play_takes_nobody_else(cli, played, name):
    parts = played("low", "high")
    assert f"in.wav seems to have no {name}" in cli("remix", "in.wav", "-o", "out.wav", "--mute", name).succeeded().err
    assert si_sdr(sum(parts.values()), soundfile.read("out.wav")[0]) > (20 if name == "vocals" else 60)


def test_a_player_who_is_heard_only_briefly_is_still_muted(cli, piece):
    duet = np.tile((piece.parts["low"] + piece.parts["high"])[: 6 * piece.sample_rate], 4)
    drums = np.zeros_like(duet)
    fill = slice(11 * piece.sample_rate, 14 * piece.sample_rate)
    drums[fill] = piece.parts["drums"][: 3 * piece.sample_rate]
    write_audio("in.wav", duet + drums, piece.sample_rate)
    assert "no drums, so that source may" in cli("remix", "in.wav", "-o", "out.wav", "--mute", "drums").succeeded().err
    assert soundfile.read("out.wav")[0] @ drums < 0.5 * (drums @ drums)


@pytest.mark.parametrize("words", ["--mute 2", "--mute instrumental", "--mute flute --sources flute,clarinet"])
def test_sources_that_are_given_or_numbered_are_not_chosen_again(cli, song, words):
    write_audio("in.wav", np.tile(song, 2), 44100)
    assert "Taking" not in cli("remix", "in.wav", *words.split()).succeeded().err
