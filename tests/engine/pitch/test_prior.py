"""The prior's tables, against the equations at the top of its module."""

import numpy as np
import pytest

from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.pitch.detector import ANY, OUTPUTS
from rtsep.engine.pitch.prior import update_prior
from rtsep.engine.stream.engine import Engine


@pytest.mark.parametrize("seed", range(3))
def test_the_tables_follow_the_equations(seed):
    rng = np.random.default_rng(seed)
    factorizer = Engine(44100, Settings(sources=("violin", "piano"))).stream.factorizer
    prior, solver = factorizer.prior, factorizer.solver
    prior.weights[:] = rng.uniform(0.05, 1, prior.weights.shape)
    prior.belief[:] = before = rng.random(prior.belief.shape, np.float32) ** 4
    logits = rng.normal(-4, 3, (OUTPUTS, PITCHES)).astype(np.float32)
    update_prior(prior, logits, solver)

    n, q = 1 / (1 + np.exp(-logits[ANY])), np.convolve(prior.tracker.posterior[0], np.ones(3), "same")
    assert q.max() > 0.1
    b = np.maximum([q, n * (1 - 0.9 * np.minimum(q, 1)) + 0.03], 0.5 * before)
    b[0] *= b[0] > 0.003
    alpha, beta, b0, gamma = prior.weights.transpose(1, 0, 2)
    expected = {
        "detected_entry": alpha * [n + 0.03, b[1]],
        "tracked_entry": beta * b * prior.entry_scale,
        "prior_weight": np.minimum(b + b0, 1) ** gamma,
    }
    for table, values in expected.items():
        np.testing.assert_allclose(getattr(solver, table)[:, 1:-2], values[:, 1:-1], rtol=1e-3, err_msg=table)
