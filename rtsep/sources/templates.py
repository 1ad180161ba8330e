"""Summing up many spectra in a few templates."""

import numpy as np

from rtsep.arrays import Floats


def find_templates(columns: Floats, count: int, iterations: int = 30) -> tuple[Floats, Floats]:
    """Kullback-Leibler NMF of (hops, τ, bands), started from hops unlike each other. Returns W and H."""
    V = columns.reshape(len(columns), -1) / columns.mean()
    W = V[_spread_out(V, count)] + 0.02 * V.mean(axis=0) + 1e-9
    W /= W.sum(axis=1, keepdims=True)
    H = np.ones((len(V), len(W)), np.float32)
    for _ in range(iterations):
        H = H * (V / (H @ W) @ W.T) + 1e-9
        W = W * (H.T @ (V / (H @ W))) + 1e-9
        W /= W.sum(axis=1, keepdims=True)
    return W.reshape(-1, *columns.shape[1:]), H


def _spread_out(V: Floats, count: int) -> list[int]:
    """Arthur and Vassilvitskii's k-means++ seeding, by Hellinger distance, favouring loud hops."""
    rng = np.random.default_rng(0)
    levels = V.sum(axis=1, dtype=float)
    shapes = np.sqrt(V / levels[:, None])
    chosen, distance = [int(levels.argmax())], np.ones(len(V))
    while len(chosen) < min(count, len(V)):
        distance = np.minimum(distance, 1 - shapes @ shapes[chosen[-1]])
        odds = distance**2 * levels + 1e-30
        chosen.append(int(rng.choice(len(V), p=odds / odds.sum())))
    return chosen
