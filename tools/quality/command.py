"""Running a piece through the `rtsep` command, for what only files can do."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import rtsep
from rtsep.arrays import Doubles
from tools.quality.pieces import Piece


def run_command(piece: Piece, command: str, mode: str, *options: str, only: str | None = None) -> Doubles:
    """(stems, frames) from separate, or (channels, frames) from upmix."""
    told = piece.told(mode)
    with tempfile.TemporaryDirectory() as folder:
        mixture, model, out = (Path(folder, name) for name in ("in.wav", "model.npz", "out"))
        soundfile.write(mixture, piece.mixture, piece.rate, "FLOAT")
        if mode == "learned":
            piece.model.save(model)
            options += ("--model", str(model))
        elif sources := told["sources"]:
            options += ("--sources", str(sources) if mode == "count" else ",".join(sources))
        options += ("--gain", "master=0")  # or an output that goes over full scale would be lowered
        options += ("--only", only) if only else ()
        subprocess.run(
            [sys.executable, "-m", "rtsep", command, mixture, "-o", f"{out}/", *options],
            check=True,
            capture_output=True,
        )
        if command == "upmix":
            return soundfile.read(out / "in.wav")[0].T
        names = [only] if only else rtsep.Separator(piece.rate, **told).sources
        return np.array([soundfile.read(out / f"{name}.wav")[0] for name in names])
