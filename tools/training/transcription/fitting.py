"""Fitting one perceptron."""

import itertools

import numpy as np
import torch

from rtsep.arrays import Floats
from tools.training.optimiser import Optimiser

_HIDDEN = (192, 96)
_BATCH, _RATE = 1024, 4e-3
_LEAST_VARIANCE = 2e-3  # directions with less are not blown up by the whitening
_ONSET_WEIGHT = 5.0  # against whether a note sounds, which is the same question many times over


def fit(inputs: Floats, answers: Floats, ages: int, steps: int, noise_level: float) -> list[Floats]:
    """Each layer's weights, with its bias as a last row.

    The inputs are whitened, since an attack is a small difference between neighbours that are nearly equal. Noise
    of this level is then added to them, so that the network leans on no one of them.
    """
    torch.manual_seed(0)
    given, wanted = torch.from_numpy(inputs), torch.from_numpy(answers)
    sample = given[:: len(given) // 50000 + 1].double()
    variances, directions = torch.linalg.eigh(sample.T.cov())
    mean, whitening = sample.mean(dim=0).float(), (directions / (variances + _LEAST_VARIANCE).sqrt()).float()
    whitened = torch.cat([((part.float() - mean) @ whitening).half() for part in given.split(50000)])
    sizes = itertools.pairwise((inputs.shape[1], *_HIDDEN, answers.shape[1]))
    first, second, last = layers = [torch.nn.Linear(*size) for size in sizes]
    last.bias.data[:] = wanted[::10].float().mean(dim=0).logit(1e-4)
    network = torch.nn.Sequential(first, torch.nn.ReLU(), second, torch.nn.ReLU(), last)
    optimiser = Optimiser([first.weight, second.weight], [first.bias, second.bias, *last.parameters()], _RATE)
    weight = torch.where(torch.arange(answers.shape[1]) // ages % 2 == 0, _ONSET_WEIGHT, 1.0)
    noise = noise_level * torch.randn(8 * _BATCH, inputs.shape[1])
    for step in range(steps):
        rows, at = torch.randint(len(given), (_BATCH,)), int(torch.randint(7 * _BATCH, ()))
        logits = network(whitened.index_select(0, rows) + noise[at : at + _BATCH])
        loss = torch.nn.functional.binary_cross_entropy_with_logits(logits, wanted[rows].float(), weight)
        loss.backward()
        optimiser.step(step / steps)
    first.weight.data = first.weight.data @ whitening.T
    first.bias.data -= first.weight.data @ mean
    return [np.vstack([layer.weight.data.T, layer.bias.data]) for layer in layers]
