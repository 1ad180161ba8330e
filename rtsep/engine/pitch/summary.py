"""What the note detector makes of a whole clip."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtsep.arrays import Floats
from rtsep.engine.dsp.bands import PITCHES
from rtsep.engine.pitch.detector import ANY, DRUMS, FAMILIES, OUTPUTS, detect, note_detector
from rtsep.engine.pitch.texture import DRUM_PITCHES

_NOTES_KEPT = 8


class Summary(NamedTuple):
    clarity: Floats  # (steps, notes): the chance of each step's clearest notes, falling
    families: dict[str, float]  # how many notes of each family sound at once, on average
    drums: float  # the chance of them


def sounding(columns: Floats) -> Floats:
    """The columns, (steps, τ, bands), without the gaps in the music."""
    levels = columns.sum(axis=(1, 2))
    return columns[levels > 0.1 * levels.sum() / max(1, len(levels))]


def detected(columns: Floats) -> Floats:
    """The detector's logits, (steps, outputs, pitches)."""
    detector, logits = note_detector(), np.empty((len(columns), OUTPUTS, PITCHES), np.float32)
    for step, V in enumerate(columns):
        detect(detector, V)
        logits[step] = detector.logits
    return logits


def distinct_notes(logits: Floats) -> NDArray[np.bool_]:
    """(steps, pitches): where a note is likelier than at the two pitches on each side."""
    return logits[:, ANY] > np.max([np.roll(logits[:, ANY], step, axis=1) for step in (-2, -1, 1, 2)], axis=0)


def summarise(columns: Floats) -> Summary:
    return summary_of(detected(columns))


def summary_of(logits: Floats) -> Summary:
    chances = 1 / (1 + np.exp(-logits[:, :, 1:-1]))
    peaks = (logits[:, ANY, 1:-1] > logits[:, ANY, :-2]) & (logits[:, ANY, 1:-1] >= logits[:, ANY, 2:])
    notes = chances[:, ANY] * peaks
    by_family = (chances[:, :ANY] * (notes > 0.5)[:, None]).sum(axis=2).mean(axis=0)
    return Summary(
        -np.sort(-notes, axis=1)[:, :_NOTES_KEPT],
        dict(zip(FAMILIES, by_family.tolist(), strict=True)),
        float(np.mean(1 / (1 + np.exp(-logits[:, DRUMS, slice(*DRUM_PITCHES)].mean(axis=1))))),
    )
