"""The stream's matrix products against the best that this core can do, counting only work that is done."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from rtsep.arrays import Floats, Ints
from rtsep.engine.config.settings import Settings
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.matrices import NO_FLOOR, affine
from rtsep.engine.jit.packing import Packed
from rtsep.engine.jit.simd import aligned_zeros
from rtsep.engine.networks.refiner.network import Refiner, refine
from rtsep.engine.networks.refiner.weights import BLOCKS, HEADS, PATCHES, TOKEN_SIZE, TOKENS
from rtsep.engine.nmf.online import Solver, begin_hop, update_H
from rtsep.engine.nmf.products import compose, correlate
from rtsep.engine.pitch.detector import Detector, detect
from rtsep.engine.stream.engine import Engine
from tools.speed.music import RATE, ensemble
from tools.speed.timing import Row, best_times, figure, matrix_product_rate

_STEPS, _REPEATS = 200, 100


def solver() -> Iterator[Row]:
    engine, mixture = _engine(), ensemble(4)[0]
    stream, active_sets = engine.stream, []
    dictionary = stream.factorizer.dictionary
    for block in mixture[RATE:][: _STEPS * stream.timing.step].reshape(_STEPS, -1):
        engine.separate(block[:, None])
        copy = deepcopy(stream.factorizer.solver)  # solves the same column again, to show each iteration's atoms
        begin_hop(copy, dictionary)
        for _ in range(stream.iterations):
            active_sets.append(copy.active_set[: copy.active_count[0]].copy())
            update_H(copy, dictionary)
    listed, ends = np.concatenate(active_sets), np.cumsum([0, *map(len, active_sets)])
    (seconds,) = best_times(lambda: _products(stream.factorizer.solver, dictionary.packed_atoms, listed, ends))
    work = f"The solver's two products, on {len(listed) // len(active_sets)} active atoms of {copy.allowed[0]:,}"
    yield _rate(work, 4 * len(listed) * dictionary.packed_atoms[0].size / seconds, matrix_product_rate())


def networks() -> Iterator[Row]:
    stream, limit = _engine().stream, matrix_product_rate()
    refiner, detector, traits = stream.refiner, stream.detector, stream.factorizer.traits
    shapes = list(_layer_shapes(refiner))
    arrays = [
        (aligned_zeros(m, k), aligned_zeros(k, n), aligned_zeros(1, n), aligned_zeros(m, n)) for m, k, n in shapes
    ]
    layers, whole, detecting = best_times(
        lambda: [_repeat_layer(*each) for each in arrays],
        lambda: [refine(refiner, stream.cues, traits, 0) for _ in range(_REPEATS)],
        lambda: _detect_every_pitch(detector, stream.framer.V),
    )
    operations = 2 * _REPEATS * sum(m * k * n for m, k, n in shapes)
    yield _rate("The refiner's layers", operations / layers, limit)
    yield _rate("The same, with its inputs, gates and softmax", len(refiner.masks) * operations / whole, limit)
    weights = sum(layer.weights[:-1].size for layer in (detector.first, detector.second, detector.last))
    yield _rate("The note detector, with its inputs", 2 * _REPEATS * PITCHES * weights / detecting, limit)


def _detect_every_pitch(detector: Detector, V: Floats) -> None:
    for _ in range(_REPEATS):
        detector.steps[0] = 0
        detect(detector, V)


def _engine() -> Engine:
    mixture, model = ensemble(4)
    engine = Engine(RATE, Settings(), model)
    engine.separate(mixture[:RATE, None])
    return engine


def _layer_shapes(refiner: Refiner) -> Iterator[tuple[int, ...]]:
    """(rows, inputs, outputs) of the products that each source needs."""
    weights = refiner.weights
    for axis, places in ((weights.bands, refiner.by_band.shape[1]), (weights.pitches, refiner.by_pitch.shape[1])):
        yield from ((places, *matrix.shape) for matrix in (axis.local, axis.skip, axis.head))
        yield from ((PATCHES, *matrix.shape) for matrix in (axis.embed, axis.expand))
    for block in range(BLOCKS):
        yield from [(TOKENS, TOKENS, TOKEN_SIZE // HEADS)] * HEADS
        yield from ((TOKENS, *matrix[block].shape) for matrix in (weights.blocks.own, weights.blocks.gates))


def _rate(work: str, rate: float, limit: float) -> Row:
    beside = f"matrix product: {figure(limit / 1e9)} GFLOP/s"
    return Row(work, f"{figure(rate / 1e9)} GFLOP/s", beside, 100 * rate / limit, "{}% of it")


@kernel
def _products(solver: Solver, atoms: Packed, listed: Ints, ends: Ints) -> None:
    for iteration in range(len(ends) - 1):
        active_set = listed[ends[iteration] : ends[iteration + 1]]
        compose(atoms, active_set, solver.likelihood, solver.model)
        correlate(atoms, active_set, solver.V, solver.up)


@kernel
def _repeat_layer(inputs: Floats, weights: Floats, bias: Floats, out: Floats) -> None:
    for _ in range(_REPEATS):
        affine(inputs, len(bias) > 1, weights, bias, NO_FLOOR, out)
