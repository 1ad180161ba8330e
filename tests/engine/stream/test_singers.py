"""Who gets what the voice network finds."""

import numpy as np
import pytest

import rtsep
from rtsep.cli.synth import piece as demo
from rtsep.engine.config.settings import Settings
from rtsep.engine.sources.selection import BAND
from rtsep.engine.stream.engine import Engine
from rtsep.evaluation import si_sdr

RATE = demo.SAMPLE_RATE


@pytest.fixture(scope="module")
def voice():
    return demo.singer()[: 8 * RATE]


@pytest.fixture(scope="module")
def band(piece):
    """With a flute on the top line."""
    return piece.mixture[: 8 * RATE]


def stems_of(mixture, **options):
    separator = rtsep.Separator(RATE, **options)
    stems = np.concatenate([separator.process(mixture), separator.flush()])[separator.latency :]
    np.testing.assert_allclose(stems.sum(axis=1), mixture, atol=1e-5)
    return dict(zip(separator.sources, stems.T, strict=True))


@pytest.mark.parametrize(
    "options",
    [
        *({"sources": BAND, "latency": latency} for latency in ("lowest", "low", "normal", "high")),
        {"sources": ["vocals", "other"]},
        {"sources": ["speech", "music"]},
    ],
    ids=str,
)
def test_a_voices_strip_takes_the_singer_and_leaves_the_top_line(band, voice, options):
    name = "speech" if "speech" in options["sources"] else "vocals"
    assert stems_of(band, **options)[name].std() < 0.1 * band.std()
    assert si_sdr(voice, stems_of(band + voice, **options)[name]) > si_sdr(voice, band + voice) + 3


def test_two_singers_share_it(band, voice):
    sources = ["vocals", *BAND]
    alone, sung = (stems_of(mixture, sources=sources) for mixture in (band, band + voice))
    assert (alone["vocals"] + alone["vocals_2"]).std() < 0.1 * band.std()
    assert si_sdr(voice, sung["vocals"] + sung["vocals_2"]) > si_sdr(voice, band + voice) + 5


def test_a_lead_keeps_a_tune_that_nobody_sings(band, piece):
    tune = piece.parts["high"][: len(band)]
    assert si_sdr(tune, stems_of(band)["high"]) > si_sdr(tune, band) + 5


def test_voices_with_nobody_else_get_it_all(voice):
    assert stems_of(voice, sources=["vocals", "vocals"]).keys() == {"vocals", "vocals_2"}


@pytest.mark.parametrize(("sources", "runs"), [(["flute", "clarinet", "drums"], False), (["flute", "vocals"], True)])
def test_the_network_runs_only_for_a_voice(band, sources, runs):
    engine = Engine(RATE, Settings(sources=tuple(sources)))
    engine.separate(band[:RATE, None])
    assert engine.stream.singers.network.logits.any() == runs
