import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.decomposition import non_negative_factorization

from rtsep.engine.dsp.rebinning import stretches, translations
from rtsep.engine.nmf import batch
from rtsep.engine.nmf.batch import Cost, adapt_spectra, factorize
from rtsep.engine.nmf.constraints import add_penalty_parts, penalty
from rtsep.engine.nmf.factors import fold_lags, random_factors, stack_lags

SEEDS = st.integers(0, 2**32 - 1)
MODELS = {
    "nmf": lambda bins: {"templates": 2},
    "nmfd": lambda bins: {"frames": 3},
    "nmf2d": lambda bins: {"frames": 2, "shifts": translations(bins, 4)},
    "lnmf2d": lambda bins: {"frames": 2, "shifts": stretches(bins, 4, 12)},
}


def start(model, seed=0, shape=(1, 21, 37), spread=1.0):
    rng = np.random.default_rng(seed)
    V = rng.lognormal(sigma=spread, size=shape).astype(np.float32)
    V /= V.mean()
    return V, random_factors(V, rng, sources=2, **MODELS[model](shape[2]))


def shift_matrices(factors):
    bins = factors.W.shape[2]
    identity = np.eye(bins, dtype=np.float32)
    return (factors.shifts(identity) if factors.shifts else identity).reshape(bins, -1, bins).astype(float)


def plain_iteration(V, W, H, shifts, beta):
    """Schmidt and Mørup's updates, written out. `delays[t]` moves frames t later."""
    delays = np.array([np.eye(len(V), k=-lag) for lag in range(len(W))])

    def updated(factor, subscripts, *others):
        model = np.einsum("tmn,nrp,trk,kpj->mj", delays, H, W, shifts, optimize=True)
        up, down = (
            np.einsum(subscripts, part, delays, shifts, *others, optimize=True)
            for part in (V * model ** (beta - 2), model ** (beta - 1))
        )
        return factor * up / down

    W = updated(W, "mj,tmn,kpj,nrp->trk", H)
    return W, updated(H, "mj,tmn,kpj,trk->nrp", W)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("beta", [1, 2])
def test_an_iteration_follows_the_equations(model, beta):
    V, factors = start(model)
    W, H = plain_iteration(V[0], factors.W, factors.H, shift_matrices(factors), beta)
    factorize(V, factors, Cost(beta=beta), 1)
    np.testing.assert_allclose(factors.W, W, rtol=1e-4)
    np.testing.assert_allclose(factors.H, H, rtol=1e-4)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 2, 3])
def test_nmf_is_scikit_learns_from_the_same_start(beta):
    V, factors = start("nmf", shape=(1, 60, 50))
    starts = {"W": factors.W[0].T.astype(float, order="C"), "H": factors.H[:, :, 0].T.astype(float, order="C")}
    options = {"init": "custom", "solver": "mu", "beta_loss": beta, "tol": 0, "max_iter": 30}
    W, H, _ = non_negative_factorization(V[0].T.astype(float), **starts, n_components=4, **options)
    factorize(V, factors, Cost(beta=beta), 30)
    np.testing.assert_allclose(factors.W[0].T, W, rtol=1e-3)
    np.testing.assert_allclose(factors.H[:, :, 0].T, H, rtol=1e-3)


@settings(max_examples=40)
@given(st.integers(1, 40), st.sampled_from([16, 17, 255, 256, 257, 272, 529]), st.integers(1, 7), st.integers(1, 3))
def test_the_compiled_sweeps_agree_with_blas_at_any_shape(frames, bins, sources, lags):
    V = np.random.default_rng(0).lognormal(size=(1, frames, bins)).astype(np.float32)
    ours, theirs = (random_factors(V, np.random.default_rng(1), sources=sources, frames=lags) for _ in range(2))
    costs = factorize(V, ours, Cost(), 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "MOST_ATOMS", 0)
        np.testing.assert_allclose(costs, factorize(V, theirs, Cost(), 2), rtol=1e-3, atol=1e-5 * V.sum())
    np.testing.assert_allclose(ours.W, theirs.W, rtol=1e-4)
    np.testing.assert_allclose(ours.H, theirs.H, rtol=1e-4)


