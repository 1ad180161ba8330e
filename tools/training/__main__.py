"""Rebuild what rtsep has learned from a folder of recordings. docs/reference/training.md says how to make one.

    python -m tools.training AUDIO_DIR WORK_DIR [--only STEP...] [--minutes N]

The steps run in order, since each uses what the one before has written into the package. Stopped and run again with
the same WORK_DIR, it goes on where it was. WORK_DIR needs 20 GB.
"""

import argparse
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch

from rtsep.atomic import whole_or_nothing
from rtsep.notes.detector import WEIGHTS as DETECTOR
from rtsep.refiner.weights import WEIGHTS as REFINER
from rtsep.sources.factory import INSTRUMENTS
from rtsep.sources.model_file import write_model
from tools.training.detector import train_detector
from tools.training.instruments import build_instruments
from tools.training.music.corpus import Corpus, gather_corpus
from tools.training.reference import write_reference
from tools.training.refiner import finished_examples, train_refiner, write_examples
from tools.training.validation import write_validation

STEPS = ("validation", "instruments", "detector", "refiner")
_FIRST_EXAMPLES = 700  # training starts on these, while another process writes the rest


def _corpus(audio: Path, work: Path) -> Corpus:
    if not (path := work / "corpus.pickle").exists():
        with whole_or_nothing(path) as temporary:
            temporary.write_bytes(pickle.dumps(gather_corpus(audio)))
    return pickle.loads(path.read_bytes())


def _run(step: str, corpus: Corpus, arguments: argparse.Namespace) -> None:
    work, training = arguments.work, corpus.part(held_out=False)
    if step == "validation":
        write_validation(corpus.part(held_out=True), work / "validation")
        print("Training has heard the validation's", ", ".join(corpus.never_held_out()))
    elif step == "instruments":
        for source in build_instruments(training):
            write_model([source], INSTRUMENTS / f"{source.name}.npz", np.float16)
    elif step == "detector":
        layers = train_detector(
            training, jobs=2, start=[layer.astype(np.float32) for layer in np.load(DETECTOR).values()]
        )
        np.savez_compressed(DETECTOR, *(layer.astype(np.float16) for layer in layers))
    else:
        (examples := work / "examples").mkdir(exist_ok=True)
        write_examples(training, examples, range(_FIRST_EXAMPLES))
        with ProcessPoolExecutor(1) as pool:
            writing = pool.submit(write_examples, training, examples, range(arguments.examples))
            train_refiner(examples, work / "refiner.pt", REFINER, arguments.minutes, arguments.start)
            writing.result()
        stored = (pickle.loads(path.read_bytes()) for path in finished_examples(examples))
        write_reference(next(example for example in stored if len(example.traits.flags) == 4))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("audio", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=STEPS, default=STEPS)
    parser.add_argument("--minutes", type=float, default=80, help="of training for the refiner")
    parser.add_argument("--examples", type=int, default=3000, help="to train it on, of nine seconds each")
    parser.add_argument("--start", type=Path, help="the refiner's weights to go on from, in place of random ones")
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # the tensors are too small to share out
    torch.set_flush_denormal(True)
    arguments.work.mkdir(parents=True, exist_ok=True)
    corpus = _corpus(arguments.audio, arguments.work)
    for step in STEPS:
        done = arguments.work / f"{step}.done"
        if step in arguments.only and (step == "refiner" or not done.exists()):
            print(f"== {step}", flush=True)
            _run(step, corpus, arguments)
            done.touch()


if __name__ == "__main__":
    main()
