"""Training the voice network, on mixtures made as it goes."""

import math
import zlib
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import CENTRES
from rtsep.engine.networks.voice.weights import AGES
from tools.training.music.corpus import Corpus
from tools.training.optimiser import Optimiser, save_weights
from tools.training.voice.clips import Clip, hear
from tools.training.voice.mixing import Mixer
from tools.training.voice.network import Network, blank_memories

_STEPS, _BATCH, _LEARNING_RATE = 45000, 6, 2.5e-3
_CHECK_EVERY, _HELD_OUT = 600, 400  # steps; clips
_AGE_WEIGHTS = torch.tensor([0.08, 0.12, 0.3, 0.3, 0.1, 0.1])  # by how often a stream asks for each
_FLOOR = 0.01  # under the error, as a share of the mixture's power
_TREBLE, _TREBLE_WEIGHT = int(np.searchsorted(CENTRES, 4000)), 0.25
_PRESENCE_WEIGHT = 0.5
_KEEPS_MEMORY = 0.6  # the chance that a clip follows the last with no restart, as one song follows another
_IN_BFLOAT16 = torch.ops.mkldnn._is_mkldnn_bf16_supported()  # twice as fast, where the processor has it


def clip_loss(network: Network, clip: Clip, memories: list[Floats]) -> Tensor:
    """The logarithm of the voice's error, the same in the treble, and the cross-entropy of its presence."""
    with torch.autocast("cpu", enabled=_IN_BFLOAT16):
        logits, presence = network(torch.from_numpy(clip.cues).contiguous(), memories)
    presence = presence.float()
    if clip.powers is None:  # a song's gaps are not marked, so only the likelier half of it must have a voice
        return -_PRESENCE_WEIGHT * logsigmoid(presence.topk(len(presence) // 2).values).mean()
    present = torch.from_numpy(clip.present)
    wrongness = binary_cross_entropy_with_logits(presence, present.nan_to_num(), ~present.isnan())
    masks = logits[..., : len(AGES)].permute(2, 0, 1).to(torch.float32, memory_format=torch.contiguous_format).sigmoid()
    masks = masks * presence.sigmoid()[:, None]
    mixture, both, voice = torch.from_numpy(clip.powers)
    errors, power = (masks * (masks * mixture - 2 * both) + voice).mean(dim=1), mixture[0].mean(dim=0)
    whole = torch.log(errors.sum(dim=1) + _FLOOR)
    treble = torch.log(errors[:, _TREBLE:].sum(dim=1) / (power[_TREBLE:].sum() + 1e-4) + _FLOOR)
    return (whole + _TREBLE_WEIGHT * treble) @ _AGE_WEIGHTS + _PRESENCE_WEIGHT * wrongness


def train_voice(corpus: Corpus, weights: Path, effort: float) -> None:
    """Go on from `weights`, and write them again whenever the held-out loss is the lowest yet."""
    network, steps = Network(), math.ceil(_STEPS * effort)
    network.load_state_dict({name: torch.from_numpy(array) for name, array in np.load(weights).items()})
    matrices = [*network.matrices()]
    others = [each for each in network.parameters() if each not in set(matrices)]
    optimiser = Optimiser(matrices, others, _LEARNING_RATE)
    mixer = Mixer(corpus.part(held_out=True), rng := np.random.default_rng(0))
    held_out = [hear(mixer.mixture(), rng) for _ in range(min(_HELD_OUT, steps))]

    def held_out_loss() -> float:
        with torch.no_grad():
            return float(np.mean([clip_loss(network, clip, blank_memories()) for clip in held_out]))

    rng = np.random.default_rng(zlib.crc32(network.first.matrix.detach().numpy().tobytes()))  # new music for each run
    mixer, best, memories, losses = Mixer(corpus.part(held_out=False), rng), held_out_loss(), blank_memories(), []
    print(f"held out {best:.3f}", flush=True)
    for step in range(1, steps + 1):
        for _ in range(_BATCH):
            memories = memories if rng.random() < _KEEPS_MEMORY else blank_memories()
            loss = clip_loss(network, hear(mixer.mixture(), rng), memories)
            (loss / _BATCH).backward()
            losses.append(loss.item())
        optimiser.step(step / steps)
        if step % _CHECK_EVERY == 0 or step == steps:
            now = held_out_loss()
            print(f"step {step} of {steps}: loss {np.mean(losses):.3f}, held out {now:.3f}", flush=True)
            losses.clear()
            if now < best:
                best = now
                save_weights(weights, network.state_dict())
