import numpy as np
import pytest

from rtsep.engine.jit import vector_math
from rtsep.engine.nmf.divergences import divergence, gradient_parts

# Euclidean, KL, IS, another β, the general case, and its two limits.
COSTS = [(1.0, 2.0), (1.0, 1.0), (1.0, 0.0), (1.0, 0.5), (0.5, 2.5), (2.0, 1.0), (0.5, 0.5)]


def ab_divergence(p, q, alpha, beta):
    a, b = alpha, beta - 1 + 1e-6  # steps off the poles
    return np.sum((a * p ** (a + b) + b * q ** (a + b)) / (a + b) - p**a * q**b, axis=-1) / (a * b)


@pytest.fixture
def pair():
    return np.random.default_rng(0).lognormal(size=(2, 67)).astype(np.float32)


@pytest.mark.parametrize(("alpha", "beta"), COSTS)
def test_the_cost_is_the_ab_divergence(pair, alpha, beta):
    assert divergence(*pair, alpha, beta) == pytest.approx(ab_divergence(*pair.astype(float), alpha, beta), rel=1e-4)


@pytest.mark.parametrize(("alpha", "beta"), COSTS)
def test_the_parts_make_up_the_slope_of_the_cost(pair, alpha, beta):
    numerator, denominator = np.empty_like(pair)
    gradient_parts(*pair, alpha, beta, numerator, denominator)
    V, model = pair.astype(float)[:, :, None]
    slope = (ab_divergence(V, model + 1e-3, alpha, beta) - ab_divergence(V, model - 1e-3, alpha, beta)) / 2e-3
    np.testing.assert_allclose((denominator - numerator) / alpha, slope, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(("alpha", "beta"), [*COSTS, (0.1, -1.0), (3.0, -1.0), (3.0, 3.0)])
def test_zeros_give_finite_values(alpha, beta):
    V, model = np.float32([[0, 0, 100], [0, 100, 0]])
    parts = np.empty((2, 3), np.float32)
    gradient_parts(V, model, alpha, beta, *parts)
    assert np.isfinite(parts).all() and np.isfinite(divergence(V, model, alpha, beta))


def test_log_and_exp_agree_with_numpy():
    for x in np.geomspace(1e-30, 1e30, 301, dtype=np.float32):
        assert vector_math.log(x) == pytest.approx(np.log(float(x)), rel=3e-7, abs=2e-7)
        assert vector_math.exp(np.log(x)) == pytest.approx(np.exp(float(np.log(x))), rel=1e-5)
