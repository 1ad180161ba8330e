"""A recording is cut at its gaps, and each track is separated as it would be alone."""

import numpy as np
import pytest
import soundfile as sf

import rtsep
from rtsep.cli.synth import piece as demo
from rtsep.evaluation import si_sdr
from rtsep.hosts.tracks import excerpts, find_ends

RATE = demo.SAMPLE_RATE


def in_blocks(mono, seed=0):
    return np.split(mono[:, None], np.sort(np.random.default_rng(seed).integers(0, len(mono), 40)))


@pytest.fixture(scope="module")
def music(piece):
    return piece.mixture[: 10 * RATE].astype(np.float32)


@pytest.mark.parametrize("noise_db", [-200, -50, -20])
def test_a_gap_is_found_under_surface_noise(music, noise_db):
    rng, gap = np.random.default_rng(0), np.zeros(2 * RATE)
    side = np.concatenate([gap, music, gap, 0.7 * music, gap, music, gap])
    noise = rng.normal(size=len(side)) + rng.normal(0, 60, len(side)) * (rng.random(len(side)) < 2 / RATE)
    ends = find_ends(in_blocks(side + noise * music.std() * 10 ** (noise_db / 20)), RATE)
    assert np.divide(ends, RATE) == pytest.approx([13, 25, 38], abs=0.3)


def test_neither_a_soft_passage_nor_a_short_rest_is_a_gap(music, piece):
    soft = 0.1 * piece.parts["high"][2 * RATE : 6 * RATE]
    whole = np.concatenate([music, soft, music, np.zeros(RATE), music])
    assert find_ends(in_blocks(whole), RATE) == [len(whole)]


@pytest.mark.parametrize("seconds", [1, 60, 61, 1000])
def test_excerpts_come_from_all_through_a_piece_and_last_a_minute_at_most(seconds):
    frames = np.arange(100 * seconds)
    heard, again = (np.concatenate([*excerpts(in_blocks(frames, seed), seconds, 100)])[:, 0] for seed in (0, 1))
    np.testing.assert_array_equal(heard, again)
    assert len(heard) == pytest.approx(100 * min(seconds, 60), abs=12)
    assert heard[-1] > 0.9 * frames[-1]


def test_python_and_the_command_give_each_track_as_it_is_alone(cli, music, piece):
    duo, gap = (piece.parts["low"] + piece.parts["high"])[: 10 * RATE].astype(np.float32), np.zeros(RATE, np.float32)
    album = np.concatenate([music, gap, gap, duo]) / 2
    sf.write("album.wav", album, RATE, "FLOAT")
    cli("separate", "album.wav", "-o", "out", "--sources", "2", "--save-model", "duo.npz").succeeded()
    stems, alone = rtsep.separate(album, RATE, sources=2), rtsep.separate(album[11 * RATE :], RATE, sources=2)
    np.testing.assert_allclose(sum(stems.values()), album, atol=1e-5)
    for name, stem in stems.items():
        np.testing.assert_array_equal(sf.read(f"out/{name}.wav", dtype="float32")[0], stem)
        assert si_sdr(alone[name], stem[11 * RATE :]) > 20
    assert all(source.learned for source in rtsep.Model.load("duo.npz"))


def test_a_file_is_self_taught_from_its_first_note(piece):
    names, start = ["bass", "drums", "clarinet", "flute"], slice(6 * RATE)
    runs = (rtsep.separate(piece.mixture, RATE, sources=names, settings={"self_teach": on}) for on in (True, False))
    taught, plain = (
        np.mean(
            [si_sdr(part[start], stem[start]) for part, stem in zip(piece.parts.values(), run.values(), strict=True)]
        )
        for run in runs
    )
    assert taught > plain + 0.3


@pytest.mark.parametrize("shape", [(300,), (300, 1), (300, 2), (1,)])
def test_the_stems_have_the_audios_shape(shape):
    audio = np.random.default_rng(0).normal(0, 0.1, shape)
    stems = rtsep.separate(audio, 16000)
    assert list(stems) == ["bass", "drums", "vocals", "other"]
    np.testing.assert_allclose(sum(stems.values()), audio, atol=1e-5, strict=False)
    assert stems["bass"].shape == shape


@pytest.mark.parametrize(("shape", "advice"), [((0,), "empty"), ((2, 300), r"audio\.T")])
def test_audio_of_the_wrong_shape_is_refused(shape, advice):
    with pytest.raises(rtsep.RtsepError, match=advice):
        rtsep.separate(np.zeros(shape), 16000)
