import numpy as np
import pytest

from rtsep.engine.dsp.bands import PITCHES, STEP_SECONDS
from rtsep.engine.pitch.detector import ANY, DRUMS, FAMILIES, OUTPUTS
from rtsep.engine.pitch.texture import BEAT, CHORDS, LINES, SOLO, SUNG, make_texture, settle, update_texture


def scene_after(texture, seconds, *families, drums=False):
    logits = np.full((OUTPUTS, PITCHES), -12, np.float32)
    logits[DRUMS] = 5 if drums else -5
    for place, family in enumerate(families):
        logits[[[ANY], [FAMILIES.index(family)]], 60 + 12 * place + np.arange(3)] = 4, 5, 4
    for _ in range(round(seconds / STEP_SECONDS)):
        update_texture(texture, logits)
    return texture.scene[0]


@pytest.mark.parametrize(
    ("families", "scene"),
    [
        (["vocal"], SOLO),
        (["flute"], SOLO),
        (["bowed", "flute"], LINES),
        (["bowed", "vocal"], SUNG),
        (["chordal"] * 3, CHORDS),
    ],
)
def test_the_scene_follows_who_plays(families, scene):
    assert scene_after(make_texture(), 0.3, *families) == scene


def test_drums_are_noticed_at_once_and_outlast_a_break():
    texture, stretches = make_texture(), [(0.1, True), (30, True), (15, False), (60, False), (2, True)]
    scenes = [scene_after(texture, seconds, "flute", drums=drums) for seconds, drums in stretches]
    assert scenes == [BEAT, BEAT, BEAT, SOLO, SOLO]


def test_a_settled_texture_stays():
    texture = make_texture()
    scene_after(texture, 1, "flute", drums=True)
    settle(texture)
    assert scene_after(texture, 100, "flute") == BEAT
