"""The steps from recordings to all that rtsep has learned. Each reads the package's weights, and writes them."""

import dataclasses
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rtsep.engine.networks.refiner.weights import WEIGHTS as REFINER
from rtsep.engine.networks.voice.weights import WEIGHTS as VOICE
from rtsep.engine.pitch.detector import WEIGHTS as DETECTOR
from rtsep.engine.sources.factory import INSTRUMENTS
from rtsep.engine.transcription.network import WEIGHTS as TRANSCRIBER
from rtsep.io.atomic import whole_or_nothing
from rtsep.io.model_file import write_model
from tools.training import network
from tools.training.detector import random_detector, train_detector
from tools.training.instruments import build_instruments
from tools.training.music.corpus import Corpus, gather_corpus, gather_recordings
from tools.training.music.recordings import split_backing
from tools.training.optimiser import save_weights
from tools.training.refiner import train_refiner
from tools.training.transcription.training import train_transcriber
from tools.training.validation import write_validation
from tools.training.voice import network as voice_network
from tools.training.voice.fitting import train_voice

# A finished track is labelled by the engine, so the engine's first networks must do with composed pieces.
STEPS = (
    "blank",
    "instruments",
    "voice",
    "first-detector",
    "first-refiner",
    "detector",
    "refiner",
    "notes",
    "validation",
)


def _kept(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        with whole_or_nothing(path) as temporary:
            temporary.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def run_step(step: str, audio: Path, work: Path, effort: float) -> None:
    torch.set_num_threads(1)  # the tensors are too small to share out
    torch.set_flush_denormal(True)
    corpus: Corpus = _kept(work / "corpus.pickle", lambda: gather_corpus(audio))
    if step in ("detector", "refiner", "validation"):
        tracks = corpus.sounds["instrumental"]
        backings = _kept(work / "backings.pickle", lambda: [split_backing(*track) for track in tracks])
        corpus = dataclasses.replace(corpus, backings=backings)
    training = corpus.part(held_out=False)
    match step:
        case "blank":
            save_weights(DETECTOR, random_detector())
            save_weights(REFINER, network.Network().arrays())
            save_weights(VOICE, voice_network.Network().state_dict())
        case "instruments":
            for source in build_instruments(training):
                write_model([source], INSTRUMENTS / f"{source.name}.npz", np.float16)
        case "voice":
            train_voice(corpus, VOICE, effort)
        case "first-detector" | "detector":
            train_detector(training, DETECTOR, effort)
        case "first-refiner" | "refiner":
            train_refiner(training, work / step, REFINER, effort)
        case "notes":
            train_transcriber(gather_recordings(audio), work / step, TRANSCRIBER, effort)
        case "validation":
            write_validation(corpus.part(held_out=True), work / "pieces")
            print("Training has heard the validation's", ", ".join(corpus.never_held_out()))
