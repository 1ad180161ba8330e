"""Fitting `Factors` to a whole spectrogram by multiplicative updates (Tygel 3.30, 3.31, 4.4, 4.5 and 4.23).

Each update sweeps V once, a tile of frames at a time: a matrix product gives Λ, one pass splits the cost's slope
into two positive parts, and a second product carries those back to the factor. Λ never exists whole.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rtsep.arrays import Doubles, Floats
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.simd import LANES
from rtsep.engine.jit.vector_math import power
from rtsep.engine.nmf.constraints import add_penalty_parts, penalty
from rtsep.engine.nmf.divergences import divergence, gradient_parts, update_exponent
from rtsep.engine.nmf.factors import LEAST, Factors, fold_lags, stack_lags
from rtsep.engine.nmf.narrow import MOST_ATOMS, add_activation_numerator, atom_numerator, make_narrow

f32 = np.float32

_TILE = 1 << 15  # values of V in a tile: with Λ and the two parts, that stays in the L2 cache
_LONGEST_STEP = f32(1e6)  # keeps extreme α and β within float32; a shorter step lowers the cost too


@dataclass(frozen=True)
class Cost:
    alpha: float = 1.0
    beta: float = 1.0
    continuity: float = 0.0
    sparsity: float = 0.0


def factorize(
    V: Floats,
    factors: Factors,
    cost: Cost,
    iterations: int,
    *,
    tolerance: float = 0.0,
    fixed_templates: bool = False,
    tick: Callable[[], None] = lambda: None,
) -> Doubles:
    """Update W, H and, with several channels, the gains, in place. Returns the cost after 0, 1, ... iterations.

    V is (channels, frames, bins), best with a mean near 1. A `tolerance` stops the run once an iteration changes
    the cost by less than that share of it. `tick` is called after each iteration.
    """
    fit = _Fit(V, factors, cost)
    costs: list[float] = []
    for _ in range(iterations):
        costs.append(fit.total_cost() if fixed_templates else fit.update_templates())
        fit.update_activations()
        if len(V) > 1:
            fit.update_gains()
        tick()
        if len(costs) > 1 and abs(costs[-2] - costs[-1]) < tolerance * costs[-2]:
            break
    return np.array([*costs, fit.total_cost()])


def adapt_spectra(V: Floats, factors: Factors, cost: Cost, iterations: int) -> Doubles:
    """Tygel's algorithm 4.2. Returns the cost after each iteration.

    His tensor M multiplies the shifted templates value by value, so updating it is updating the atoms themselves.
    """
    fit = _Fit(V, factors, cost)
    costs = [fit.update_atoms() for _ in range(iterations)]
    return np.array([*costs[1:], fit.total_cost()])


def tile_frames(bins: int, atoms: int) -> int:
    """With many atoms the matrix products outweigh the cache, and they run best on tall tiles."""
    return max(_TILE // bins, min(4 * atoms, 512), 4)


class _Fit:
    """The updates and their scratch. Those that return a cost return the one they started from."""

    def __init__(self, V: Floats, factors: Factors, cost: Cost) -> None:
        self.V, self.factors, self.cost = np.ascontiguousarray(V, f32), factors, cost
        self.shape = float(cost.alpha), float(cost.beta)
        self.exponent = f32(update_exponent(*self.shape))
        self.is_kl = self.shape == (1, 1)  # the denominator part is all ones, so its product is just a sum
        self.penalized = bool(cost.continuity or cost.sparsity)
        rows = min(tile_frames(V.shape[2], len(factors.atoms)), V.shape[1])
        self.stacked = np.empty((rows, len(factors.atoms)), f32)
        self.planes = np.empty((3, rows, V.shape[2]), f32)
        is_narrow = self.is_kl and len(factors.atoms) <= MOST_ATOMS and V.shape[2] >= LANES
        self.narrow = make_narrow(*factors.atoms.shape) if is_narrow else None
        self.totals = V.sum(axis=(1, 2), dtype=np.float64)

    def total_cost(self) -> float:
        tiles = (tile for channel in range(len(self.V)) for tile in self._tiles(channel))
        return self._penalty() + sum(divergence(V, model, *self.shape) for _, _, V, model in tiles)

    def update_templates(self) -> float:
        factors = self.factors
        cost, *parts = self._atom_parts()
        self._step(factors.W, *map(factors.unshifted, parts))
        factors.shift_templates()
        return cost

    def update_atoms(self) -> float:
        cost, *parts = self._atom_parts()
        self._step(self.factors.atoms, *parts)
        return cost

    def update_activations(self) -> None:
        factors, cost = self.factors, self.cost
        if len(self.V) == 1:
            parts = self._activation_parts(0)
        else:
            heard = enumerate(factors.gains[:, factors.owners, None])
            parts = np.sum([gains * self._activation_parts(channel) for channel, gains in heard], axis=0)
        if self.penalized:  # the parts are α times the slope
            add_penalty_parts(factors.H, float(cost.alpha * cost.continuity), float(cost.alpha * cost.sparsity), *parts)
        self._step(factors.H, *parts)

    def update_gains(self) -> None:
        factors = self.factors
        for channel, gains in enumerate(factors.gains):
            parts = (self._activation_parts(channel) * factors.H).sum(axis=(1, 3))
            self._step(gains, *(np.bincount(factors.owners, part).astype(f32) for part in parts))

    @np.errstate(over="ignore", invalid="ignore")
    def _atom_parts(self) -> tuple[float, Floats, Floats]:
        atoms, cost = self.factors.atoms, self._penalty()
        numerator, denominator = np.zeros((2, *atoms.shape), f32)
        for channel, V in enumerate(self.V):
            H = self.factors.weighted(channel)
            if self.is_kl:
                sums = _stacked_sums(H, len(self.factors.W))
                denominator += sums.astype(f32)[:, None]
            if self.narrow:
                part, logs = atom_numerator(self.narrow, V, H, atoms)
                numerator += part
                cost += logs + sums @ atoms.sum(axis=1, dtype=np.float64) - self.totals[channel]
                continue
            for _, stacked, tile, model in self._tiles(channel):
                cost += divergence(tile, model, *self.shape)
                for total, slope in zip((numerator, denominator), self._slopes(tile, model), strict=False):
                    total += stacked.T @ slope
        return cost, numerator, denominator

    @np.errstate(over="ignore", invalid="ignore")
    def _activation_parts(self, channel: int) -> Floats:
        """The numerator and the denominator for H as one channel hears it: (2, *H.shape)."""
        H, atoms = self.factors.H, self.factors.atoms
        parts = np.zeros((2, len(H), H[0].size), f32)
        if self.is_kl:
            sums = atoms.sum(axis=1).reshape(-1, H[0].size).cumsum(axis=0)
            parts[1] = sums[-1]
            parts[1, ::-1][: len(sums)] = sums[: len(H)]  # the last frames' later lags fall off the end
        if self.narrow:
            add_activation_numerator(self.narrow, self.V[channel], self.factors.weighted(channel), atoms, parts[0])
        else:
            for first, stacked, tile, model in self._tiles(channel):
                for total, slope in zip(parts, self._slopes(tile, model), strict=False):
                    fold_lags(np.matmul(slope, atoms.T, out=stacked), first, total)
        return parts.reshape(2, *H.shape)

    def _tiles(self, channel: int) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """Yield each tile's first frame, its stacked activations, and V and Λ there, both flat."""
        H = self.factors.weighted(channel)
        for first in range(0, len(H), len(self.stacked)):
            V = self.V[channel, first : first + len(self.stacked)]
            stacked, model = self.stacked[: len(V)], self.planes[0, : len(V)]
            stack_lags(H, first, stacked)
            np.matmul(stacked, self.factors.atoms, out=model)
            yield first, stacked, V.ravel(), model.ravel()

    def _slopes(self, V: Floats, model: Floats) -> tuple[Floats, ...]:
        """The numerator part, and the denominator part where it needs a product."""
        rows = V.size // self.V.shape[2]
        up, down = self.planes[1, :rows], self.planes[2, :rows]
        gradient_parts(V, model, *self.shape, up.ravel(), down.ravel())
        return (up,) if self.is_kl else (up, down)

    def _penalty(self) -> float:
        return penalty(self.factors.H, float(self.cost.continuity), float(self.cost.sparsity)) if self.penalized else 0

    def _step(self, factor: Floats, numerator: Floats, denominator: Floats) -> None:
        _multiply(factor.reshape(-1), numerator.ravel(), denominator.ravel(), self.exponent)


def _stacked_sums(H: Floats, lags: int) -> Doubles:
    """The column sums of H with its lags stacked: lag t misses the last t frames."""
    sums = np.zeros((lags, H.shape[1]))
    _add_early_sums(H, sums)
    return sums.ravel()


@kernel
def _add_early_sums(H: Floats, sums: Doubles) -> None:
    for frame in range(len(H)):
        row, total = H[frame], sums[min(len(H) - 1 - frame, len(sums) - 1)]
        for k in range(row.size):
            total[k] += row[k]
    for lag in range(len(sums) - 2, -1, -1):
        for k in range(sums.shape[1]):
            sums[lag, k] += sums[lag + 1, k]


@kernel
def _multiply(factor: Floats, numerator: Floats, denominator: Floats, exponent: np.float32) -> None:
    for i in range(factor.size):
        step = numerator[i] / denominator[i]
        step = step if step == step else f32(1)  # 0 / 0: this value has no part in Λ
        step = step if step < _LONGEST_STEP else _LONGEST_STEP
        value = factor[i] * (step if exponent == 1 else power(step, exponent))
        factor[i] = value if value > LEAST else LEAST
