"""The `instrument` control and spare strips, and what holds however the strips are changed."""

import copy

import numpy as np
import pytest

import rtsep
from rtsep.engine.sources.factory import instrument
from rtsep.engine.sources.source import INSTRUMENTS
from rtsep.evaluation import si_sdr


@pytest.mark.parametrize(
    ("options", "gains"), [({}, [1]), ({"route": "stereo"}, [1]), ({"route": "stereo", "inputs": 2}, [1, 0.4])]
)
def test_idle_spare_strips_change_no_sample(make_stage, options, gains):
    outputs = []
    for spare in (0, 3):
        stage = make_stage(sources=["bass", "low", "high"], spare=spare, **options)
        for strip, gain in enumerate((2, 1, 3), start=1):
            stage.processor.set(strip, gain=gain)
        trio = stage.trio(0, 3)
        outputs.append(stage.processor.process(trio[:2].sum(axis=0)[:, None] + trio[2, :, None] * gains))
    np.testing.assert_array_equal(outputs[1][:, : outputs[0].shape[1]], outputs[0])
    assert not outputs[1][:, outputs[0].shape[1] :].any()


def test_an_instrument_given_before_the_first_block_is_as_one_named_at_the_start(stage, make_stage):
    stage.processor.set("spare1", instrument="flute")
    named, mixture = make_stage(sources=["bass", "clarinet", "flute"], spare=0), stage.trio().sum(axis=0)
    np.testing.assert_array_equal(stage.stems(mixture), named.stems(mixture))


def test_a_guest_who_is_named_takes_their_own_sound_and_gives_it_back(stage):
    stage.processor.process(stage.trio(0, 4).sum(axis=0))
    stage.processor.set("spare1", instrument="flute")
    stage.processor.process(stage.trio(4, 5).sum(axis=0))
    assert si_sdr(stage.trio(5, 9)[2], stage.stems(stage.trio(5, 9).sum(axis=0))[2]) > 7
    stage.processor.set("spare1", instrument=None)
    assert not stage.stems(stage.trio(9, 11).sum(axis=0))[2, stage.rate // 4 :].any()


def test_every_instrument_fits_every_strip(stage):
    for name in INSTRUMENTS:
        for strip in (1, 2, 3):
            stage.processor.set(strip, instrument=name)
        stage.processor.process(np.zeros(stage.rate))
        dictionary = stage.chain.engine.stream.factorizer.dictionary
        for slot in dictionary.slot_of:
            np.testing.assert_array_equal(
                dictionary.W[slice(*dictionary.template_span[slot])], instrument(name).templates
            )


def test_with_every_strip_off_there_is_silence_until_one_returns(stage):
    for strip in (1, 2):
        stage.processor.set(strip, instrument=None)
    bass = stage.part("bass", 1, 3)
    assert not stage.stems(bass).any()
    stage.processor.set(1, instrument="own")
    np.testing.assert_allclose(stage.stems(bass)[0, stage.rate // 4 :], bass[stage.rate // 4 :], atol=1e-5)


def test_too_many_spare_strips_are_refused():
    with pytest.raises(rtsep.RtsepError, match="up to 4 spare"):
        rtsep.Processor(48000, spare=5)


@pytest.mark.filterwarnings("ignore::rtsep.RtsepWarning")
@pytest.mark.parametrize(("seed", "latency"), list(enumerate(["normal", "lowest", "low", "high"])))
def test_under_any_changes_the_stems_add_up_and_do_not_depend_on_the_blocks(make_stage, seed, latency):
    rng, stage = np.random.default_rng(seed), make_stage(sources=["bass", "low", "high"], latency=latency)
    whole, cut, music = stage.processor, copy.deepcopy(stage.processor), stage.trio(0, 13).sum(axis=0)
    moves = [{"learn": True}] * 2 + [{"learn": False}, {"undo": True}, {"add_takes": True}]
    moves += [{"instrument": name} for name in (None, "own", "piano", "viola")]
    outputs = []
    for stretch in np.split(music, np.sort(rng.integers(len(music), size=9))):
        for _ in range(2):
            strip, move = int(rng.integers(2, 5)), rng.choice(moves)
            whole.set(strip, **move)
            cut.set(strip, **move)
        outputs.append(whole.process(stretch))
        blocks = np.split(stretch, np.sort(rng.integers(len(stretch), size=60)))
        np.testing.assert_array_equal(np.concatenate([cut.process(block) for block in blocks]), outputs[-1])
    stems = np.concatenate(outputs)[whole.latency :]
    np.testing.assert_allclose(stems.sum(axis=1), music[: len(stems)], atol=1e-4)
    assert abs(np.diff(stems, axis=0)).max() < 1.5 * abs(np.diff(music)).max()  # no click
