"""Rebuild all that rtsep has learned, from public recordings. docs/reference/training.md describes the steps.

    python -m tools.training WORK_DIR                      everything, from nothing
    python -m tools.training WORK_DIR --only voice         more training, from the weights in the package

Each step writes into the package, and the next uses it. A whole run that was stopped goes on from the step it was in.
WORK_DIR needs 30 GB.
"""

import argparse
import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tools.training.gathering import gather_audio
from tools.training.steps import STEPS, run_step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=STEPS, default=())
    parser.add_argument("--effort", type=float, default=1, help="scales each network's examples and training")
    parser.add_argument("--audio", type=Path, help="where the prepared recordings are kept; WORK_DIR/audio by default")
    parser.add_argument("--clones", type=Path, help="where their sources are kept; WORK_DIR/clones by default")
    arguments = parser.parse_args()
    work, audio = arguments.work, arguments.audio or arguments.work / "audio"
    work.mkdir(parents=True, exist_ok=True)
    gather_audio(audio, arguments.clones or work / "clones")
    for step in arguments.only or [step for step in STEPS if not (work / f"{step}.done").exists()]:
        print(f"== {step}", flush=True)
        # A process loads each set of weights once, so every step needs a new one.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(run_step, step, audio, work, arguments.effort).result()
        shutil.rmtree(work / step, ignore_errors=True)  # its examples suit only the weights that it started from
        if not arguments.only:
            (work / f"{step}.done").touch()


if __name__ == "__main__":
    main()
