import importlib.util
import os

import numpy as np
import pytest

if not os.environ.get("CI") and not all(map(importlib.util.find_spec, ("torch", "parselmouth"))):
    collect_ignore_glob = ["test_*.py"]  # they need the `training` extra


@pytest.fixture(scope="session")
def corpus():
    """A little of each kind of sound, all synthesised."""
    import torch

    from rtsep.cli.synth.voice import sung
    from tools.training.instruments import INSTRUMENTS
    from tools.training.music import RATE
    from tools.training.music.corpus import Corpus
    from tools.training.music.pitch import analyse_phrase
    from tools.training.music.sounds import Player, Sound

    torch.set_num_threads(1)
    rng, time = np.random.default_rng(0), np.arange(8 * RATE, dtype=np.float32) / RATE
    burst = rng.standard_normal(RATE, np.float32) * np.exp(-8 * time[:RATE])
    chord = sum(np.sin(2 * np.pi * hertz * time) for hertz in (131, 262, 330, 392))
    hits = ("kick", "snare", "hat", "open_hat", "ride", "crash", "tom", "hand", "room", "cabinet", "noise")
    sounds = {use: [Sound(use, burst)] for use in hits}
    sounds |= {use: [Sound(use, chord)] for use in ("guitar", "bass", "violin", "piano", "instrumental", "song")}
    names = (*INSTRUMENTS, "electric_guitar", "driven_guitar", "strings")
    players = [Player(name, name, np.zeros(0, np.float32), []) for name in names]
    voice = sung([(0, 1.5, 220), (1.5, 3, 262), (3, 4, 330)], 4 * RATE, RATE).astype(np.float32)
    return Corpus(players, [analyse_phrase("singer_", voice)], sounds, [])
