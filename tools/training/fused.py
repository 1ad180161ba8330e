"""The refiner's steps that PyTorch runs slowly on a processor, each as one loop with its gradient.

Tensors are bfloat16, which Numba sees as the upper halves of float32 values.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from rtsep.arrays import Floats
from rtsep.jit.compiler import inlined, kernel
from rtsep.jit.vector_math import sigmoid
from rtsep.refiner.network import RMS_FLOOR
from rtsep.refiner.weights import HEADS, TOKENS, WIDTH

Bits = NDArray[np.uint16]
f32 = np.float32

_PART = WIDTH // HEADS


@inlined
def widened(bits: np.uint16) -> np.float32:
    return np.uint32(np.uint32(bits) << np.uint32(16)).view(f32)


@inlined
def narrowed(value: np.float32) -> np.uint16:
    return np.uint16(np.uint32(f32(value).view(np.uint32) + np.uint32(0x8000)) >> np.uint32(16))


def _bits(tensor: Tensor) -> Bits:
    return tensor.detach().contiguous().view(torch.uint16).numpy().reshape(-1)


def _empty(*shape: int) -> Tensor:
    return torch.empty(shape, dtype=torch.bfloat16)


class Normalise(torch.autograd.Function):
    """x / rms(x) over the last axis."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        out, context.scales = _empty(*x.shape), np.empty(x.numel() // WIDTH, f32)
        _normalise(_bits(x), _bits(out), context.scales)
        context.save_for_backward(out)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        out = _empty(*gradient.shape)
        _normalise_backward(_bits(gradient), _bits(*context.saved_tensors), context.scales, _bits(out))
        return out


class ByHead(torch.autograd.Function):
    """(frames, TOKENS, WIDTH) to (HEADS, TOKENS, frames × WIDTH / HEADS), or with `back` the other way."""

    @staticmethod
    def forward(context: Any, x: Tensor, back: bool) -> Tensor:
        context.back = back
        out = _empty(x.numel() // (TOKENS * WIDTH), TOKENS, WIDTH) if back else _empty(HEADS, TOKENS, len(x) * _PART)
        _regroup(_bits(x), _bits(out), back)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return ByHead.apply(gradient, not context.back), None


class Recur(torch.autograd.Function):
    """h + d, for gates z, c, d of (sources × steps, TOKENS, 3 WIDTH), where h ← h + sigmoid(z) (c - h) in `memory`."""

    @staticmethod
    def forward(context: Any, gates: Tensor, memory: Floats) -> Tensor:
        out = _empty(len(gates), TOKENS, WIDTH)
        context.kept = _bits(_empty(*out.shape)), _bits(_empty(*out.shape))
        context.sources = len(memory)
        _recur(_bits(gates), memory, _bits(out), *context.kept)
        return out

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        out = _empty(len(gradient), TOKENS, 3 * WIDTH)
        _recur_backward(_bits(gradient), *context.kept, np.zeros((context.sources, TOKENS, WIDTH), f32), _bits(out))
        return out, None


@kernel
def _normalise(x: Bits, out: Bits, scales: Floats) -> None:
    for row in range(len(scales)):
        values, normal, squares = x[row * WIDTH :], out[row * WIDTH :], f32(0)
        for k in range(WIDTH):
            squares += widened(values[k]) * widened(values[k])
        scales[row] = scale = f32(1) / np.sqrt(squares / f32(WIDTH) + RMS_FLOOR)
        for k in range(WIDTH):
            normal[k] = narrowed(scale * widened(values[k]))


@kernel
def _normalise_backward(gradient: Bits, normal: Bits, scales: Floats, out: Bits) -> None:
    for row in range(len(scales)):
        g, n, dx, along, scale = gradient[row * WIDTH :], normal[row * WIDTH :], out[row * WIDTH :], f32(0), scales[row]
        for k in range(WIDTH):
            along += widened(g[k]) * widened(n[k])
        for k in range(WIDTH):
            dx[k] = narrowed(scale * (widened(g[k]) - along / f32(WIDTH) * widened(n[k])))


@kernel
def _regroup(x: Bits, out: Bits, back: bool) -> None:
    frames, source, target = len(x) // (TOKENS * WIDTH), x.view(f32), out.view(f32)
    for token in range(TOKENS):
        for frame in range(frames):
            for head in range(HEADS):
                plain, grouped = (frame * TOKENS + token) * HEADS + head, (head * TOKENS + token) * frames + frame
                a, b = (grouped, plain) if back else (plain, grouped)
                for k in range(_PART // 2):
                    target[np.uint64(b * (_PART // 2) + k)] = source[np.uint64(a * (_PART // 2) + k)]


@kernel
def _recur(gates: Bits, memory: Floats, out: Bits, updates: Bits, slopes: Bits) -> None:
    steps = len(out) // memory.size
    for row in range(len(out) // WIDTH):
        h, zcd = memory[row // (steps * TOKENS), row % TOKENS], gates[3 * row * WIDTH :]
        y, update, slope = out[row * WIDTH :], updates[row * WIDTH :], slopes[row * WIDTH :]
        for k in range(WIDTH):
            z = sigmoid(widened(zcd[k]))
            change = z * (widened(zcd[WIDTH + k]) - h[k])
            h[k] += change
            y[k] = narrowed(h[k] + widened(zcd[2 * WIDTH + k]))
            update[k], slope[k] = narrowed(z), narrowed(change * (f32(1) - z))


@kernel
def _recur_backward(gradient: Bits, updates: Bits, slopes: Bits, carried: Floats, out: Bits) -> None:
    steps = len(gradient) // carried.size
    for row in range(len(gradient) // WIDTH - 1, -1, -1):
        later, zcd = carried[row // (steps * TOKENS), row % TOKENS], out[3 * row * WIDTH :]
        dy, update, slope = gradient[row * WIDTH :], updates[row * WIDTH :], slopes[row * WIDTH :]
        for k in range(WIDTH):
            dh, z = widened(dy[k]) + later[k], widened(update[k])
            zcd[k], zcd[WIDTH + k], zcd[2 * WIDTH + k] = narrowed(dh * widened(slope[k])), narrowed(dh * z), dy[k]
            later[k] = dh - dh * z
