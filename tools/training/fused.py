"""The refiner's steps that PyTorch runs slowly on a processor, each as one loop with its gradient."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.networks.refiner.network import RETENTION, RMS_FLOOR
from rtsep.engine.networks.refiner.weights import HEADS, TOKEN_SIZE, TOKENS

f32 = np.float32

_PART = TOKEN_SIZE // HEADS


def _flat(tensor: Tensor) -> Floats:
    return tensor.detach().contiguous().numpy().reshape(-1)


class Normalise(torch.autograd.Function):
    """x / rms(x) over the last axis."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        out, context.scales = torch.empty(x.shape), np.empty(x.numel() // TOKEN_SIZE, f32)
        _normalise(_flat(x), _flat(out), context.scales)
        context.save_for_backward(out)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        out = torch.empty(gradient.shape)
        _normalise_backward(_flat(gradient), _flat(*context.saved_tensors), context.scales, _flat(out))
        return out


class ByHead(torch.autograd.Function):
    """(frames, TOKENS, TOKEN_SIZE) to (HEADS, TOKENS, frames × TOKEN_SIZE / HEADS), or with `back` the other way."""

    @staticmethod
    def forward(context: Any, x: Tensor, back: bool) -> Tensor:
        context.back = back
        out = (
            torch.empty(x.numel() // (TOKENS * TOKEN_SIZE), TOKENS, TOKEN_SIZE)
            if back
            else torch.empty(HEADS, TOKENS, len(x) * _PART)
        )
        _regroup(_flat(x), _flat(out), back)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return ByHead.apply(gradient, not context.back), None


class Recur(torch.autograd.Function):
    """h + d, for gates z, c, d of (frames, TOKENS, 3 TOKEN_SIZE), with the h that `memory` carries on."""

    @staticmethod
    def forward(context: Any, gates: Tensor, memory: Floats) -> Tensor:
        out = torch.empty(len(gates), TOKENS, TOKEN_SIZE)
        context.kept = _flat(torch.empty_like(out)), _flat(torch.empty_like(out))
        context.sources = len(memory)
        _recur(_flat(gates), memory, _flat(out), *context.kept)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        out = torch.empty(len(gradient), TOKENS, 3 * TOKEN_SIZE)
        (updates, slopes), carried = context.kept, np.zeros((context.sources, TOKENS, TOKEN_SIZE), f32)
        _recur_backward(_flat(gradient), updates, slopes, carried, _flat(out))
        return out, None


@kernel
def _normalise(x: Floats, out: Floats, scales: Floats) -> None:
    for row in range(len(scales)):
        values, normal, squares = x[row * TOKEN_SIZE :], out[row * TOKEN_SIZE :], f32(0)
        for k in range(TOKEN_SIZE):
            squares += values[k] * values[k]
        scales[row] = scale = f32(1) / np.sqrt(squares / f32(TOKEN_SIZE) + RMS_FLOOR)
        for k in range(TOKEN_SIZE):
            normal[k] = scale * values[k]


@kernel
def _normalise_backward(gradient: Floats, normal: Floats, scales: Floats, out: Floats) -> None:
    for row in range(len(scales)):
        g, n, dx, along, scale = (
            gradient[row * TOKEN_SIZE :],
            normal[row * TOKEN_SIZE :],
            out[row * TOKEN_SIZE :],
            f32(0),
            scales[row],
        )
        for k in range(TOKEN_SIZE):
            along += g[k] * n[k]
        for k in range(TOKEN_SIZE):
            dx[k] = scale * (g[k] - along / f32(TOKEN_SIZE) * n[k])


@kernel
def _regroup(x: Floats, out: Floats, back: bool) -> None:
    frames = len(x) // (TOKENS * TOKEN_SIZE)
    for token in range(TOKENS):
        for frame in range(frames):
            for head in range(HEADS):
                plain, grouped = (frame * TOKENS + token) * HEADS + head, (head * TOKENS + token) * frames + frame
                a, b = (grouped, plain) if back else (plain, grouped)
                for k in range(_PART):
                    out[np.uint64(b * _PART + k)] = x[np.uint64(a * _PART + k)]


@kernel
def _recur(gates: Floats, memory: Floats, out: Floats, updates: Floats, slopes: Floats) -> None:
    steps = len(out) // memory.size
    for row in range(len(out) // TOKEN_SIZE):
        h, zcd = memory[row // (steps * TOKENS), row % TOKENS], gates[3 * row * TOKEN_SIZE :]
        y, update, slope = out[row * TOKEN_SIZE :], updates[row * TOKEN_SIZE :], slopes[row * TOKEN_SIZE :]
        for k in range(TOKEN_SIZE):
            z = sigmoid(zcd[k])
            change = z * (zcd[TOKEN_SIZE + k] - h[k])
            y[k] = h[k] + change + zcd[2 * TOKEN_SIZE + k]
            h[k] = RETENTION * (h[k] + change)
            update[k], slope[k] = z, change * (f32(1) - z)


@kernel
def _recur_backward(gradient: Floats, updates: Floats, slopes: Floats, carried: Floats, out: Floats) -> None:
    steps = len(gradient) // carried.size
    for row in range(len(gradient) // TOKEN_SIZE - 1, -1, -1):
        later, zcd = carried[row // (steps * TOKENS), row % TOKENS], out[3 * row * TOKEN_SIZE :]
        dy, update, slope = gradient[row * TOKEN_SIZE :], updates[row * TOKEN_SIZE :], slopes[row * TOKEN_SIZE :]
        for k in range(TOKEN_SIZE):
            dh, z = dy[k] + later[k], update[k]
            zcd[k], zcd[TOKEN_SIZE + k], zcd[2 * TOKEN_SIZE + k] = dh * slope[k], dh * z, dy[k]
            later[k] = RETENTION * (dh - dh * z)
