"""What is trained is what is played: PyTorch's networks against the kernels, with the shipped weights."""

import numpy as np
import pytest
import torch

from rtsep.engine.jit.roster import full_roster
from rtsep.engine.jit.simd import aligned
from rtsep.engine.networks.refiner import weights as refiner_weights
from rtsep.engine.networks.refiner.cues import Cues
from rtsep.engine.networks.refiner.network import make_refiner, refine
from rtsep.engine.networks.voice import weights as voice_weights
from rtsep.engine.networks.voice.network import add_cues, find_voice, make_voice_network
from tools.training import network
from tools.training.examples import SCALES, make_example
from tools.training.music import RATE
from tools.training.music.pieces import Studio
from tools.training.runs import Run
from tools.training.voice import network as voice_network
from tools.training.voice.clips import hear
from tools.training.voice.mixing import Mixture


def test_the_refiners_masks_are_pytorchs(corpus):
    example = make_example(Studio(corpus, rng := np.random.default_rng(1)), rng)
    trained, run = network.Network(), Run(example, first=len(example.cues[0]) // 2)
    trained.load_arrays(dict(np.load(refiner_weights.WEIGHTS)))
    with torch.no_grad():
        expected = run.advance(trained)[1].softmax(dim=0).transpose(0, 1).numpy()
    refiner = make_refiner(refiner_weights.load_weights(), full_roster(run.sources), 1)
    steps = zip(*(cue[run.steps] / scale for cue, scale in zip(example.cues, SCALES, strict=True)), strict=True)
    for step, (cues, masks) in enumerate(zip(steps, expected, strict=True)):
        refine(refiner, Cues(*map(aligned, cues)), example.traits, step)
        np.testing.assert_allclose(refiner.masks, masks, atol=2e-3)
    assert abs(refiner.masks - cues[2] ** 2).mean() > 0.01  # the network has changed something


def test_the_voices_shares_and_presence_are_pytorchs(corpus):
    voice = corpus.phrases[0].audio
    clip = hear(Mixture(voice + corpus.sounds["piano"][0].audio[: len(voice)], voice), np.random.default_rng(0))
    trained, compiled = voice_network.Network(), make_voice_network(voice_weights.load_weights())
    trained.load_state_dict({name: torch.from_numpy(each) for name, each in np.load(voice_weights.WEIGHTS).items()})
    with torch.no_grad():
        shares, presence = (
            each.sigmoid() for each in trained(torch.from_numpy(clip.cues), voice_network.blank_memories())
        )
    assert shares.max() > 0.8
    for step, cues in enumerate(clip.cues):
        for frame in cues.T.reshape(voice_weights.FRAMES, voice_weights.CUES, -1)[-2:]:
            add_cues(compiled, aligned(frame))
        find_voice(compiled)
        # Training passes the gates through bfloat16.
        np.testing.assert_allclose(torch.from_numpy(compiled.logits).sigmoid(), shares[step], atol=0.03)
        assert compiled.presence[0] == pytest.approx(presence[step].item(), abs=0.02)


def test_the_gradient_through_time_is_autograds():
    torch.manual_seed(0)
    block, x = voice_network.Block(4, 16), torch.randn(30, 4, 16, requires_grad=True)
    hidden = (block.neighbours.convolve(x) + block.mix @ x).relu()
    states = [torch.zeros(4, 16)]
    for z, c in zip(block.update(hidden), block.candidate(hidden), strict=True):
        states.append(states[-1].lerp(c, z.sigmoid()))
    plain, fused = x + torch.stack(states[1:]), block(x, np.zeros(64, np.float32))
    expected, found = (torch.autograd.grad((each - x).square().sum(), x)[0] for each in (plain, fused))
    assert (found - expected).norm() < 0.02 * expected.norm()


def test_each_age_is_judged_against_audio_that_old():
    voice = np.zeros(RATE, np.float32)
    voice[round(42 * voice_weights.FRAME_SECONDS * RATE)] = 1  # just as the 21st step ends
    powers = hear(Mixture(voice, voice), np.random.default_rng(0)).powers[2].sum(axis=2)
    for age, by_step in zip(voice_weights.AGES, powers, strict=True):
        assert np.average(np.arange(len(by_step)), weights=by_step) == pytest.approx(20 + age / 2, abs=0.05)
