"""Each way of naming the sources separates the demo's piece, which nothing was learned from."""

import numpy as np
import pytest
import soxr

import rtsep
from rtsep.engine.config.settings import Settings
from rtsep.engine.stream.engine import Engine
from rtsep.evaluation import si_sdr


def improvements(parts, rate, **arguments):
    """Each part's SI-SDR in the stem of the same place, less that in the mixture."""
    mixture, separator = sum(parts), rtsep.Separator(rate, **arguments)
    stems = np.concatenate([separator.process(mixture), separator.flush()])[separator.latency :].T
    return np.array([si_sdr(part, stem) - si_sdr(part, mixture) for part, stem in zip(parts, stems, strict=True)])


@pytest.fixture(scope="module")
def halves(piece):
    """The soundcheck, by name, and the parts as played after it."""
    cut = 10 * piece.sample_rate
    return {name: part[:cut] for name, part in piece.parts.items()}, [part[cut:] for part in piece.parts.values()]


@pytest.fixture(scope="module")
def model(piece, halves):
    return rtsep.learn(halves[0], piece.sample_rate)


@pytest.mark.parametrize(("rate", "latency"), [(8000, "normal"), (44100, "low"), (48000, "high"), (96000, "normal")])
def test_one_model_suits_every_rate_and_latency(piece, halves, model, rate, latency):
    parts = [soxr.resample(part, piece.sample_rate, rate) for part in halves[1]]
    assert improvements(parts, rate, model=model, latency=latency).min() > 8


@pytest.mark.parametrize(("sources", "least"), [(None, 5), (4, 2), ("bass,drums,clarinet,flute", 6)])
def test_without_a_soundcheck_each_part_improves_in_its_place(piece, sources, least):
    assert improvements(list(piece.parts.values()), piece.sample_rate, sources=sources).min() > least


def test_a_blind_split_of_music_without_drums_goes_from_low_to_high(piece):
    parts = [piece.parts[name] for name in ("low", "high")]
    assert improvements(parts, piece.sample_rate, sources=2).min() > 11


def test_the_rest_needs_no_soundcheck(piece, halves, model):
    *others, high = halves[1]
    assert improvements([high, sum(others)], piece.sample_rate, model=model, sources=["high", "rest"]).min() > 11


def test_adaptation_makes_up_for_another_microphone(piece, halves):
    def dull(clip):
        frequencies = np.fft.rfftfreq(len(clip), 1 / piece.sample_rate)
        return np.fft.irfft(np.fft.rfft(clip) / (1 + frequencies / 300), len(clip))

    model = rtsep.learn({name: dull(clip) for name, clip in halves[0].items()}, piece.sample_rate)
    adapted, frozen = (
        improvements(list(piece.parts.values()), piece.sample_rate, model=model, settings={"adapt": adapt}).mean()
        for adapt in (True, False)
    )
    assert adapted > frozen + 0.2


def test_the_refiners_mistakes_cannot_pile_up_in_the_templates(piece, halves):
    model, music = rtsep.learn(halves[0], piece.sample_rate), piece.mixture[: 4 * piece.sample_rate, None]
    engines = [Engine(piece.sample_rate, Settings(refine=refine), model) for refine in (True, False)]
    refined, plain = (engine.stream.factorizer.dictionary.W for engine in engines)
    start = refined.copy()
    for engine in engines:
        engine.separate(music.astype(np.float32))
    assert (refined != start).any()
    np.testing.assert_array_equal(refined, plain)


def test_a_player_who_leaves_the_soundchecks_notes_is_not_given_to_a_neighbour(piece):
    """Both are heard a fifth higher than they play, so the flute's low notes are only in the clarinet's soundcheck."""
    rate, parts = piece.sample_rate, [piece.parts[name] for name in ("low", "high")]
    higher = {
        name: soxr.resample(part[: 9 * rate], 1.5 * rate, rate)
        for name, part in zip(("clarinet", "flute"), parts, strict=True)
    }
    played = [part[9 * rate :] for part in parts]
    named = improvements(played, rate, sources=list(higher))
    assert improvements(played, rate, model=rtsep.learn(higher, rate)).mean() > named.mean() - 1


def test_the_note_detector_can_be_switched_off_and_is_worth_having(piece):
    parts = [piece.parts[name][: 5 * piece.sample_rate] for name in ("low", "high")]
    on, off = (
        improvements(parts, piece.sample_rate, sources=2, settings={"refine": False, "detect_notes": each}).mean()
        for each in (True, False)
    )
    assert on > off + 2


def test_the_refiners_memory_does_not_build_up_over_a_long_piece(piece):
    separator, sizes = rtsep.Separator(piece.sample_rate, settings={"self_teach": False}), []
    for _ in range(4):
        separator.process(piece.mixture[: 8 * piece.sample_rate])
        sizes.append(np.median(abs(separator._engine.stream.refiner.memory)))
    assert sizes[-1] < 1.1 * sizes[0]


def test_an_808_goes_to_the_bass_and_not_to_the_drums(piece):
    rate, time = piece.sample_rate, np.arange(piece.sample_rate) / piece.sample_rate
    line = np.concatenate([np.sin(2 * np.pi * hertz * time) * np.exp(-time) for hertz in (41, 46, 55, 44, 49, 41)])
    rest = (piece.parts["drums"] + piece.parts["high"])[: len(line)]
    line *= 2 * rest.std() / line.std()
    separator = rtsep.Separator(rate, sources=["bass", "drums", "vocals", "other"])
    stems = np.concatenate([separator.process(line + rest), separator.flush()])[separator.latency :]
    in_bass, in_drums = line @ stems[:, :2] / (line @ line)
    assert in_bass > 0.7
    assert in_drums < 0.3
