from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from rtsep.cli.options import chosen_preset
from rtsep.engine.config.groups import with_suitable_sources
from rtsep.io.audio.reading import open_audio
from rtsep.io.audio.tagging import read_tags
from rtsep.io.audio.tags import Cover, Tags
from rtsep.io.audio.writing import open_output, write_audio

RATE = 44100
BAND = ("bass", "drums", "vocals", "other")


def read(path):
    return soundfile.read(path, dtype="float32")[0]


@pytest.fixture
def stereo(song):
    samples = np.stack([song, 0.5 * np.roll(song, 300)], axis=1)
    write_audio("in.wav", samples, RATE)
    return samples


@pytest.mark.parametrize("words", ["", "--latency high", "--preset campos --set iterations=2"])
def test_with_no_changes_it_equals_the_input(cli, stereo, words):
    cli("remix", "in.wav", *words.split()).succeeded()
    np.testing.assert_array_equal(read("in-remix.wav"), stereo)


def test_a_16_bit_input_comes_back_bit_for_bit(cli, stereo):
    soundfile.write("cd.flac", stereo, RATE, "PCM_16")
    cli("remix", "cd.flac", "-o", "out.flac", "--depth", 16).succeeded()
    np.testing.assert_array_equal(read("out.flac"), read("cd.flac"))


@pytest.mark.parametrize(
    ("words", "gains"),
    [
        ("--mute vocals", [1, 1, 0, 1]),
        ("--gain drums=-20 --gain master=-20", [0.1, 0.01, 0.1, 0.1]),
        ("--mute instrumental", [0, 0, 1, 0]),
        ("--mute music", [0, 0, 1, 0]),
        ("--mute speech", [1, 1, 0, 1]),
        ("--gain accompaniment=-20 --gain bass=0", [1, 0.1, 1, 0.1]),
    ],
)
def test_it_is_the_sum_of_a_bands_stems_at_their_gains(cli, stereo, words, gains):
    cli("separate", "in.wav", "-o", "stems", "--sources", ",".join(BAND)).succeeded()
    cli("remix", "in.wav", "-o", "out.wav", "--set", "fader_weight=1", *words.split()).succeeded()
    expected = sum(gain * read(f"stems/{name}.wav") for name, gain in zip(BAND, gains, strict=True))
    np.testing.assert_allclose(read("out.wav"), expected, atol=1e-5)


def test_every_stem_gets_the_cover_and_the_timecode(cli, song):
    tags = Tags({"time_reference": ["158760000"]}, (Cover(b"picture", "image/png"),))
    with open_output("in.wav", RATE, 1, tags=tags) as write:
        write(song[:9000])
    cli("separate", "in.wav", "-o", "out", "--only", "vocals").succeeded()
    for name in ("vocals", "instrumental"):
        found = read_tags(Path(f"out/{name}.wav"))
        assert (found.timecode(), found.covers) == (158760000, tags.covers)


def test_automation_acts_at_its_time(cli, stereo):
    fader = mido.Message("control_change", control=20, value=0, time=480)
    mido.MidiFile(tracks=[mido.MidiTrack([fader])]).save("moves.mid")
    cli("remix", "in.wav", "-o", "out.wav", "--automation", "moves.mid").succeeded()
    first_change = np.flatnonzero((read("out.wav") != stereo).any(axis=1))[0]
    assert 0 <= first_change - RATE // 2 < 5


@pytest.mark.parametrize(("command", "output"), [("remix", "out/in.flac"), ("separate", "out/bass.flac")])
def test_surround_keeps_its_layout_and_tags(cli, song, command, output):
    layout = ("FL", "FR", "FC", "LFE")
    with open_output("in.wav", RATE, 4, layout=layout, tags=Tags({"title": ["Sérénade"]})) as write:
        write(song[:9000, None] * np.float32([0, 0, 1, 0]))
    cli(command, "in.wav", "-o", "out/", "--format", "flac").succeeded()
    with open_audio(output) as reader:
        assert reader.layout == layout
        assert reader.read().any(axis=0).tolist() == [False, False, True, False]
    assert read_tags(Path(output)).first("title") == "Sérénade"


@pytest.mark.parametrize(
    ("given", "names", "sources"),
    [
        (None, [], BAND),
        (None, ["instrumental", "2"], BAND),
        (None, ["guitar", "vocals"], (*BAND, "guitar")),
        (None, ["Vocals"], ("bass", "drums", "Vocals", "other")),
        (None, ["high"], ("bass", "drums", "low", "high")),
        ("violin,cello", ["vocals"], ("violin", "cello")),
    ],
)
def test_the_sources_suit_the_names_unless_they_are_given(given, names, sources):
    assert with_suitable_sources(chosen_preset(sources=given), names).settings.sources == sources
