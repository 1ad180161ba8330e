import numpy as np
import pytest

from rtsep.engine.config.preset import Preset
from rtsep.engine.config.settings import Settings
from rtsep.engine.processor.chain import Chain
from rtsep.engine.processor.kernel import clear
from rtsep.engine.stream.engine import Engine
from rtsep.engine.stream.hop import clear_stream


@pytest.mark.parametrize("phase", ["rtisi-la", "rtisi-la-textbook"])
@pytest.mark.parametrize("latency", ["lowest", "low", "normal", "high"])
@pytest.mark.parametrize("gains", [(1, 1), (1, 0.5)], ids=["equal", "stereo"])
def test_nothing_is_left_to_play_wherever_in_a_step_a_stream_is_cleared(piece, latency, phase, gains):
    engine = Engine(piece.sample_rate, Settings(latency=latency, phase=phase), channels=2)
    music = (piece.mixture[piece.sample_rate :, None] * gains).astype(np.float32)
    for frames in np.random.default_rng(0).integers(4000, 5000, 6):
        assert np.abs(engine.separate(music[:frames])[-200:]).max() > 1e-3
        clear_stream(engine.stream)
        assert np.abs(engine.separate(np.zeros((4000, 2), np.float32))).max() < 1e-9


def test_an_upmix_is_cleared_with_its_sides_and_keeps_its_templates_and_seats(piece):
    chain = Chain.from_preset(piece.sample_rate, Preset(), None)
    chain.process(piece.mixture[: 2 * piece.sample_rate, None].astype(np.float32))
    W, seats = chain.engine.stream.factorizer.dictionary.W.copy(), chain.mixer.state.placement.weights.copy()
    clear(chain.state)
    assert np.abs(chain.process(np.zeros((4000, 1), np.float32)).mix).max() < 1e-9
    np.testing.assert_array_equal(chain.mixer.state.placement.weights, seats)
    np.testing.assert_array_equal(chain.engine.stream.factorizer.dictionary.W, W)
