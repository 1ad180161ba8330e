"""Training the refiner, while another process writes more examples. Stopped, it goes on from its checkpoint."""

import math
import pickle
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch

from rtsep.io.atomic import whole_or_nothing
from tools.training.examples import HOP, SECONDS, make_example
from tools.training.loss import run_loss
from tools.training.music import RATE
from tools.training.music.corpus import Corpus
from tools.training.music.pieces import Studio
from tools.training.network import Network
from tools.training.optimiser import Optimiser, save_weights
from tools.training.runs import STEPS, STRIDE, Run

_MINUTES, _EXAMPLES, _LEARNING_RATE = 100, 3000, 2e-3
_MATRICES = ("embed", "expand", "own", "common", "gates")
# Examples under way, and in a batch. From a pool of only a hundred, the network learns those by heart in turn.
_POOL, _BATCH = 700, 8
_SAVE_EVERY, _COMPARE_EVERY = 250, 10  # steps
_ERROR_RATE = 0.3  # of the running mean of a run's error


def write_examples(corpus: Corpus, folder: Path, seeds: range) -> None:
    for seed in seeds:
        if not (path := folder / f"{seed}.pickle").exists():
            rng = np.random.default_rng([2, seed])
            with whole_or_nothing(path) as temporary:
                temporary.write_bytes(pickle.dumps(make_example(Studio(corpus, rng), rng)))


def _finished(folder: Path) -> list[Path]:
    """One that is still being written has another name."""
    return sorted(folder.glob("[0-9]*.pickle"))


def train_refiner(corpus: Corpus, folder: Path, weights: Path, effort: float) -> None:
    """Go on from `weights`, and write them again. `folder` keeps the examples and the checkpoint."""
    folder.mkdir(exist_ok=True)
    first, examples = math.ceil(_POOL * min(effort, 1)), math.ceil(_EXAMPLES * effort)
    write_examples(corpus, folder, range(first))
    with ProcessPoolExecutor(1) as pool:
        writing = pool.submit(write_examples, corpus, folder, range(examples))
        _fit(folder, weights, _MINUTES * effort, first)
        writing.result()


def _fit(examples: Path, weights: Path, minutes: float, runs: int) -> None:
    network, checkpoint = Network(), examples / "checkpoint.pt"
    network.load_arrays(dict(np.load(weights)))
    matrices = [value for name, value in network.named_parameters() if name.endswith(_MATRICES)]
    others = [value for name, value in network.named_parameters() if not name.endswith(_MATRICES)]
    optimiser, step, seconds = Optimiser(matrices, others, _LEARNING_RATE), 0, 0.0
    stored: list[torch.nn.Module | torch.optim.Optimizer] = [network, *optimiser.parts]
    uses: Counter[str] = Counter()
    if checkpoint.exists():
        step, seconds, used, states = torch.load(checkpoint)
        uses.update(used)
        for each, state in zip(stored, states, strict=True):
            each.load_state_dict(state)
    rng = np.random.default_rng(step)

    def new_run(latest: int) -> Run:
        """Of the less used of two examples, which favours the new ones. It starts before step `latest`."""
        paths = _finished(examples)
        path = min((paths[index] for index in rng.integers(len(paths), size=2)), key=lambda path: uses[path.name])
        uses[path.name] += 1
        return Run(pickle.loads(path.read_bytes()), int(rng.integers(latest)))

    pool, gains = [new_run(SECONDS * RATE // HOP * 4 // 5) for _ in range(max(runs, _BATCH))], []
    while seconds < 60 * minutes:
        started = time.monotonic()
        for place in rng.choice(len(pool), _BATCH, replace=False):
            run = pool[place] = new_run(STRIDE * STEPS) if pool[place].is_over else pool[place]
            before, logits, excess = run.advance(network)
            losses, errors = run_loss(run, logits, excess)
            run.usual_error.lerp_(errors, _ERROR_RATE)
            (losses.sum() / (_BATCH * (2 + run.sources / 2))).backward()  # between a mean by piece and one by source
            if step % _COMPARE_EVERY == 0:
                unrefined, floor = run_loss(run, 1.5 * before, torch.zeros_like(excess))[1], run.usual_error + 1e-3
                gains.append(10 * torch.log10((unrefined + floor) / (errors + floor)).mean().item())
        optimiser.step(seconds / (60 * minutes))
        step, seconds = step + 1, seconds + min(time.monotonic() - started, 2)
        if step % _SAVE_EVERY == 0 or seconds >= 60 * minutes:
            print(
                f"{seconds / 60:.1f} min, step {step}, {len(uses)} examples: error {np.mean(gains):.2f} dB down",
                flush=True,
            )
            gains.clear()
            with whole_or_nothing(checkpoint) as temporary:
                torch.save((step, seconds, dict(uses), [each.state_dict() for each in stored]), temporary)
            save_weights(weights, network.arrays())
    checkpoint.unlink()  # or the next run would find its time used up
