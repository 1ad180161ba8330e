"""A fader that is pulled down makes its source claim more of what is in doubt."""

import numpy as np
import pytest

import rtsep
from rtsep.engine.config.preset import Preset
from rtsep.engine.processor.chain import Chain


@pytest.fixture(scope="module")
def parts(piece):
    return np.array([part[piece.sample_rate : 4 * piece.sample_rate] for part in piece.parts.values()], np.float32)


def left_after_muting(parts, rate, **settings):
    processor = rtsep.Processor(rate, route="sources", settings=settings)
    processor.set("low", mute=True)
    rest = np.concatenate([processor.process(parts.sum(axis=0)), processor.flush()])[processor.latency :].sum(axis=1)
    return 20 * np.log10(abs(np.linalg.lstsq(parts.T, rest)[0][2]))


def test_a_muted_source_falls_further(piece, parts):
    plain, weighted = (left_after_muting(parts, piece.sample_rate, **each) for each in ({"fader_weight": 1}, {}))
    assert weighted < plain - 2


@pytest.mark.parametrize(
    ("moves", "changes"),
    [
        ({"low": {"gain": -20}}, True),
        ({"low": {"gain": 6}}, False),
        ({"low": {"solo": True}}, False),
        ({name: {"gain": -9} for name in ("bass", "drums", "low", "high")}, False),
    ],
    ids=["down", "up", "solo", "all down"],
)
def test_only_a_fader_under_the_others_changes_the_stems_and_they_still_add_up(piece, parts, moves, changes):
    mixture, chain = parts.sum(axis=0)[: piece.sample_rate, None], Chain.from_preset(piece.sample_rate, Preset(), None)
    for name, values in moves.items():
        chain.controls.set(name, **values)
    chain.process(mixture, signals=(signals := chain.make_signals(len(mixture))))
    stems, delayed = signals[:, :-1, 0], signals[:, -1, 0]
    assert np.array_equal(stems, rtsep.Separator(piece.sample_rate).process(mixture[:, 0])) != changes
    np.testing.assert_allclose(stems.sum(axis=1), delayed, atol=1e-6)
