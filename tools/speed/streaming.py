"""The streaming engine: its inference alone, and the whole of it, a hop at a time."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import rtsep
from rtsep.arrays import Doubles, Floats
from rtsep.config.settings import Settings
from rtsep.jit.compiler import kernel
from rtsep.nmf.dictionary import Dictionary
from rtsep.nmf.online import Solver, begin_hop, update_H
from rtsep.nmf.products import compose, correlate
from rtsep.stream.engine import Engine
from rtsep.stream.timing import choose_timing
from tools.speed.music import RATE, SECONDS, ensemble
from tools.speed.timing import Row, against, best_times, duration, figure, matrix_product_rate, named, peer

_HOPS, _PEER_HOPS = 400, 25


def inference() -> Iterator[Row]:
    mixture, model = ensemble(4)
    engine = Engine(RATE, Settings(), model)
    stream = engine.stream
    solver, dictionary, iterations = stream.solver, stream.dictionary, stream.iterations
    # What the stream gave its solver in each hop: the column, and the note detector's prior.
    columns, priors = (
        np.empty((_HOPS, *shape), np.float32) for shape in (solver.V.shape, (3, solver.tracked_entry.size))
    )
    engine.separate(mixture[:RATE, None])
    for hop, block in enumerate(mixture[RATE:][: _HOPS * stream.hop].reshape(_HOPS, -1)):
        engine.separate(block[:, None])
        columns[hop], priors[hop] = (
            solver.V,
            [table.ravel() for table in (solver.detected_entry, solver.tracked_entry, solver.prior_weight)],
        )
    atoms = dictionary.atoms.reshape(len(dictionary.atoms), -1)
    every = np.arange(len(atoms))
    fit = peer("sklearn.decomposition").non_negative_factorization

    def theirs() -> None:
        for column in columns[:_PEER_HOPS]:
            fit(column[None], H=atoms, update_H=False, solver="mu", beta_loss=1, tol=0, max_iter=iterations)

    def dense() -> None:
        compose(dictionary.atoms, every, solver.likelihood, solver.model)
        correlate(dictionary.atoms, every, solver.V, solver.up)

    ours, sklearn, one_pass = best_times(lambda: _infer(solver, dictionary, columns, priors, iterations), theirs, dense)
    ours, limit = ours / _HOPS, matrix_product_rate()

    def share_of_limit(work: str, rate: float, at_least: float | None = None) -> Row:
        beside = f"matrix product: {figure(limit / 1e9)} GFLOP/s"
        return Row(work, f"{figure(rate / 1e9)} GFLOP/s", beside, 100 * rate / limit, "{}% of it", at_least)

    work = f"Inference, a hop: {len(atoms):,} atoms × {atoms.shape[1]}, {iterations} iterations"
    yield against(work, ours, named("scikit-learn"), sklearn / _PEER_HOPS, at_least=5)
    yield share_of_limit("The same, counting the dense work", 4 * atoms.size * iterations / ours, at_least=50)
    yield share_of_limit("Its two products, with no atom skipped", 4 * atoms.size / one_pass)


def engine() -> Iterator[Row]:
    for players, latency, target in ((4, "normal", 10), (4, "low", 4), (4, "high", None), (8, "normal", 4)):
        mixture, model = ensemble(players)
        times, deadline = _hop_times(mixture, passes=3 if target == 10 else 1, model=model, latency=latency)
        yield _real_time(f"Whole engine, {players} learned sources, {latency} latency", times, deadline, target)
        if target == 10:
            slowest = float(np.quantile(times, 0.999))
            work = f"The same, 99.9th percentile of {len(times):,} hops"
            yield Row(
                work, duration(slowest), f"a hop: {duration(deadline)}", 100 * slowest / deadline, "{}% of it", None, 50
            )
    yield _real_time("Whole engine, no options", *_hop_times(ensemble(4)[0]))


def sources() -> Iterator[Row]:
    """With a cost that is linear in the sources, twice as many take at most twice the time."""
    mixture, model = ensemble(8)
    before = None
    for count in (2, 4, 8):
        # The same music each time, so that only the number of sources differs.
        cost = float(_hop_times(mixture, model=model, sources=model.names[:count])[0].mean())
        if before:
            beside = f"{count // 2} sources: {duration(before)}"
            yield Row(f"A hop with {count} sources", duration(cost), beside, cost / before, "{} × the time", None, 2.2)
        before = cost


def _hop_times(mixture: Floats, passes: int = 1, **options: Any) -> tuple[Doubles, float]:
    """The CPU time of each hop through separator and mixer, calls from Python included, and the time a hop lasts."""
    processor = rtsep.Processor(RATE, **options)
    hop = choose_timing(Settings(latency=options.get("latency", "normal")), RATE).hop
    processor.process(mixture[:RATE])
    times = []
    for start in list(range(0, SECONDS * RATE - hop, hop)) * passes:
        began = time.thread_time()
        processor.process(mixture[start : start + hop])
        times.append(time.thread_time() - began)
    return np.array(times), hop / RATE


def _real_time(work: str, times: Doubles, deadline: float, at_least: float | None = None) -> Row:
    mean = float(times.mean())
    return Row(work, duration(mean), f"a hop: {duration(deadline)}", deadline / mean, "{} × real time", at_least)


@kernel
def _infer(solver: Solver, dictionary: Dictionary, columns: Floats, priors: Floats, iterations: int) -> None:
    for hop in range(len(columns)):
        for k in range(len(solver.V)):
            solver.V[k] = columns[hop, k]
        for cell in range(priors.shape[2]):
            solver.detected_entry.flat[cell] = priors[hop, 0, cell]
            solver.tracked_entry.flat[cell] = priors[hop, 1, cell]
            solver.prior_weight.flat[cell] = priors[hop, 2, cell]
        begin_hop(solver, dictionary)
        for _ in range(iterations):
            update_H(solver, dictionary)
