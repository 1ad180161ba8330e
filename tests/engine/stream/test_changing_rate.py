import numpy as np
import soxr

from rtsep.engine.config.settings import Settings
from rtsep.engine.stream.engine import Engine


def test_an_engine_at_a_new_rate_has_its_adapted_templates_and_still_adds_up(piece):
    music, engine = piece.mixture[: 3 * piece.sample_rate].astype(np.float32), Engine(piece.sample_rate, Settings())
    engine.separate(music[:, None])
    adapted = engine.stream.factorizer.dictionary
    engine.change_rate(48000)
    fresh = Engine(48000, Settings())
    kept, unadapted = (each.stream.factorizer.dictionary for each in (engine, fresh))
    np.testing.assert_array_equal(kept.W, adapted.W)
    assert np.abs(kept.atoms - adapted.atoms).max() < np.abs(unadapted.atoms - adapted.atoms).max() / 2
    assert engine.latency == fresh.latency
    resampled = soxr.resample(music, piece.sample_rate, 48000)[:48000]
    total = engine.separate(resampled[:, None]).sum(axis=(1, 2))
    np.testing.assert_allclose(total[engine.latency :], resampled[: -engine.latency], atol=1e-4)
