import numpy as np
import pytest
import soundfile

from rtsep.cli.synth import piece as demo_piece
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.mixer.staging import stage_sources
from rtsep.engine.pitch.texture import CHORDS, SOLO
from rtsep.engine.sources.selection import select_sources
from rtsep.errors import RtsepWarning
from rtsep.hosts.files.narrow_upmix import SideMeter


def judge(side_db, names=("vocals", "piano"), scene=CHORDS, level=1, **mixer):
    mid, meter = level * np.random.default_rng(0).standard_normal(100), SideMeter()
    side = mid * 10 ** (side_db / 20)
    meter.add(np.stack([mid - side, mid + side], axis=1))
    staging = stage_sources(select_sources(names, None))
    meter.warn_if_narrow("a.wav", Controls(MixerSetup.from_table(mixer), names), staging, scene)


@pytest.mark.parametrize(
    ("side_db", "case", "words"),
    [
        (-21, {}, r"21 dB under the mid: .*\(piano\) is faint"),
        (-26, {"width": 0.2}, "the width is 0.2"),
        (-40, {"width": 0.8}, "is faint"),
        (-np.inf, {"width": 0}, "is mono: the width is 0"),
        (-np.inf, {"bypass": True}, "bypass is on"),
        (-np.inf, {"sources": {"piano": {"mute": True}}}, r"\(piano\) is muted, or held by its pan"),
        (-np.inf, {"sources": {"piano": {"pan": 0}}}, r"\(piano\) is muted, or held by its pan"),
        (-np.inf, {"names": ("low", "high"), "scene": SOLO}, "only one voice or player"),
        (-np.inf, {"names": ("bass", "rest"), "scene": SOLO}, "`rest` may hold a singer"),
    ],
)
def test_the_reason_is_the_one_that_holds(side_db, case, words):
    with pytest.warns(RtsepWarning, match=words):
        judge(side_db, **case)


@pytest.mark.parametrize("case", [{"side_db": -19}, {"side_db": -30, "level": 0}])
def test_a_wide_upmix_and_silence_pass_without_a_word(case, recwarn):
    judge(**case)
    assert not recwarn.list


def test_the_command_says_that_a_voice_alone_stays_mono(cli):
    rate = demo_piece.SAMPLE_RATE
    soundfile.write("voice.wav", demo_piece.singer()[2 * rate : 8 * rate], rate, "FLOAT")
    assert "only one voice or player was heard" in cli("upmix", "voice.wav", "-o", "out.wav").succeeded().err
