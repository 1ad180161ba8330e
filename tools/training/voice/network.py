"""The voice network in PyTorch, over a whole clip at once. Tensors are (steps, places, channels)."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from rtsep.arrays import Floats
from rtsep.engine.jit.compiler import inlined, kernel
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.networks.refiner.axes import REFINED_BANDS
from rtsep.engine.networks.voice.weights import CHANNELS, LEVELS

f32 = np.float32
Bits = NDArray[np.int16]


class Layer(nn.Module):
    def __init__(self, inputs: int, outputs: int, places: int = 1, gain: float = 1) -> None:
        super().__init__()
        self.matrix = nn.Parameter(torch.randn(inputs, outputs) * gain / inputs**0.5)
        self.bias = nn.Parameter(torch.zeros(places, outputs))

    def forward(self, x: Tensor) -> Tensor:
        """Of each place, or of as many places together as the matrix has inputs for."""
        rows = x.reshape(-1, len(self.matrix))
        return torch.addmm(self.bias[0], rows, self.matrix).view(len(x), -1, self.matrix.shape[1])

    def convolve(self, x: Tensor) -> Tensor:
        """Of each place with its two neighbours."""
        taps = self.matrix.view(1, 3, x.shape[2], -1).permute(3, 2, 0, 1)
        out = nn.functional.conv2d(x[None].permute(0, 3, 1, 2), taps, padding=(0, 1))
        return out.permute(0, 2, 3, 1)[0] + self.bias.to(out.dtype)


class Block(nn.Module):
    def __init__(self, places: int, channels: int) -> None:
        super().__init__()
        self.mix = nn.Parameter(torch.randn(places, places) * 0.4 / places**0.5)
        self.neighbours = Layer(3 * channels, channels, places)
        self.update, self.candidate = Layer(channels, channels), Layer(channels, channels)
        self.update.bias.data[0] = torch.linspace(-4, 3, channels)  # memories of up to a second

    def forward(self, x: Tensor, memory: Floats) -> Tensor:
        mixed = (self.mix @ x.transpose(0, 1).flatten(1)).view(len(self.mix), len(x), -1).transpose(0, 1)
        hidden = self.neighbours.convolve(x).add_(mixed).relu_()
        return x + _Recur.apply(self.update(hidden), self.candidate(hidden), memory)


class Level(nn.Module):
    def __init__(self, above: tuple[int, int], places: int, channels: int) -> None:
        super().__init__()
        patch = above[0] // places * above[1]
        self.down, self.up = Layer(patch, channels), Layer(channels, patch, gain=0.4)
        self.encoder, self.decoder = Block(places, channels), Block(places, channels)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        above = ((REFINED_BANDS, CHANNELS), *LEVELS)
        self.first = Layer(3 * CHANNELS, CHANNELS, REFINED_BANDS, gain=1.4)
        self.levels: Any = nn.ModuleList(Level(above[depth], *size) for depth, size in enumerate(LEVELS))
        self.last = Layer(3 * CHANNELS, CHANNELS, REFINED_BANDS)
        self.shares, self.presence = Layer(CHANNELS, CHANNELS, gain=0.1), Layer(math.prod(LEVELS[-1]), 1, gain=0.1)

    def forward(self, cues: Tensor, memories: list[Floats]) -> tuple[Tensor, Tensor]:
        """The logits of the shares, (steps, bands, outputs), and of presence, (steps,). The memories move on."""
        skips = [self.first.convolve(cues).relu_()]
        for level, memory in zip(self.levels, memories, strict=True):
            skips.append(level.encoder(level.down(skips[-1]), memory[0]))
        x, presence = skips.pop(), None
        for level, memory in zip(self.levels[::-1], memories[::-1], strict=True):
            x = level.decoder(x, memory[1])
            presence = self.presence(x).flatten() if presence is None else presence
            x = level.up(x).view(skips[-1].shape) + skips.pop()
        assert presence is not None
        return self.shares(self.last.convolve(x).relu_()), presence

    def matrices(self) -> Iterator[Tensor]:
        """Those of the hidden layers."""
        hidden = ("first", "levels", "last")
        return (each for name, each in self.named_parameters() if name.startswith(hidden) and "bias" not in name)


def blank_memories() -> list[Floats]:
    return [np.zeros((2, places * channels), f32) for places, channels in LEVELS]


class _Recur(torch.autograd.Function):
    """h ← h + sigmoid(z) (c - h) at each step, as one loop. All but h itself is stored in bfloat16."""

    @staticmethod
    def forward(context: Any, z: Tensor, c: Tensor, memory: Floats) -> Tensor:
        out, context.rates, context.slopes = (torch.empty(z.shape, dtype=torch.bfloat16) for _ in range(3))
        _recur(_bits(z), _bits(c), memory, _bits(out), _bits(context.rates), _bits(context.slopes))
        return out.to(z.dtype)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        dz, dc, later = (
            torch.empty_like(context.rates),
            torch.empty_like(context.rates),
            torch.zeros(gradient[0].numel()),
        )
        _recur_backward(
            _bits(gradient), _bits(context.rates), _bits(context.slopes), later.numpy(), _bits(dz), _bits(dc)
        )
        return dz.to(gradient.dtype), dc.to(gradient.dtype), None


def _bits(tensor: Tensor) -> Bits:
    return tensor.detach().bfloat16().contiguous().flatten(1).view(torch.int16).numpy()


@inlined
def _widened(bits: np.int16) -> np.float32:
    return np.int32(np.int32(bits) << 16).view(f32)


@inlined
def _narrowed(value: np.float32) -> np.int16:
    return np.int16(np.int32(f32(value).view(np.int32) + 0x8000) >> 16)


@kernel
def _recur(z: Bits, c: Bits, h: Floats, out: Bits, rates: Bits, slopes: Bits) -> None:
    for step in range(len(z)):
        for k in range(len(h)):
            rate = sigmoid(_widened(z[step, k]))
            change = rate * (_widened(c[step, k]) - h[k])
            h[k] += change
            out[step, k], rates[step, k] = _narrowed(h[k]), _narrowed(rate)
            slopes[step, k] = _narrowed(change * (f32(1) - rate))


@kernel
def _recur_backward(gradient: Bits, rates: Bits, slopes: Bits, later: Floats, dz: Bits, dc: Bits) -> None:
    for step in range(len(gradient) - 1, -1, -1):
        for k in range(len(later)):
            dh, rate = _widened(gradient[step, k]) + later[k], _widened(rates[step, k])
            dz[step, k], dc[step, k] = _narrowed(dh * _widened(slopes[step, k])), _narrowed(dh * rate)
            later[k] = dh - dh * rate
