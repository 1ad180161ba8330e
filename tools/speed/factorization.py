"""Whole-file NMF2D, NMFD and NMF: the time of one KL iteration, which updates both W and H."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from rtsep.arrays import Floats
from rtsep.engine.dsp.rebinning import translations
from rtsep.engine.nmf.batch import Cost, factorize
from rtsep.engine.nmf.factors import random_factors
from tools.speed.timing import Row, Work, above_limit, against, best_times, named, peer

ROWS, FRAMES = 256, 1000


def _spectrogram(frames: int, bands: int) -> Floats:
    return 0.01 + np.random.default_rng(0).standard_exponential((frames, bands), np.float32)


V = _spectrogram(FRAMES, ROWS)


def nmf2d() -> Iterator[Row]:
    sources, lags, shifts, iterations = 2, 4, 48, 10
    torch, torchnmf = peer("torch"), peer("torchnmf.nmf")
    torch.set_num_threads(1)
    target = torch.from_numpy(V.T.copy())[None, None]

    def theirs() -> None:
        # Its templates end where the highest shift meets the top band, so it has a little less to do.
        model = torchnmf.NMF2D(target.shape, sources, kernel_size=(ROWS - shifts + 1, lags))
        assert model.fit(target, beta=1, tol=-np.inf, max_iter=iterations) == iterations

    ours = _ours(V, iterations, sources=sources, frames=lags, shifts=translations(ROWS, shifts))
    times = np.array(best_times(ours, theirs, _products(V, sources * lags * shifts, iterations), rounds=2)) / iterations
    work = f"NMF2D iteration, {ROWS} × {FRAMES:,}, {sources} sources, τ = {lags}, φ = {shifts}"
    yield against(work, times[0], named("torchnmf"), times[1])
    yield above_limit("The same", times[0], "its four matrix products", times[2])


def nmfd() -> Iterator[Row]:
    sources, lags, iterations = 8, 8, 20
    libnmfd, rng = peer("libnmfd.core.nmfconv"), np.random.default_rng(0)
    target, W, H = V.T.copy(), list(rng.random((sources, ROWS, lags))), rng.random((sources, FRAMES))

    def theirs() -> None:
        with mock.patch.object(libnmfd, "tnrange", lambda count, desc: range(count)):  # its bar needs Jupyter
            libnmfd.nmfd(target, sources, FRAMES, iterations, lags, W, H)

    ours = _ours(V, iterations, sources=sources, frames=lags)
    times = np.array(best_times(ours, theirs, _products(V, sources * lags, iterations))) / iterations
    work = f"NMFD iteration, {ROWS} × {FRAMES:,}, {sources} templates, τ = {lags}"
    yield against(work, times[0], f"{named('libnmfd')} (float64 only)", times[1])
    yield above_limit("The same", times[0], "its four matrix products", times[2])


def nmf() -> Iterator[Row]:
    yield from _nmf(V, rank=16, iterations=50)
    half_a_minute = _spectrogram(1300, 2049)  # as `--offline` sees it
    for rank in (4, 16):
        yield from _nmf(half_a_minute, rank, iterations=20)


def _nmf(V: Floats, rank: int, iterations: int) -> Iterator[Row]:
    fit = peer("sklearn.decomposition").non_negative_factorization

    def theirs() -> None:
        fit(V, n_components=rank, init="random", solver="mu", beta_loss=1, tol=0, max_iter=iterations)

    ours = _ours(V, iterations, sources=rank)
    times = np.array(best_times(ours, theirs, _products(V, rank, iterations))) / iterations
    work = f"NMF iteration, {V.shape[1]:,} × {len(V):,}, {rank} templates"
    yield against(work, times[0], named("scikit-learn"), times[1])
    yield above_limit("The same", times[0], "its four matrix products", times[2])


def _ours(V: Floats, iterations: int, **shape: Any) -> Work:
    def work() -> None:
        costs = factorize(V[None], random_factors(V[None], np.random.default_rng(0), **shape), Cost(), iterations)
        assert len(costs) == iterations + 1
        assert costs[-1] < costs[0]

    return work


def _products(V: Floats, atoms: int, iterations: int) -> Work:
    """Λ twice, and the slope carried back to each factor: what is left if all else took no time."""
    H, W, model = (np.ones(shape, np.float32) for shape in ((len(V), atoms), (atoms, V.shape[1]), V.shape))
    to_h, to_w = np.empty_like(H), np.empty_like(W)

    def work() -> None:
        for _ in range(iterations):
            np.matmul(H.T, np.matmul(H, W, out=model), out=to_w)
            np.matmul(np.matmul(H, W, out=model), W.T, out=to_h)

    return work
