"""What is in each loudspeaker of a 5.1 upmix, beside that of ffmpeg's `surround` filter."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal import correlate
from scipy.stats import pearsonr

from rtsep.arrays import Doubles
from rtsep.evaluation import si_sdr
from tools.quality.command import run_command
from tools.quality.image import decibels
from tools.quality.pieces import Piece


def surround_table(pieces: Sequence[Piece]) -> Iterator[str]:
    """The pieces may be stereo. The centre's figure is its SI-SDR against the voice, less that of the input's mid."""
    yield "| Piece | Upmix | Centre nearer the voice | Surrounds | Their correlation | Fold error |"
    yield "| --- " * 6 + "|"
    for piece in pieces:
        yield _row(piece, "rtsep", run_command(piece, "upmix", "default", "--layout", "5.1"))
        if shutil.which("ffmpeg"):
            yield _row(piece, "ffmpeg", _by_ffmpeg(piece))


def _row(piece: Piece, upmix: str, speakers: Doubles) -> str:
    centre, surrounds, folded = speakers[2], speakers[4:], _folded(speakers)
    error = (folded if piece.mixture.ndim == 2 else _mid(folded)) - piece.mixture
    nearer = ""
    if "vocals" in piece.names:
        voice = _mid(piece.stems[piece.names.index("vocals")])
        nearer = f"{si_sdr(voice, centre) - si_sdr(voice, _mid(piece.mixture)):.1f}"
    level, correlation = decibels(surrounds, np.delete(speakers, 3, axis=0)), pearsonr(*surrounds).statistic
    figures = f"{nearer} | {level:.1f} | {correlation:.2f} | {decibels(error, piece.mixture):.0f}"
    return f"| {piece.name} | {upmix} | {figures} |"


def _by_ffmpeg(piece: Piece) -> Doubles:
    """(6, frames), with the filter's delay and gain taken out."""
    stereo = np.column_stack([piece.mixture] * (3 - piece.mixture.ndim))
    command = f"ffmpeg -v error -f f64le -ar {piece.rate} -ac 2 -i - -af apad=pad_dur=1,surround -f f64le -"
    done = subprocess.run(command.split(), input=stereo.tobytes(), check=True, capture_output=True)
    speakers = np.frombuffer(done.stdout).reshape(-1, 6).T
    delay = correlate(speakers[:3].sum(axis=0), _mid(stereo), "valid").argmax()
    speakers = speakers[:, delay : delay + len(stereo)]
    folded = _folded(speakers)
    return speakers * np.sum(folded * stereo) / np.sum(folded**2)


def _folded(speakers: Doubles) -> Doubles:
    """The downmix of ITU-R BS.775, as (frames, 2)."""
    return (speakers[:2] + np.sqrt(0.5) * (speakers[2] + speakers[4:])).T


def _mid(samples: Doubles) -> Doubles:
    return samples.reshape(len(samples), -1).mean(axis=1)
