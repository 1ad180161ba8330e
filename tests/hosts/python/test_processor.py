import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

from rtsep import Processor, RtsepError, RtsepWarning, Separator
from rtsep.engine.config.mixer_setup import MixerSetup
from rtsep.engine.config.preset import Preset
from rtsep.io.preset_files import load_preset, save_preset


@pytest.fixture(scope="module")
def music(piece):
    return piece.mixture[: 2 * piece.sample_rate]


def decibels(signal):
    return 10 * np.log10(np.mean(np.square(signal, dtype=np.float64)))


def test_the_default_upmix_is_wide_balanced_and_folds_back_to_the_input(piece):
    processor = Processor(piece.sample_rate, preset="upmix")
    left, right = np.concatenate([processor.process(piece.mixture), processor.flush()])[processor.latency :].T
    assert decibels((left + right) / 2 - piece.mixture) < decibels(piece.mixture) - 80
    assert 3 < decibels(left + right) - decibels(left - right) < 15
    assert abs(decibels(left) - decibels(right)) < 3


def test_the_sources_route_gives_the_separators_stems(piece, music):
    processor = Processor(piece.sample_rate, sources=3, route="sources", outputs=[3, 4, 7])
    assert processor.channels == 7
    assert np.array_equal(
        processor.process(music)[:, [2, 3, 6]], Separator(piece.sample_rate, sources=3).process(music)
    )


def test_blocks_and_a_reset_give_the_same_samples(piece, music):
    processor = Processor(piece.sample_rate)
    whole = processor.process(music)
    processor.reset()
    blocks = np.split(music, [0, 1, 2, 300, 5000, 5001, 60000])
    assert np.array_equal(np.concatenate([processor.process(block) for block in blocks]), whole)


@pytest.mark.parametrize(
    ("kind", "copied"), [(Processor, copy.deepcopy), (Processor, copy.copy), (Separator, copy.copy)]
)
def test_a_copy_goes_on_by_itself(piece, music, kind, copied):
    first = kind(piece.sample_rate)
    first.process(music[:20000])
    second = copied(first)
    assert np.array_equal(first.process(music[20000:40000]), second.process(music[20000:40000]))


def test_set_takes_the_command_lines_names():
    processor = Processor(8000, preset="band")
    processor.set("instrumental", gain=-6)
    processor.set("bass, vocals", mute=True)
    processor.set("master", gain=-3)
    strips = [(processor.get(name)["gain"], processor.get(name)["mute"]) for name in processor.sources]
    assert (strips, processor.get()["master"]) == ([(-6, True), (-6, False), (0, True), (-6, False)], -3)
    with pytest.raises(RtsepError, match="one source alone"):
        processor.set("accompaniment", learn=True)
    with pytest.raises(RtsepError, match="no source 'flute'"):
        processor.set("drums,flute", mute=True)
    assert not processor.get("drums")["mute"]


@pytest.mark.parametrize("freeze", [False, True])
def test_freeze_holds_the_templates(piece, freeze):
    processor = Processor(piece.sample_rate, preset="band")
    processor.set(freeze=freeze)
    before = tuple(processor.model())
    processor.process(piece.mixture[: 5 * piece.sample_rate])
    after = tuple(processor.model())
    assert all(np.array_equal(old.templates, new.templates) for old, new in zip(before, after, strict=True)) == freeze


def test_focus_trades_bleed_for_hardness_and_the_stems_still_add_up(piece):
    voice = piece.parts["high"][: 4 * piece.sample_rate]
    others = piece.mixture[: len(voice)] - voice
    left_of_voice = []
    for focus in (-1, 0, 1):
        processor = Processor(piece.sample_rate, route="sources")
        processor.set(focus=focus)
        stems = np.concatenate([processor.process(voice + others), processor.flush()])[processor.latency :]
        np.testing.assert_allclose(stems.sum(axis=1), voice + others, atol=1e-5)
        left_of_voice.append(stems[:, :3].sum(axis=1) @ voice / (voice @ voice))
    assert left_of_voice[0] > 1.5 * left_of_voice[1] > 1.5 * left_of_voice[2]


def test_the_mixers_state_survives_a_preset(tmp_path):
    first = Processor(8000, route="sources", outputs=[1, 5, 3, 3])
    first.set("drums", gain="-inf", pan=0.25, spread=0.5, solo=True)
    first.set(3, mute="on")
    first.set(master=-3, width=1.5, focus=-0.5, bypass=True)
    save_preset(Preset(mixer=first._chain.controls.to_setup()), tmp_path / "mix.toml")
    second = Processor(8000, preset=tmp_path / "mix.toml")
    assert second.get("drums") == {
        "gain": -np.inf,
        "pan": 0.25,
        "mute": False,
        "solo": True,
        "output": 5,
        "spread": 0.5,
        "depth": None,
        "instrument": "own",
        "learn": False,
        "add_takes": False,
        "undo": False,
    }
    assert [second.get(source) for source in (None, 1, 3, 4)] == [first.get(source) for source in (None, 1, 3, 4)]


@pytest.mark.parametrize(
    ("source", "values", "words"),
    [
        ("drum", {"gain": 0}, "Did you mean 'drums'"),
        (5, {"gain": 0}, "The sources are bass"),
        ("bass", {"gian": 0}, "Did you mean 'gain'"),
        ("bass", {"mute": True, "gain": 13}, "to 12 dB"),
        ("bass", {"pan": float("nan")}, "from -1 to 1"),
        ("bass", {"master": 0}, "belongs to no source"),
        (None, {"gain": 0}, "belongs to a source"),
    ],
)
def test_a_wrong_move_is_explained_and_moves_nothing(source, values, words):
    processor = Processor(8000)
    before = processor.get("bass")
    with pytest.raises(RtsepError, match=words):
        processor.set(source, **values)
    assert processor.get("bass") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"route": "source"}, "Did you mean 'sources'"),
        ({"outputs": [1, 2, 3, 4]}, "choose the sources route"),
        ({"outputs": [2, 2]}, "two different channels"),
        ({"route": "sources", "outputs": [1, 2, 3, 0]}, "from 1 to 64"),
    ],
)
def test_a_wrong_routing_is_explained(arguments, words):
    with pytest.raises(RtsepError, match=words):
        Processor(8000, **arguments)


def test_stereo_input_is_refused():
    with pytest.raises(RtsepError, match="mono"):
        Processor(8000).process(np.zeros((16, 2)))


def test_a_presets_strip_for_an_absent_source_gets_a_warning():
    with pytest.warns(RtsepWarning, match="'base' are not used.*Did you mean 'bass'"):
        Processor(8000, preset=Preset(mixer=MixerSetup.from_table({"sources": {"base": {"gain": -3}}})))


def test_the_stems_preset_gives_each_source_a_channel():
    assert load_preset("stems").mixer.route == "sources"
    assert Processor(8000, preset="stems").channels == 4


@pytest.mark.parametrize("shape", [(1, 256), (2, 256), (256, 2)])
def test_the_advice_for_a_block_with_channels_keeps_all_its_frames(shape):
    processor, block = Processor(8000), np.zeros(shape)
    with pytest.raises(RtsepError, match=r"mean\(axis=\d\)\.$") as refusal:
        processor.process(block)
    assert len(processor.process(block.mean(axis=int(str(refusal.value)[-3])))) == 256


def test_a_pickled_one_runs_in_a_new_process():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).process([0.0] * 9).shape)"
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(Processor(8000)), capture_output=True)
    assert done.stdout.strip() == b"(9, 2)", done.stderr
