"""How the networks are optimised: Muon for matrices and AdamW for the rest, with a warm-up and a linear decay."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtsep.io.atomic import whole_or_nothing

_WARM_UP, _DECAY = 0.01, 0.85  # shares of the run
_MOMENTUM, _WEIGHT_DECAY = 0.95, 0.02
_QUINTIC, _ITERATIONS = (3.4445, -4.7750, 2.0315), 5  # of the Newton-Schulz iteration (Jordan and others, 2024)


def save_weights(path: Path, arrays: Mapping[str, Any]) -> None:
    halved = {name: np.asarray(array).astype(np.float16) for name, array in arrays.items()}
    with whole_or_nothing(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **halved)


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, made orthogonal. PyTorch's own works in bfloat16, which many processors only emulate."""

    def __init__(self, matrices: Sequence[torch.Tensor], rate: float) -> None:
        super().__init__(matrices, {"lr": rate})

    def step(self, closure: Any = None) -> Any:
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix.data))
            update = _orthogonalised(matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM))
            like_adam = 0.2 * max(matrix.shape) ** 0.5  # gives the update AdamW's usual RMS
            matrix.data.mul_(1 - rate * _WEIGHT_DECAY).sub_(update, alpha=rate * like_adam)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    (a, b, c), matrix = _QUINTIC, matrix / (matrix.norm() + 1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = a * matrix + (b * gram + c * gram @ gram) @ matrix
    return matrix


class Optimiser:
    def __init__(self, matrices: Sequence[torch.Tensor], others: Sequence[torch.Tensor], rate: float) -> None:
        self._rate, self._parameters = rate, [*matrices, *others]
        self.parts = (
            Muon(matrices, rate),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.98), weight_decay=0.0, fused=True),
        )

    def step(self, progress: float) -> None:
        """`progress` goes from 0 to 1 over the run."""
        is_finite = torch.nn.utils.clip_grad_norm_(self._parameters, 1.0).isfinite()
        for part in self.parts:
            part.param_groups[0]["lr"] = self._rate * min(0.02 + progress / _WARM_UP, 1, (1.01 - progress) / _DECAY)
            if is_finite:
                part.step()
            part.zero_grad()
