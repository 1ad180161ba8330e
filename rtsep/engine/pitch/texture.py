"""What kind of music this is, from the note detector: quick to tell at the start, and slow to change later.

The texture chooses a blind split's sources. The scene, which tells single lines apart further, chooses the upmix.
"""

from typing import NamedTuple

import numpy as np

from rtsep.arrays import Doubles, Floats, Ints
from rtsep.engine.dsp.bands import NOTES, PITCHES, STEP_SECONDS
from rtsep.engine.jit.compiler import inner, kernel
from rtsep.engine.jit.memory import zero
from rtsep.engine.jit.vector_math import sigmoid
from rtsep.engine.pitch.detector import ANY, DRUMS, FAMILIES

f32 = np.float32

LINES, CHORDS, BEAT, SOLO, SUNG = SCENES = range(5)  # the last two have the texture LINES
TEXTURES = SCENES[:SOLO]
DRUM_PITCHES = _FIRST, _END = tuple(np.searchsorted(NOTES, [36, 84]).tolist())  # where the detector is asked

_HAS_DRUMS, _HAS_CHORDS, _HAS_SINGER, _HAS_SEVERAL, _HAS_THREE, _HAS_FOUR = range(6)
# For each of those, the mean above which it begins and below which it ends; chosen on the validation pieces
# and the benchmark.
_THRESHOLDS = ((0.54, 0.3), (0.4, 0.28), (0.095, 0.07), (0.5, 0.3), (0.55, 0.45), (0.36, 0.28))
_SECOND_NOTE = f32(2)  # the logit at which it counts half: one player's overtones and echoes reach about 0
_MEMORY_STEPS = 40 / STEP_SECONDS  # longer than a break
_CHORDAL, _VOCAL = FAMILIES.index("chordal"), FAMILIES.index("vocal")


class Texture(NamedTuple):
    thresholds: Doubles  # (6, 2)
    means: Doubles  # the chance of drums, the notes' chordal and sung shares, the chances of a 2nd, 3rd and 4th note
    present: Ints  # (6,)
    steps: Doubles  # (1,): how many the means stand for
    memory: Doubles  # (1,): the most that they may; infinite over a whole piece
    kind: Ints  # (1,): LINES, CHORDS or BEAT
    scene: Ints  # (1,)
    sung_kind: int  # the texture of a voice among lines
    inner_lines: Ints  # (1,): how many single lines there are between the lowest and the highest


def make_texture(sung_kind: int = LINES) -> Texture:
    return Texture(
        thresholds=np.array(_THRESHOLDS),
        means=np.zeros(len(_THRESHOLDS)),
        present=np.zeros(len(_THRESHOLDS), np.int64),
        steps=np.zeros(1),
        memory=np.full(1, _MEMORY_STEPS),
        kind=np.full(1, LINES, np.int64),
        scene=np.full(1, SOLO, np.int64),
        sung_kind=sung_kind,
        inner_lines=np.zeros(1, np.int64),
    )


def settle(texture: Texture) -> None:
    """Hold for good what the means say now."""
    texture.steps[0] = texture.memory[0] = np.inf
    texture.present[:] = texture.means > texture.thresholds[:, 0]
    _decide(texture)


@inner
def restart_texture(texture: Texture) -> None:
    """The next steps are judged as the first were, unless a whole piece is being heard or has been."""
    if texture.memory[0] < np.inf:
        texture.steps[0] = 0
        zero(texture.means)
        zero(texture.present)


@kernel
def update_texture(texture: Texture, logits: Floats) -> None:
    """Take one step of the note detector."""
    drums, chordal, sung, notes = f32(0), f32(0), f32(0), f32(1)
    for pitch in range(_FIRST, _END):
        drums += logits[DRUMS, pitch] / f32(_END - _FIRST)
    for pitch in range(PITCHES):
        chordal += sigmoid(logits[_CHORDAL, pitch])
        sung += sigmoid(logits[_VOCAL, pitch])
        notes += sigmoid(logits[ANY, pitch])
    first = second = third = fourth = f32(-np.inf)
    for pitch in range(2, PITCHES - 2):
        logit = logits[ANY, pitch]
        if logit > max(logits[ANY, pitch - 2], logits[ANY, pitch - 1], logits[ANY, pitch + 1], logits[ANY, pitch + 2]):
            fourth, third = max(fourth, min(third, logit)), max(third, min(second, logit))
            first, second = max(first, logit), max(second, min(first, logit))
    texture.steps[0] = min(texture.steps[0] + 1, texture.memory[0])
    two, three, four = sigmoid(second - _SECOND_NOTE), sigmoid(third - _SECOND_NOTE), sigmoid(fourth - _SECOND_NOTE)
    for which, now in enumerate((sigmoid(drums), chordal / notes, sung / notes, two, three, four)):
        texture.means[which] += (now - texture.means[which]) / (texture.steps[0] + 1)
        texture.present[which] = texture.means[which] > texture.thresholds[which, texture.present[which]]
    _decide(texture)


@kernel
def _decide(texture: Texture) -> None:
    has = texture.present
    texture.kind[0] = texture.scene[0] = BEAT if has[_HAS_DRUMS] else CHORDS if has[_HAS_CHORDS] else LINES
    if texture.kind[0] == LINES:
        texture.scene[0] = SOLO if not has[_HAS_SEVERAL] else SUNG if has[_HAS_SINGER] else LINES
        texture.kind[0] = texture.sung_kind if texture.scene[0] == SUNG else LINES
    texture.inner_lines[0] = (texture.scene[0] == LINES) * has[_HAS_THREE] * (1 + has[_HAS_FOUR])
