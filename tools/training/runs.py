"""An example on its way through training: a few steps at a time, each going on from the state the last one left."""

import numpy as np
import torch
from numba import intp
from numpy.typing import NDArray
from torch import Tensor

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import STEP_SECONDS
from rtsep.engine.jit.compiler import kernel
from rtsep.engine.jit.memory import copy
from rtsep.engine.jit.roster import full_roster
from rtsep.engine.networks.refiner.axes import REFINED_BANDS, REFINED_PITCHES
from rtsep.engine.networks.refiner.cues import LONG, SHARE_FLOOR, Cues, is_onset, make_cues
from rtsep.engine.networks.refiner.features import (
    BAND_INPUTS,
    PACE_SECONDS,
    PITCH_INPUTS,
    Features,
    fill_own,
    fill_shared,
    make_features,
)
from rtsep.engine.networks.refiner.network import SHARE_WEIGHT, TOKEN_PACES
from rtsep.engine.networks.refiner.traits import Traits
from rtsep.engine.networks.refiner.weights import BLOCKS, TOKEN_SIZE, TOKENS
from tools.training.examples import SCALES, Example
from tools.training.network import Network

STEPS = 3 * TOKEN_PACES  # that a gradient looks back over
STRIDE = round(PACE_SECONDS / STEP_SECONDS)


class Run:
    def __init__(self, example: Example, first: int = 0) -> None:
        self.example, self.sources, self.steps = example, len(example.traits.flags), slice(0, first)
        self.power = torch.from_numpy(np.square(example.audio[:-1], dtype=np.float32).mean(axis=1))
        self.usual_error = 0.2 * self.power  # a running mean, which the trainer keeps
        self._features, self._cues = make_features(full_roster(self.sources), 1), make_cues(self.sources)
        self._memory = np.zeros((BLOCKS, self.sources, TOKENS, TOKEN_SIZE), np.float32)

    @property
    def is_over(self) -> bool:
        return self.steps.stop + STRIDE * STEPS >= len(self.example.cues[0])

    def advance(self, network: Network) -> tuple[Tensor, Tensor, Tensor]:
        """The next steps' logits before the network and after it, and its excess, each (sources, steps, bands)."""
        self.steps = slice(self.steps.stop, self.steps.stop + STRIDE * STEPS, STRIDE)
        stored, traits = tuple(cue[self.steps].copy() for cue in self.example.cues), self.example.traits
        by_band = np.empty((self.sources, STEPS, REFINED_BANDS, BAND_INPUTS), np.float32)
        by_pitch = np.empty((self.sources, STEPS, REFINED_PITCHES, PITCH_INPUTS), np.float32)
        updates, heard = np.arange(STEPS) % TOKEN_PACES == 0, np.zeros(REFINED_BANDS, np.float32)
        _expand(self._features, self._cues, traits, stored, by_band, by_pitch, updates, heard)
        added, excess = network(*map(torch.from_numpy, (by_band, by_pitch, updates, traits.flags)), self._memory)
        shares = np.square(stored[2].transpose(1, 0, 2) / SCALES[2], order="C")
        logits = torch.from_numpy(SHARE_WEIGHT * np.log(shares + SHARE_FLOOR))
        return logits, logits + added, excess


@kernel
def _expand(
    features: Features,
    cues: Cues,
    traits: Traits,
    stored: tuple[NDArray[np.int8], ...],
    by_band: Floats,
    by_pitch: Floats,
    updates: NDArray[np.bool_],
    heard: Floats,
) -> None:
    for step in range(STEPS):
        _restore(stored[0][step], SCALES[0], cues.mixture)
        _restore(stored[1][step], SCALES[1], cues.notes)
        _restore(stored[2][step], SCALES[2], cues.shares)
        _restore(stored[3][step], SCALES[3], cues.pitches)
        updates[step] |= is_onset(cues, heard)
        if updates[step]:
            copy(cues.mixture[LONG], heard)
        fill_shared(features, cues, intp(0))
        for source in range(len(by_band)):
            fill_own(features, cues, traits, source, intp(0))
            _transpose(features.by_band, by_band[source, step])
            _transpose(features.by_pitch, by_pitch[source, step])


@kernel
def _restore(stored: NDArray[np.int8], scale: np.float32, values: Floats) -> None:
    for k in range(values.size):
        values.flat[k] = np.float32(stored.flat[k]) / scale


@kernel
def _transpose(values: Floats, out: Floats) -> None:
    for column in range(values.shape[1]):
        for row in range(values.shape[0]):
            out[column, row] = values[row, column]