@settings(max_examples=80)
@given(
    st.sampled_from(list(MODELS)),
    st.sampled_from([0.3, 0.5, 1, 1, 2]),
    st.sampled_from([-1, 0, 0.5, 1, 1.5, 2, 3]),
    st.integers(1, 2),
    SEEDS,
)
def test_the_cost_never_rises(model, alpha, beta, channels, seed):
    V, factors = start(model, seed, (channels, 21, 37))
    costs = factorize(V, factors, Cost(alpha, beta), 10)
    costs = np.append(costs, adapt_spectra(V, factors, Cost(alpha, beta), 3))
    assert (np.diff(costs) <= 1e-4 * costs[:-1]).all()
    assert costs[-1] < costs[10] < costs[0]


@settings(max_examples=80)
@given(
    st.sampled_from(list(MODELS)),
    st.floats(0.1, 3),
    st.floats(-1, 3),
    st.sampled_from([0, 1, 10000]),
    st.sampled_from([0, 1, 10000]),
    SEEDS,
)
def test_nothing_diverges_from_any_seed(model, alpha, beta, continuity, sparsity, seed):
    V, factors = start(model, seed, spread=4)
    V[:, 5:9] = V[:, :, 30:] = 1e-7
    costs = factorize(V, factors, Cost(alpha, beta, continuity, sparsity), 25)
    factors.normalize()
    assert np.isfinite(costs).all() and np.isfinite(factors.spectra(0, slice(0, 21))).all()


def test_a_tolerance_stops_at_the_first_small_change():
    costs = factorize(*start("nmf"), Cost(), 500, tolerance=1e-3)
    changes = -np.diff(costs[:-1]) / costs[:-2]
    assert len(costs) < 500 and changes[-1] < 1e-3 <= changes[:-1].min()


def test_channel_gains_find_the_pans():
    rng = np.random.default_rng(0)
    gains, H, W = np.array([[1.8, 0.5], [0.2, 1.5]]), rng.random((2, 50)) ** 6, rng.random((2, 40)) ** 6
    V = np.einsum("cs,sm,sk->cmk", gains, H, W).astype(np.float32)
    factors = random_factors(V, rng, sources=2)
    factorize(V, factors, Cost(), 200)
    factors.normalize()
    np.testing.assert_allclose(np.sort(factors.gains[0]), [0.5, 1.8], atol=0.02)


@pytest.mark.parametrize("weights", [(1.0, 0.0), (0.0, 1.0)])
def test_virtanens_parts_make_up_the_slope_and_lower_his_costs(weights):
    H = np.random.default_rng(0).uniform(0.2, 1, (6, 2, 2)).astype(np.float32)
    up, down = np.zeros((2, *H.shape), np.float32)
    add_penalty_parts(H, *weights, up, down)
    steps = 0.01 * np.eye(H.size, dtype=np.float32).reshape(-1, *H.shape)
    slope = [(penalty(H + step, *weights) - penalty(H - step, *weights)) / 0.02 for step in steps]
    np.testing.assert_allclose((down - up).ravel(), slope, atol=5e-3)

    (V, free), (_, held) = start("nmf"), start("nmf")
    factorize(V, free, Cost(), 30)
    factorize(V, held, Cost(1, 1, *(10 * np.array(weights))), 30)
    assert penalty(held.H, *weights) < 0.9 * penalty(free.H, *weights)


@given(st.integers(8, 80), st.integers(1, 8), SEEDS)
@settings(max_examples=25)
def test_shifts_and_lags_match_their_transposes(bins, count, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.random((5, bins), np.float32), rng.random((5, count * bins), np.float32)
    for shifts in (translations(bins, count), stretches(bins, count, 24)):
        assert np.vdot(shifts(x), y) == pytest.approx(np.vdot(x, shifts.T(y)), rel=1e-5)
    stacked, folded = np.empty_like(y), np.zeros_like(x)
    stack_lags(x, 0, stacked)
    fold_lags(y, 0, folded)
    assert np.vdot(stacked, y) == pytest.approx(np.vdot(x, folded), rel=1e-5)


def test_a_stretch_transposes_a_partial_and_keeps_its_sum():
    shifted = stretches(200, 13, 12)(np.eye(200, dtype=np.float32)[50]).reshape(13, 200)
    np.testing.assert_allclose(shifted.sum(axis=1), 1, rtol=1e-5)
    np.testing.assert_allclose(shifted @ np.arange(200), 50 * 2 ** (np.arange(13) / 12), atol=0.2)
