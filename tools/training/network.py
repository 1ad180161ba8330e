"""The refiner of rtsep.engine.networks.refiner.network in PyTorch, over many steps at once."""

import numpy as np
import torch
from torch import Tensor, nn

from rtsep.arrays import Floats
from rtsep.engine.networks.refiner.axes import COMBS, REFINED_BANDS, REFINED_PITCHES, comb_matrices
from rtsep.engine.networks.refiner.features import BAND_INPUTS, PITCH_INPUTS
from rtsep.engine.networks.refiner.network import CORRECTION, EXCESS, FIRST_GATE
from rtsep.engine.networks.refiner.traits import FLAGS
from rtsep.engine.networks.refiner.weights import BLOCKS, CHANNELS, HEADS, PATCHES, TOKEN_SIZE, TOKENS
from tools.training.fused import ByHead, Normalise, Recur


def _random(*shape: int, gain: float = 1) -> nn.Parameter:
    return nn.Parameter(torch.randn(shape) * gain / shape[-2] ** 0.5)


class Axis(nn.Module):
    def __init__(self, inputs: int, places: int, outputs: int) -> None:
        super().__init__()
        patch = places // PATCHES * CHANNELS
        self.local, self.local_bias = _random(inputs, CHANNELS, gain=1.4), _random(1, CHANNELS, gain=0)
        self.embed = _random(patch, TOKEN_SIZE)
        self.expand, self.expand_bias = _random(TOKEN_SIZE, patch, gain=0.7), _random(1, patch, gain=0)
        self.skip = _random(CHANNELS, CHANNELS)
        self.head, self.head_bias = _random(CHANNELS, outputs, gain=0.02), _random(1, outputs, gain=0)

    def encode(self, inputs: Tensor, updates: Tensor) -> tuple[Tensor, Tensor]:
        """The local channels at each step, and (sources, updates, PATCHES, TOKEN_SIZE) tokens."""
        patches = (inputs.flatten(0, 2) @ self.local).view(*inputs.shape[:2], PATCHES, -1)
        local = (patches + self.local_bias.repeat(1, len(self.embed) // CHANNELS)).relu_()
        return local, local.index_select(1, updates.nonzero()[:, 0]) @ self.embed

    def decode(self, tokens: Tensor, local: Tensor, updates: Tensor) -> Tensor:
        """(outputs, sources × steps × places)."""
        held = (tokens @ self.expand + self.expand_bias).index_select(1, updates.cumsum(0) - 1)
        hidden = held.add_((local.view(-1, CHANNELS) @ self.skip).view(local.shape)).relu_()
        return (self.head.T @ hidden.view(-1, CHANNELS).T) + self.head_bias.T


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.mix = _random(HEADS, TOKENS, TOKENS, gain=0.5)
        self.own, self.common = _random(TOKEN_SIZE, TOKEN_SIZE), _random(TOKEN_SIZE, TOKEN_SIZE, gain=0.7)
        self.bias, self.gates = _random(TOKENS, TOKEN_SIZE, gain=0), _random(TOKEN_SIZE, 3 * TOKEN_SIZE, gain=0.7)
        # Memories from one step to about a second.
        self.gates_bias = nn.Parameter(
            torch.cat([torch.linspace(-4.5, 1, TOKEN_SIZE), torch.zeros(2 * TOKEN_SIZE)])[None]
        )

    def forward(self, x: Tensor, memory: Floats) -> Tensor:
        n, by_source = Normalise.apply(x), (len(memory), -1, TOKENS, TOKEN_SIZE)
        u = ByHead.apply((self.mix + torch.eye(TOKENS)) @ ByHead.apply(n, False), True).view(by_source)
        common = u.sum(0) @ (self.common / len(memory)) + self.bias
        gates = nn.functional.linear(
            (u @ self.own).add_(common).relu_().view(x.shape), self.gates.T, self.gates_bias[0]
        )
        return x + Recur.apply(gates, memory)


class Network(nn.Module):
    combs: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.bands = Axis(BAND_INPUTS, REFINED_BANDS, FIRST_GATE + len(COMBS))
        self.pitches = Axis(PITCH_INPUTS, REFINED_PITCHES, len(COMBS))
        self.positions, self.traits = _random(TOKENS, TOKEN_SIZE, gain=2), _random(FLAGS, TOKEN_SIZE, gain=1.5)
        self.blocks = nn.ModuleList(Block() for _ in range(BLOCKS))
        self.register_buffer("combs", torch.from_numpy(comb_matrices()).float(), persistent=False)
        self.bands.head_bias.data[0, FIRST_GATE:] = 1

    def forward(
        self, by_band: Tensor, by_pitch: Tensor, updates: Tensor, flags: Tensor, memory: Floats
    ) -> tuple[Tensor, Tensor]:
        """Returns what is added to the logits, and the excess, both (sources, steps, bands), and moves the memory on.

        The inputs are (sources, steps, places, inputs), and the memory (BLOCKS, sources, TOKENS, TOKEN_SIZE).
        `updates` is true at the steps that update the tokens.
        """
        shape = (*by_band.shape[:2], REFINED_BANDS)
        bands, band_tokens = self.bands.encode(by_band, updates)
        pitches, pitch_tokens = self.pitches.encode(by_pitch, updates)
        start = (self.positions + (flags @ self.traits)[:, None])[:, None]
        x = (torch.cat([band_tokens, pitch_tokens], 2) + start).flatten(0, 1)
        for block, state in zip(self.blocks, memory, strict=True):
            x = block(x, state)
        band_tokens, pitch_tokens = Normalise.apply(x).view(len(flags), -1, TOKENS, TOKEN_SIZE).split(PATCHES, dim=2)
        outputs = self.bands.decode(band_tokens, bands, updates)
        correction, excess, gates = outputs.split([EXCESS - CORRECTION, 1, len(COMBS)])
        combed = self.pitches.decode(pitch_tokens, pitches, updates).view(len(COMBS), -1, REFINED_PITCHES) @ self.combs
        return (correction + (gates * combed.flatten(1)).sum(0)).view(shape), excess.view(shape)

    def arrays(self) -> dict[str, Floats]:
        """As rtsep.engine.networks.refiner.weights stores them."""
        arrays = {name: value.numpy() for name, value in self.state_dict().items()}
        for name, _ in self.blocks[0].named_parameters():
            arrays[f"blocks.{name}"] = np.stack([arrays.pop(f"blocks.{block}.{name}") for block in range(BLOCKS)])
        for name in ("bands.head", "bands.head_bias", "pitches.head", "pitches.head_bias"):
            arrays[name] = np.pad(arrays[name], ((0, 0), (0, CHANNELS - arrays[name].shape[1])))
        return arrays

    def load_arrays(self, arrays: dict[str, Floats]) -> None:
        for name, parameter in self.named_parameters():
            group, *place, last = name.split(".") if name.startswith("blocks") else ("", name)
            stored = arrays[f"{group}.{last}"][int(place[0])] if group else arrays[last]
            parameter.data[:] = torch.from_numpy(stored[..., : parameter.shape[-1]])
