"""Each network trains for a few seconds, from nothing, and the engine can load what it writes."""

import numpy as np
import pytest
import torch

from rtsep.engine.networks.refiner.weights import load_weights as load_refiner
from rtsep.engine.networks.voice.weights import load_weights as load_voice
from rtsep.engine.pitch.detector import make_detector
from tools.training import network
from tools.training.detector import random_detector, train_detector
from tools.training.optimiser import save_weights
from tools.training.refiner import train_refiner
from tools.training.voice import network as voice_network
from tools.training.voice.fitting import train_voice


@pytest.fixture
def weights(tmp_path):
    torch.manual_seed(0)
    return tmp_path / "weights.npz"


def changes(weights, train):
    before = dict(np.load(weights))
    train()
    after = dict(np.load(weights))
    assert {name: each.shape for name, each in after.items()} == {name: each.shape for name, each in before.items()}
    assert all(np.isfinite(each).all() for each in after.values())
    return any((after[name] != before[name]).any() for name in before)


def test_the_detector_needs_no_earlier_one(corpus, weights):
    save_weights(weights, random_detector())
    assert changes(weights, lambda: train_detector(corpus, weights, 0.002))
    make_detector([*np.load(weights).values()])


def test_the_refiner_trains_again_in_a_used_folder(corpus, weights, tmp_path):
    save_weights(weights, network.Network().arrays())
    for _ in range(2):
        assert changes(weights, lambda: train_refiner(corpus, tmp_path / "examples", weights, 1e-4))
    load_refiner(weights)


def test_the_voice_network_is_kept_only_if_it_gets_better(corpus, weights, monkeypatch):
    greedy = voice_network.Network()  # which takes everything for a voice, and so has much to learn
    greedy.shares.bias.data[:] = greedy.presence.bias.data[:] = 2
    save_weights(weights, greedy.state_dict())
    assert changes(weights, lambda: train_voice(corpus, weights, 2e-4))
    load_voice(weights)
    for parameter in greedy.parameters():
        parameter.register_hook(torch.neg)  # so that each step makes it worse
    monkeypatch.setattr("tools.training.voice.fitting.Network", lambda: greedy)
    save_weights(weights, greedy.state_dict())
    assert not changes(weights, lambda: train_voice(corpus, weights, 2e-4))
