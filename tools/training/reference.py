"""What PyTorch makes of a few steps with the shipped weights. The tests hold the compiled network to it."""

from pathlib import Path

import numpy as np
import torch

from rtsep.refiner.cues import Cues
from rtsep.refiner.weights import WEIGHTS
from tools.training.examples import SCALES, Example
from tools.training.network import Network
from tools.training.runs import Run

REFERENCE = Path(__file__).parents[2] / "tests" / "samples" / "refiner-reference.npz"


def write_reference(example: Example) -> None:
    network, run = Network(), Run(example, first=len(example.cues[0]) // 2)
    network.load_arrays(dict(np.load(WEIGHTS)))
    with torch.no_grad():
        masks = run.advance(network)[1].softmax(dim=0).transpose(0, 1).numpy()
    cues = {
        f"cues.{name}": cue[run.steps] / scale
        for name, cue, scale in zip(Cues._fields, example.cues, SCALES, strict=True)
    }
    traits = {f"traits.{name}": values for name, values in example.traits._asdict().items()}
    np.savez_compressed(REFERENCE, allow_pickle=False, masks=masks.astype(np.float16), **cues, **traits)
