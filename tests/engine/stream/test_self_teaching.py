"""Strips that learn from their own stems, as the music plays."""

import numpy as np
import pytest
import soxr

import rtsep
from rtsep.cli.synth import piece as demo
from rtsep.evaluation import si_sdr

RATE = demo.SAMPLE_RATE
SOURCES = ["bass", "drums", "clarinet", "flute"]


def learned(separator):
    return [source.name for source in separator.model() if source.learned]


@pytest.fixture(scope="module")
def run(piece):
    separator = rtsep.Separator(RATE, sources=SOURCES)
    return separator, separator.process(piece.mixture[: 15 * RATE])


@pytest.fixture
def taught(run):
    return run[0].__copy__()


def test_the_sources_teach_themselves_and_separate_better(run, piece):
    separator, stems = run
    assert learned(separator) == SOURCES
    plain = rtsep.Separator(RATE, sources=SOURCES, settings={"self_teach": False})
    before = plain.process(piece.mixture[: 15 * RATE])
    assert learned(plain) == []
    np.testing.assert_array_equal(stems[: 7 * RATE], before[: 7 * RATE])
    truth = [part[11 * RATE - plain.latency : 15 * RATE - plain.latency] for part in piece.parts.values()]
    now, then = (np.mean(list(map(si_sdr, truth, each[11 * RATE :].T))) for each in (stems, before))
    assert now > then + 0.3


def test_the_change_of_templates_does_not_click(run, piece):
    separator, stems = run
    np.testing.assert_allclose(
        stems[separator.latency :].sum(axis=1), piece.mixture[: 15 * RATE - separator.latency], atol=1e-5
    )
    bends = abs(np.diff(stems[:, [0, 2, 3]], 2, axis=0))
    assert (bends[7 * RATE : 11 * RATE].max(axis=0) < 2 * bends[: 7 * RATE].max(axis=0)).all()


def test_blocks_of_any_length_give_the_same_lessons(run, piece):
    separator, cuts = rtsep.Separator(RATE, sources=SOURCES), np.random.default_rng(0).integers(0, 11 * RATE, 2000)
    blocks = np.split(piece.mixture[: 11 * RATE], np.sort(cuts))
    np.testing.assert_array_equal(np.concatenate([*map(separator.process, blocks)]), run[1][: 11 * RATE])


def test_a_source_that_is_absent_is_not_taught(piece):
    separator = rtsep.Separator(RATE, sources=["vocals", *SOURCES])
    separator.process((piece.mixture - piece.parts["drums"])[: 12 * RATE])
    assert learned(separator) == ["bass", "clarinet", "flute"]


def test_a_users_lesson_stays_and_freezing_stops_the_others(piece):
    model = rtsep.learn({"bass": piece.parts["bass"]}, RATE)
    processor = rtsep.Processor(RATE, sources=SOURCES, model=model)
    processor.set(freeze=True)
    processor.process(piece.mixture[: 10 * RATE])
    assert learned(processor) == ["bass"]
    processor.set(freeze=False)
    processor.process(piece.mixture[: 11 * RATE])
    assert learned(processor) == SOURCES
    np.testing.assert_array_equal(next(iter(processor.model())).notes[:32], next(iter(model)).notes)


def test_a_gap_brings_back_the_factorys_templates_as_they_were(taught):
    taught.process(np.random.default_rng(0).normal(0, 1e-3, 3 * RATE))
    assert learned(taught) == []
    for now, new in zip(taught.model(), rtsep.Separator(RATE, sources=SOURCES).model(), strict=True):
        np.testing.assert_allclose(now.templates, new.templates, rtol=1e-5)


def test_other_music_with_no_gap_is_learned_afresh(taught, piece):
    other = piece.parts["high"] * piece.mixture.std() / piece.parts["high"].std()
    taught.process(other[2 * RATE : 6 * RATE])
    assert learned(taught) == []
    taught.process(np.tile(other[2 * RATE : 8 * RATE], 2))
    assert learned(taught) == ["flute"]


def test_a_reset_forgets_it(taught):
    taught.reset()
    assert learned(taught) == []


def test_its_model_claims_nothing_above_what_it_has_heard(piece):
    separator = rtsep.Separator(16000, sources=SOURCES)
    separator.process(soxr.resample(piece.mixture[: 11 * RATE], RATE, 16000))
    assert {source.highest_hz for source in separator.model() if source.learned} == {8000}
